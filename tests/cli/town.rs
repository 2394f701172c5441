//! `geocert serve --data`: every stage with no broker.

use std::process::Command;

use geocert_schemas::{Settings, Timestamp};
use serde_json::{Value, json};

use crate::broker::eventually;
use crate::harness::{Finished, Scratch};
use crate::kafka::pipeline::assert_same;
use crate::service::{Server, try_call};

const SERVE: &str = "serve --data data --config geocert.toml";
/// No pause may pass for the end of the stream, and nothing is turned away for its pace.
const PATIENT: &str = "[stream]\nquiet_s = 3600\nidle_s = 1\nlateness_s = 60\n[tables]\nmax_rows = 500\n\
    [http]\nmax_records_per_s = 1e9\nmax_client_records_per_s = 1e9\n";

/// Writes a city's `geocert.toml`, with more `settings`, and its `in.jsonl`. Gives its notifications.
pub fn simulate(scratch: &Scratch, city: &str, settings: &str) -> Vec<Value> {
    scratch.run(&format!("simulate {city} --out city")).succeeded();
    scratch.write("geocert.toml", scratch.read("city/geocert.toml") + "\n" + settings);
    let notifications = scratch.run(&format!("simulate {city}")).records();
    scratch.write_lines("in.jsonl", &notifications);
    notifications
}

/// Asserts that the folder's table holds the file run's outcomes, once each.
#[track_caller]
pub fn assert_file_run(scratch: &Scratch) {
    const ROWS: &str = "select device, id, time, verdict, reasons, reliable, trust from outcomes";
    scratch.run("certify in.jsonl --config geocert.toml --tables file-tables").succeeded();
    let [found, expected] = ["data/tables", "file-tables"].map(|tables| {
        let run = Finished::of(scratch.command(&format!("sql --tables {tables} --format json")).arg(ROWS));
        serde_json::from_str::<Vec<Value>>(&run.succeeded().stdout).unwrap()
    });
    assert_same(found, &expected);
}

/// Routes with their bodies, in time order.
fn requests(scratch: &Scratch, notifications: &[Value]) -> Vec<(&'static str, String)> {
    let trusted = Settings::parse(&scratch.read("geocert.toml")).unwrap().devices.trusted;
    let body = |part: &[Value], is_trusted| {
        let chosen =
            part.iter().filter(|sent| trusted.iter().any(|name| sent["device"] == *name) == is_trusted);
        chosen.map(|sent| format!("{sent}\n")).collect::<String>()
    };
    let both = |part| [("/v1/trusted", body(part, true)), ("/v1/notifications", body(part, false))];
    notifications.chunks(40).flat_map(both).filter(|(_, body)| !body.is_empty()).collect()
}

#[test]
fn killed_twenty_times_under_load_it_gives_the_file_runs_outcomes_once_each() {
    const KILLS: usize = 20;
    let scratch = Scratch::new();
    let city = simulate(&scratch, "--devices 500 --minutes 15 --attack mixed --nonces", PATIENT);
    let requests = requests(&scratch, &city);
    let (mut next, mut unanswered) = (0, 0);
    for kill in 1..=KILLS + 1 {
        let server = Server::start(scratch.command(SERVE), &scratch);
        // Every other one is struck while it restores its state.
        if kill % 2 == 0 {
            server.await_ready();
        }
        let (url, due) = (server.url.clone(), requests.len() * kill / (KILLS + 1));
        let mut server = Some(server);
        std::thread::scope(|scope| {
            // A device sends again whatever got no 200, and nothing else.
            while let Some((route, body)) = requests.get(next) {
                if let Some(doomed) = server.take_if(|_| next >= due) {
                    scope.spawn(|| drop(doomed));
                }
                match try_call("POST", &format!("{url}{route}"), &[], body.as_bytes()) {
                    Ok(answer) => assert_eq!(answer.status, 200, "{answer:?}"),
                    Err(_) => return unanswered += 1,
                }
                next += 1;
            }
        });
    }
    assert!(next == requests.len() && unanswered > KILLS / 2, "{next} sent, {unanswered} unanswered");
    scratch.run(&format!("{SERVE} --drain")).succeeded();
    assert_file_run(&scratch);
}

/// A limit on the size of its files stands in for the disk.
#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_gets_a_503_and_it_carries_on_when_there_is_room() {
    let scratch = Scratch::new();
    let city = simulate(&scratch, "--devices 200 --minutes 12 --attack offset", PATIENT);
    let requests = requests(&scratch, &city);
    let server = Server::start(scratch.command(SERVE), &scratch);
    let limit = |bytes: &str| {
        let limit = [format!("--pid={}", server.id()), format!("--fsize={bytes}:")];
        assert!(Command::new("prlimit").args(limit).status().unwrap().success());
    };
    for (number, (route, body)) in requests.iter().enumerate() {
        if number % 50 == 25 {
            limit("0");
            let refusal = server.post(route, None, body);
            assert!(refusal.status == 503 && refusal.body.contains("send them all again"), "{refusal:?}");
            eventually("it to go unready", || (server.get("/readyz", None).status == 503).then_some(()));
            assert_eq!(server.get("/healthz", None).status, 200);
            limit("unlimited");
        }
        eventually("room", || (server.post(route, None, body).status == 200).then_some(()));
    }
    server.await_ready();
    server.terminate();
    scratch.run(&format!("{SERVE} --drain")).succeeded();
    assert_file_run(&scratch);
}

#[test]
fn one_post_becomes_an_outcome_that_subscribers_and_queries_see_at_once() {
    let scratch = Scratch::new();
    scratch.write("geocert.toml", "stream.quiet_s = 0.5");
    let server = Server::start(scratch.command(&format!("{SERVE} --map device=who")), &scratch);
    let mut events = server.events("/v1/outcomes?certified=false");
    let sent = json!({"who": "me", "time": Timestamp::now(), "lat": 60.17, "lon": 24.94});
    assert_eq!(server.post("/v1/notifications", None, sent.to_string()).json()["accepted"], 1);
    assert_eq!(events.next().unwrap()["device"], "me");
    eventually("the row", || {
        (server.post("/v1/sql", None, "select device from outcomes").json()["rows"] == json!([["me"]]))
            .then_some(())
    });
    eventually("both parts' metrics", || {
        (["outcomes_total", "http_records_total"].map(|name| server.metric(name)) == [1.0; 2]).then_some(())
    });
}

#[test]
fn a_folder_has_one_process_and_one_grid() {
    let scratch = Scratch::new();
    scratch.write("geocert.toml", "");
    let (server, again) =
        (Server::start(scratch.command(SERVE), &scratch), format!("{SERVE} --listen 127.0.0.1:0"));
    server.await_ready();
    scratch.run(&again).failed(1, "data is in use by another geocert process");
    server.terminate();
    scratch.write("geocert.toml", "area.geohash_precision = 6");
    scratch.run(&again).failed(2, "then delete data/topics.redb");
    std::fs::remove_file(scratch.path("data/topics.redb")).unwrap();
    scratch.run(&format!("{SERVE} --drain")).succeeded();
    scratch.write("data/topics.redb", "not a database");
    scratch.run(&again).failed(1, "cannot open data/topics.redb");
    scratch.run("serve --data geocert.toml").failed(1, "cannot use the folder geocert.toml");
    scratch.run("serve --data data --brokers 127.0.0.1:1").failed(2, "cannot be used with");
    scratch.run("serve").failed(2, "--data");
}
