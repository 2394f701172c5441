//! The routes behind the console.

use std::io::Write;

use flate2::write::GzEncoder;
use geocert_pipeline::kafka::Topic;
use serde_json::{Value, json};

use crate::broker::{Broker, Need, eventually};
use crate::harness::{Finished, Scratch, source};
use crate::service::{Server, call};

const WHOLE_DAY: &str = "from=2026-03-01T00:00:00Z&to=2026-03-02T00:00:00Z";

/// `serve --data` with the example's settings and these, which answers as soon as its input pauses.
pub fn town(scratch: &Scratch, settings: &str) -> std::process::Command {
    let example = source("examples/geocert.toml");
    scratch.write("town.toml", format!("{settings}\n{example}\n[stream]\nquiet_s = 0.5\nidle_s = 0.2"));
    scratch.command("serve --data town --config town.toml")
}

/// Sends the example's twelve records, and waits for their outcomes.
pub fn send_the_example(server: &Server) {
    assert_eq!(server.post("/v1/trusted", None, source("examples/city.jsonl")).json()["accepted"], 12);
    eventually("every outcome", || (outcomes(&server.get("/v1/live", None).json()) == 12).then_some(()));
}

fn outcomes(view: &Value) -> u64 {
    view["totals"].as_object().unwrap().values().filter_map(Value::as_u64).sum()
}

/// An extract with one primary road, which runs east through the example's scene.
pub fn extract() -> Vec<u8> {
    fn digits(number: i64) -> Vec<u8> {
        let (low, high) = (number as u8 % 128, number / 128);
        if high == 0 { vec![low] } else { [vec![low + 128], digits(high)].concat() }
    }
    let signed = |field: u8, value: i64| [vec![8 * field], digits((value << 1) ^ (value >> 63))].concat();
    let nest = |field: u8, parts: &[Vec<u8>]| {
        [vec![8 * field + 2], digits(parts.concat().len() as i64), parts.concat()].concat()
    };
    let node = |id, lon| nest(1, &[signed(1, id), signed(8, 422_363_000), signed(9, lon)]);
    let words = ["", "highway", "primary", "name", "High Street"].map(|word| nest(1, &[word.into()]));
    let road =
        nest(3, &[signed(1, 1), nest(2, &[vec![1, 3]]), nest(3, &[vec![2, 4]]), nest(8, &[vec![2, 2]])]);
    let block =
        nest(1, &[nest(1, &words), nest(2, &[node(1, -87_400_000), node(2, -87_100_000)]), nest(2, &[road])]);
    let head = [nest(1, &["OSMData".into()]), vec![24], digits(block.len() as i64)].concat();
    [vec![0, 0, 0, head.len() as u8], head, block].concat()
}

fn sorted(rows: &Value) -> Vec<String> {
    let mut rows: Vec<_> = rows.as_array().unwrap().iter().map(Value::to_string).collect();
    rows.sort();
    rows
}

#[test]
fn after_a_restart_the_map_a_period_and_a_track_are_what_a_file_run_gives() {
    let scratch = Scratch::new();
    scratch.write("lamps.csv", "node,lat,lon\nwest,42.23,-8.73\nmiddle,42.23,-8.729\neast,42.23,-8.728\n");
    let settings = "locate = { nodes = 'lamps.csv', quiet_s = 0.1 }";
    let server = Server::start(town(&scratch, settings), &scratch);
    let sighting = |monitor| json!({"incident": "flood", "monitor": monitor, "time": "2026-03-01T10:00:00Z"});
    assert_eq!(
        server.post("/v1/sightings", None, format!("{}\n{}", sighting("west"), sighting("east"))).status,
        200
    );
    send_the_example(&server);
    eventually("a source", || server.get("/v1/live", None).json()["sources"].get(0).map(drop));
    let file = server.post("/v1/console/file", None, source("examples/city.jsonl")).json();
    // Both the tables and the service's memory have these outcomes, and each counts once.
    assert_eq!(server.get(&format!("/v1/console/period?{WHOLE_DAY}"), None).json()["totals"], file["totals"]);
    server.terminate();

    let server = Server::start(town(&scratch, settings), &scratch);
    let live = eventually("the tables to be read", || {
        Some(server.get("/v1/live?cursor=", None).json()).filter(|view| view["has_recalled"] == true)
    });
    let period = server.get(&format!("/v1/console/period?{WHOLE_DAY}"), None).json();
    assert_eq!((outcomes(&live), outcomes(&period)), (0, 12));
    assert_eq!(sorted(&period["cells"]), sorted(&file["cells"]));
    for view in [&live, &period] {
        assert_eq!(sorted(&view["devices"]["rows"]), sorted(&file["devices"]["rows"]));
        assert_eq!(view["suspects"][0]["device"], file["suspects"][0]["device"]);
        assert_eq!(view["nodes"][0], json!({"node": "middle", "at": {"lat": 42.23, "lon": -8.729}}));
    }
    let track = server.get("/v1/console/device?name=shifted", None).json();
    assert!(file["tracks"].as_array().unwrap().contains(&json!(["shifted", track["fixes"]])), "{track}");
    assert!(!track.to_string().contains("warden"), "it names a witness");
}

