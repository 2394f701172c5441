//! Tests of exposure.

use geocert_schemas::Position;
use serde_json::{Value, json};

use crate::harness::{Scratch, json_lines};

const ORIGIN: Position = Position { lat: 42.23, lon: -8.72 };
const NODES: [(&str, [f64; 2]); 3] = [("a", [30.0, 50.0]), ("b", [90.0, -30.0]), ("<c&>", [-10.0, -35.0])];

/// A walk east and then north, with exact signal strengths, in `walk.jsonl`.
fn walk() -> (Scratch, Vec<Value>) {
    let fix = |step: u8| {
        let at = ORIGIN.moved_m([f64::from(step.min(4)) * 15.0, f64::from(step.saturating_sub(4)) * 15.0]);
        let gateways = NODES.map(|(id, node)| json!({"id": id, "rssi": -40.0 - 27.0 * at.distance_m(ORIGIN.moved_m(node)).log10()}));
        let time = format!("2026-03-01T10:0{step}:00Z");
        json!({"id": format!("n{step}"), "device": "phone", "time": time, "lat": at.lat, "lon": at.lon, "gateways": gateways})
    };
    let (scratch, fixes) = (Scratch::new(), (0..10).map(fix).collect::<Vec<_>>());
    scratch.write_lines("walk.jsonl", &fixes);
    (scratch, fixes)
}

#[test]
fn a_walk_discovers_the_nodes_and_each_fix_gets_its_metres() {
    let reports = walk().0.run("exposure walk.jsonl").records();
    assert_eq!([&reports[0]["white"], &reports[3]["grey"], &reports[9]["black"]], [3, 3, 3]);
    assert!(reports.iter().all(|report| report["exposure_m"].is_number()));
    assert!(reports[9]["exposure_m"].as_f64().unwrap() < 15.0);
    for (name, node) in NODES {
        let found: Position = serde_json::from_value(reports[9]["nodes"][name][0].clone()).unwrap();
        assert!(found.distance_m(ORIGIN.moved_m(node)) < 1.0, "{name}");
    }
}

#[test]
fn the_flag_outranks_the_localiser_in_the_settings() {
    let (scratch, _) = walk();
    scratch.write("city.toml", "[exposure]\nlocaliser = 'centroid'");
    let last_m = |flags: &str| {
        scratch.run(&format!("exposure walk.jsonl --config city.toml {flags}")).records()[9]["exposure_m"]
            .as_f64()
            .unwrap()
    };
    assert!(last_m("") > 30.0 && last_m("--localiser trilateration") < 1.0);
    scratch.write("city.toml", "[exposure]\nmax_scenarios = 1000000");
    scratch.run("exposure walk.jsonl --config city.toml").failed(2, "exposure.max_scenarios");
}

#[test]
fn order_repeats_and_bad_records_change_no_report() {
    let (scratch, fixes) = walk();
    let unplaced =
        json!({"device": "phone", "time": "2026-03-01T10:00:30Z", "gateways": [{"id": "a", "rssi": -70}]});
    scratch.write_lines("messy.jsonl", fixes.iter().rev().chain([&fixes[2], &unplaced]));
    let messy = scratch.run("exposure messy.jsonl").succeeded();
    assert_eq!(json_lines(&messy.stdout), scratch.run("exposure walk.jsonl").records());
    assert!(messy.stderr.contains("12 records: 10 reports, 1 rejected, 1 repeats"), "{}", messy.stderr);
    scratch.run("exposure messy.jsonl --strict").failed(1, "own `lat` and `lon`");
}

#[test]
fn one_device_can_be_chosen() {
    let (scratch, _) = walk();
    scratch.write_lines(
        "bus.jsonl",
        [&json!({"device": "bus", "time": "2026-03-01T10:00:00Z", "lat": 42.0, "lon": -8.0})],
    );
    let reports = scratch.run("exposure walk.jsonl bus.jsonl --device bus").records();
    assert!(reports.len() == 1 && reports[0]["exposure_m"].is_null());
    scratch.run("exposure walk.jsonl --device tram").failed(1, "`tram`");
}

#[test]
fn the_route_is_written_as_geojson_or_svg() {
    let (scratch, _) = walk();
    let map: Value =
        serde_json::from_str(&scratch.run("exposure walk.jsonl --format geojson").succeeded().stdout)
            .unwrap();
    let features = map["features"].as_array().unwrap();
    let count = |kind| features.iter().filter(|feature| feature["properties"]["kind"] == kind).count();
    assert_eq!(["route", "fix", "estimate", "node"].map(count), [1, 10, 9, 3]);
    assert_eq!(features[0]["geometry"]["coordinates"][0], json!([ORIGIN.lon, ORIGIN.lat]));
    let picture = scratch.run("exposure walk.jsonl --format svg").succeeded().stdout;
    assert!(picture.starts_with("<svg") && picture.contains(">&lt;c&amp;&gt;</text>"));
}

#[test]
fn lea_is_within_five_metres_of_ghost_under_triple_coverage() {
    let table = &Scratch::new().run("reproduce exposure --runs 6 --seeds 1 --format json").records()[0];
    assert_eq!([&table[0]["noise"], &table[0]["coverage"]], ["paper", "triple"]);
    assert!(
        table[0]["fixes"].as_u64().unwrap() > 100 && table[0]["gap_of_means_m"].as_f64().unwrap() < 5.0,
        "{table}"
    );
}
