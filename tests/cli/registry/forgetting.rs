//! `geocert forget`.

use serde_json::{Value, json};

use super::{PROMPT, fix, make_key, sign};
use crate::broker::{Need, eventually};
use crate::harness::{Background, Finished, Scratch, python_with};
use crate::kafka::pipeline::Pipeline;
use crate::service::Server;
use crate::town::simulate;

const CITY: &str = "--devices 40 --minutes 8 --trusted 0.1";

/// The rows and the footers, sorted.
fn read_by_pyarrow(scratch: &Scratch, tables: &str) -> Option<Vec<String>> {
    let mut python = python_with("pyarrow")?;
    let read =
        Finished::of(python.args(["-c", include_str!("rows.py"), tables]).current_dir(scratch.path("")));
    let mut lines: Vec<_> = read.succeeded().stdout.lines().map(str::to_owned).collect();
    lines.sort();
    Some(lines)
}

fn count(scratch: &Scratch, tables: &str, device: &str) -> Value {
    let query = format!("select count(*) as n from outcomes where device = '{device}'");
    Finished::of(scratch.command(&format!("sql --tables {tables} --format json")).arg(query)).records()[0][0]
        ["n"]
        .clone()
}

#[test]
fn killed_and_run_again_it_leaves_another_reader_no_trace_and_every_other_row() {
    let scratch = Scratch::new();
    let city = simulate(&scratch, CITY, "[tables]\nmax_rows = 20");
    let device = city[0]["device"].as_str().unwrap();
    make_key(&scratch, "thief", "EdDSA");
    let broken = |name: &str| format!("{{\"device\":\"{name}\",\"lat\":\n");
    let lost =
        sign(&scratch, "thief", &json!({"device": device, "time": city[0]["time"], "lat": 0, "lon": 0}));
    scratch.write(
        "bad.jsonl",
        broken(device) + &broken(&format!("{device}0")) + &lost + "\n" + &city[1].to_string(),
    );
    scratch.run("certify in.jsonl bad.jsonl --config geocert.toml --tables t").succeeded();
    scratch.run(&format!("devices add {device} --devices devices.jsonl")).succeeded();
    let Some(before) = read_by_pyarrow(&scratch, "t") else { return };

    let (forget, day) =
        (format!("forget {device} --tables t"), scratch.path("t/outcomes").read_dir().unwrap().next());
    let killed = Background::start(&mut scratch.command(&forget));
    let first = day.unwrap().unwrap().path().join("merged-0000000001.parquet");
    let started = std::time::Instant::now();
    while !first.exists() {
        assert!(started.elapsed() < crate::broker::PATIENCE);
        std::thread::yield_now();
    }
    drop(killed);
    let said = scratch.run(&format!("{forget} --devices devices.jsonl")).succeeded().stderr;
    assert!(
        said.contains("rows erased")
            && said.contains("retention")
            && scratch.read("devices.jsonl").is_empty(),
        "{said}"
    );

    let after = read_by_pyarrow(&scratch, "t").unwrap();
    let is_trace =
        |line: &String| line.replace(&format!("{device}0"), "").contains(device) || line.contains(&lost);
    let rows =
        |lines: &[String]| lines.iter().filter(|it| it.starts_with("row")).cloned().collect::<Vec<_>>();
    let (gone, kept): (Vec<_>, Vec<_>) = rows(&before).into_iter().partition(is_trace);
    assert_eq!(gone.len(), city.iter().filter(|sent| sent["device"] == device).count() + 2);
    assert!(!after.iter().any(is_trace) && rows(&after) == kept);
    assert!(scratch.run(&forget).succeeded().stderr.contains("tables: 0 rows erased"));
    scratch.run("forget van").failed(2, "say where");
    scratch.run("forget van --tables city").failed(2, "is it mistyped?");
}

#[test]
fn a_served_folder_forgets_a_device_in_its_state_its_open_files_its_view_and_its_registry() {
    let scratch = Scratch::new();
    scratch.write("geocert.toml", PROMPT.replace("max_age_s = 0.2", ""));
    let serve = "serve --data data --config geocert.toml";
    let server = Server::start(scratch.command(serve), &scratch);
    let send =
        |server: &Server, device, id| server.post("/v1/notifications", None, fix(device, id).to_string());
    let mut events = server.events("/v1/outcomes?certified=false");
    scratch.run("devices add annabel --data data").succeeded();
    scratch.run("devices ban cheat --data data").succeeded();
    for device in ["annabel", "cheat", "bob"] {
        send(&server, device, "1");
        assert_eq!(events.next().unwrap()["device"], device);
    }
    let said = scratch.run("forget annabel cheat --data data").succeeded().stderr;
    assert!(
        said.contains("tables: 2 rows erased")
            && said.contains("live state: erased")
            && said.contains("but for its ban"),
        "{said}"
    );
    assert_eq!(["annabel", "bob"].map(|device| count(&scratch, "data/tables", device)), [0, 1]);
    eventually("the view", || {
        let view = server.get("/v1/live?cursor=", None).body;
        (view.contains("bob") && !view.contains("annabel")).then_some(())
    });
    let registry = scratch.read("data/devices.log");
    assert!(!registry.contains("annabel") && registry.contains("banned"), "{registry}");

    // Asked while it is down, with a row that is not yet in a file, it finishes the work itself.
    send(&server, "bob", "2");
    assert_eq!(events.next().unwrap()["id"], "2");
    drop(server);
    assert!(scratch.run("forget bob --data data").succeeded().stderr.contains("not yet erased"));
    scratch.run(&format!("{serve} --drain")).succeeded();
    assert_eq!(count(&scratch, "data/tables", "bob"), 0);
    assert!(!scratch.read("data/devices.log").contains("bob"));
}

#[test]
fn on_kafka_it_waits_for_the_workers_and_no_other_device_loses_a_record() {
    let Some(pipeline) = Pipeline::start(Need::Transactions, CITY, "[stream]\nidle_s = 1\nquiet_s = 3600")
    else {
        return;
    };
    let (scratch, device) = (&pipeline.scratch, pipeline.notifications[0]["device"].as_str().unwrap());
    pipeline.feed(&pipeline.notifications);
    let worker = pipeline.worker("--tables tables");
    eventually("outcomes", || {
        pipeline.broker.records("outcomes").iter().any(|it| it["device"] == device).then_some(())
    });
    let forget = format!("forget {device} --tables tables {}", pipeline.broker.flags());
    // On a busy machine a worker may be silent through the roll call.
    eventually("the erasure", || {
        scratch.run(&forget).succeeded().stderr.contains("live state: erased").then_some(())
    });
    assert_eq!(count(scratch, "tables", device), 0);
    worker.terminate();

    pipeline.drain("--tables tables").succeeded();
    let others = pipeline.notifications.iter().filter(|sent| sent["device"] != device).count();
    assert_eq!(pipeline.sql("tables", "select count(*) as n from outcomes"), [json!({"n": others})]);
    assert!(
        pipeline.broker.records("outcomes").len() < pipeline.notifications.len(),
        "its last records had waited"
    );
    let said = scratch.run(&forget).succeeded().stderr;
    assert!(said.contains("not yet erased") && said.contains("until each topic's retention ends"), "{said}");
}