#[test]
fn a_devices_name_is_no_sql() {
    let scratch = Scratch::new();
    let names = ["o'hara", "x\\' or true --", "a; select 1", "''"];
    let record =
        |(device, lat)| json!({"device": device, "time": "2026-03-01T10:00:00Z", "lat": lat, "lon": 8});
    scratch.write_lines("odd.jsonl", &names.into_iter().zip(1..).map(record).collect::<Vec<_>>());
    scratch.run("certify odd.jsonl --tables old").succeeded();
    let server = Server::start(scratch.command("serve --data town --tables old"), &scratch);
    for (name, lat) in names.into_iter().zip(1..) {
        let escaped: String = name.bytes().map(|byte| format!("%{byte:02x}")).collect();
        let track = server.get(&format!("/v1/console/device?name={escaped}&{WHOLE_DAY}"), None).json();
        let places: Vec<_> = track["fixes"].as_array().unwrap().iter().map(|fix| &fix["lat"]).collect();
        assert_eq!(places, [f64::from(lat)], "{name}: {track}");
    }
}

#[test]
fn what_is_wrong_or_too_large_is_refused_with_its_cause() {
    let scratch = Scratch::new();
    scratch.write("town.osm.pbf", &extract()[..60]);
    let server = Server::start(town(&scratch, "console.streets = 'town.osm.pbf'"), &scratch);
    let mut many = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    many.write_all("{}\n".repeat(100_001).as_bytes()).unwrap();
    for (answer, status, words) in [
        (server.get("/v1/console/streets", None), 503, "damaged"),
        (
            server.get("/v1/console/period?from=2026-03-02T00:00:00Z&to=2026-03-01T00:00:00Z", None),
            400,
            "before",
        ),
        (server.get("/v1/console/period?from=yesterday", None), 400, "from"),
        (server.get("/v1/console/device?name=a&from=2026-03-01T00:00:00Z", None), 400, "both"),
        (server.post("/v1/console/file?timezone=Mars", None, "{}"), 400, "zone is not known"),
        (server.post("/v1/console/file", None, many.finish().unwrap()), 413, "100000 records"),
    ] {
        assert!(answer.status == status && answer.body.contains(words), "{answer:?}");
    }
    drop(server);
    let mut lacking = town(&scratch, "console.streets = 'absent.osm.pbf'");
    Finished::of(lacking.args(["--listen", "127.0.0.1:0"])).failed(1, "absent.osm.pbf");
}

#[test]
fn the_streets_are_sent_once() {
    let scratch = Scratch::new();
    scratch.write("town.osm.pbf", extract());
    let server = Server::start(town(&scratch, "console.streets = 'town.osm.pbf'"), &scratch);
    let streets = server.get("/v1/console/streets", None);
    assert_eq!(streets.json(), json!([["highway", "High Street", [[42_236_300, -8_740_000, 0, 30_000]]]]));
    let known = ("if-none-match", streets.headers["etag"].to_str().unwrap());
    assert_eq!(call("GET", &format!("{}/v1/console/streets", server.url), &[known], &[]).status, 304);
}

#[test]
fn on_kafka_with_no_tables_it_shows_what_it_has_followed_and_no_rejected_bytes() {
    let Some(broker) = Broker::start(Need::Transactions) else { return };
    let scratch = Scratch::new();
    let server = Server::start(scratch.command(&format!("serve {}", broker.flags())), &scratch);
    let record = |lat| json!({"device": "a", "time": "2026-03-01T10:00:00Z", "lat": lat, "lon": 8, "neighbors": [{"device": "alice"}]});
    broker.produce([42, 91].map(|lat| (Topic::Raw, String::new(), record(lat).to_string())));
    scratch.run(&format!("run {} --drain", broker.flags())).succeeded();
    let live = eventually("an outcome and a rejection", || {
        Some(server.get("/v1/live", None).json())
            .filter(|it| outcomes(it) == 1 && it["rejections"]["total"] == 1)
    });
    assert_eq!(live["rejections"]["causes"][0]["reason"], "impossible_position");
    assert!(!live.to_string().contains("alice"));
    let period = server.get(&format!("/v1/console/period?{WHOLE_DAY}"), None).json();
    assert_eq!(outcomes(&period), 1);
    assert!(period["notes"][0].as_str().unwrap().contains("no tables"));
}
