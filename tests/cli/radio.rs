//! Tests of calibration, gateway ranging and the shared-region proof.

use geocert_schemas::{Position, Settings};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::harness::Scratch;

const ORIGIN: Position = Position { lat: 42.23, lon: -8.72 };
const GATEWAYS: [(&str, [f64; 2]); 4] =
    [("a", [0.0, 0.0]), ("b", [600.0, 0.0]), ("c", [0.0, 600.0]), ("d", [400.0, 400.0])];

fn distance_m(a: [f64; 2], b: [f64; 2]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1]).max(1.0)
}

fn place(record: &Value) -> Position {
    Position { lat: record["lat"].as_f64().unwrap(), lon: record["lon"].as_f64().unwrap() }
}

fn report(device: &str, second: usize, at: [f64; 2]) -> Value {
    let Position { lat, lon } = ORIGIN.moved_m(at);
    let time = format!("2026-03-01T10:{:02}:{:02}Z", second / 60, second % 60);
    json!({"device": device, "time": time, "lat": lat, "lon": lon})
}

/// Gateways in `city.toml`, and in `survey.jsonl` their signals, which are unlike the defaults.
fn surveyed() -> (Scratch, Vec<Value>) {
    let (scratch, mut random) = (Scratch::new(), ChaCha8Rng::seed_from_u64(1));
    let gateways = GATEWAYS.map(|(id, at)| {
        let Position { lat, lon } = ORIGIN.moved_m(at);
        format!("[[gateways]]\nid = '{id}'\nlat = {lat}\nlon = {lon}\nrange_m = 1000\n")
    });
    scratch.write("city.toml", format!("verify.tolerance_m = 200\n{}", gateways.concat()));
    let point = |second| {
        let at = [0, 1].map(|_| random.random_range(20.0..580.0));
        let mut point = report("surveyor", second, at);
        let heard = GATEWAYS.iter().zip([-10.0, -30.0, -20.0, 0.0]).map(|(&(id, gateway), at_1m)| {
            let rssi = at_1m - 35.0 * distance_m(at, gateway).log10() + random.random_range(-2.0..2.0);
            json!({"id": id, "rssi": rssi})
        });
        point["gateways"] = heard.collect();
        point
    };
    let mut points: Vec<_> = (0..50).map(point).collect();
    let unseen = points.split_off(40);
    scratch.write_lines("survey.jsonl", &points);
    (scratch, unseen)
}

#[test]
fn calibration_keeps_the_settings_and_places_devices_better() {
    let (scratch, unseen) = surveyed();
    let fitted = scratch.run("calibrate survey.jsonl --config city.toml").succeeded().stdout;
    let settings = Settings::parse(&fitted).unwrap();
    assert_eq!(settings.verify.tolerance_m, 200.0);
    assert!(settings.gateways.iter().all(|gateway| (gateway.path_loss.unwrap().exponent - 3.5).abs() < 0.4));
    scratch.write("fitted.toml", fitted);
    scratch.write_lines("unseen.jsonl", &unseen);
    let mean_error_m = |config: &str| {
        let outcomes = scratch.run(&format!("certify unseen.jsonl --config {config}")).records();
        outcomes.iter().map(|it| place(it).distance_m(place(&it["estimate"]))).sum::<f64>() / 10.0
    };
    let (before_m, after_m) = (mean_error_m("city.toml"), mean_error_m("fitted.toml"));
    assert!(after_m < 60.0 && before_m > 2.0 * after_m, "{before_m} m, then {after_m} m");
}

/// Twelve stops, each with its own walls, which the gateways' curves and maps cannot follow.
#[test]
fn fingerprints_are_kept_only_where_they_beat_path_loss() {
    let (scratch, unseen) = surveyed();
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let stops: [([f64; 2], [f64; 4]); 12] = std::array::from_fn(|_| {
        ([0; 2].map(|_| random.random_range(0.0..600.0)), [0; 4].map(|_| random.random_range(-120.0..-70.0)))
    });
    let visit = |second: usize| {
        let (at, strengths) = stops[second % 12];
        let mut point = report(&format!("van{second}"), second, at);
        // Each stop is hidden from one gateway.
        let heard = GATEWAYS.iter().zip(strengths).cycle().skip(second % 4).take(3);
        point["gateways"] = heard
            .map(|(&(id, _), rssi)| json!({"id": id, "rssi": rssi + random.random_range(-2.0..2.0)}))
            .collect();
        point
    };
    let visits: Vec<_> = (0..84).map(visit).collect();
    scratch.write_lines("route.jsonl", &visits[..72]);
    scratch.write_lines("later.jsonl", &visits[72..]);
    let fitted = scratch.run("calibrate route.jsonl --config city.toml").succeeded();
    assert!(fitted.stderr.contains("fingerprints are kept"), "{}", fitted.stderr);
    assert_eq!(Settings::parse(&fitted.stdout).unwrap().fingerprints.unwrap().iter().count(), 72);
    scratch.write("fitted.toml", &fitted.stdout);
    for outcome in scratch.run("certify later.jsonl --config fitted.toml").records() {
        assert!(place(&outcome).distance_m(place(&outcome["estimate"])) < 20.0, "{outcome}");
    }

    scratch.write_lines("more.jsonl", &unseen);
    let open_ground = scratch.run("calibrate survey.jsonl more.jsonl --config fitted.toml").succeeded();
    assert!(open_ground.stderr.contains("fingerprints are left out"), "{}", open_ground.stderr);
    assert_eq!(Settings::parse(&open_ground.stdout).unwrap().fingerprints, None);

    scratch.write("fitted.toml", fitted.stdout.replacen(" 0:", " 9:", 1));
    scratch.run("certify later.jsonl --config fitted.toml").failed(2, "line 1 of fingerprints.points");
}

#[test]
fn useless_survey_points_are_counted_and_change_no_fit() {
    let (scratch, _) = surveyed();
    scratch.write_lines("deaf.jsonl", [&report("surveyor", 99, [5.0, 5.0])]);
    let clean = scratch.run("calibrate survey.jsonl --config city.toml").succeeded();
    let messy = scratch.run("calibrate deaf.jsonl survey.jsonl --config city.toml").succeeded();
    assert_eq!(messy.stdout, clean.stdout);
    assert!(messy.stderr.contains("1 rejected"), "{}", messy.stderr);
    scratch.run("calibrate deaf.jsonl --config city.toml").failed(1, "`rssi`");
    scratch.run("calibrate survey.jsonl").failed(1, "whose position is known");
}

#[test]
fn a_broken_shadow_map_names_its_gateway_and_row() {
    let (scratch, _) = surveyed();
    let map = "east_m = 0, north_m = 0, spacing_m = 5, step_db = 1, unexplained = 1, rows = 'Ab 0'";
    scratch.write("city.toml", format!("{}shadow_map = {{ {map} }}", scratch.read("city.toml")));
    scratch
        .run("certify survey.jsonl --config city.toml")
        .failed(2, "row 2 in shadow_map.rows of gateway `d`");
}

/// Sensors 30 m apart on a lattice, of which `s0` claims the far corner, and one that stands alone.
fn lattice() -> Scratch {
    let places: Vec<_> =
        (0..25).map(|index| [index % 5, index / 5].map(|step| 30.0 * f64::from(step))).collect();
    let sensor = |(index, &at): (usize, &[f64; 2])| {
        let mut sensor = report(&format!("s{index}"), index, if index == 0 { [110.0, 110.0] } else { at });
        let in_range =
            places.iter().enumerate().filter(|&(_, &other)| other != at && distance_m(at, other) <= 100.0);
        let heard = in_range.map(|(other, &place)| {
            let rssi = (-40.0 - 27.0 * distance_m(at, place).log10()).round();
            json!({"device": format!("s{other}"), "rssi": rssi, "nonce": 1000 + other})
        });
        (sensor["neighbors"], sensor["nonce"]) = (heard.collect(), json!(1000 + index));
        sensor
    };
    let mut alone = report("alone", 30, [900.0, 0.0]);
    alone["neighbors"] = json!([]);
    let (scratch, sensors) = (Scratch::new(), places.iter().enumerate().map(sensor).collect::<Vec<_>>());
    scratch.write_lines("field.jsonl", sensors.iter().chain([&alone]));
    scratch
}

#[test]
fn msr_certifies_honest_sensors_and_refutes_the_liar_in_both_modes() {
    let scratch = lattice();
    for mode in ["exact", "tolerant"] {
        scratch.write(
            "city.toml",
            format!("radio.shadowing_db = 0.5\ndevices.max_speed_mps = 0\nmsr.mode = '{mode}'"),
        );
        let outcomes = scratch.run("certify field.jsonl --config city.toml --strategy msr").records();
        assert_eq!(outcomes.len(), 26);
        for outcome in outcomes {
            let expected = match outcome["device"].as_str().unwrap() {
                "s0" => ["refuted", "distance_mismatch"],
                "alone" => ["unverified", "no_verifier"],
                _ => ["certified", "token_matches"],
            };
            assert_eq!([&outcome["verdict"], &outcome["reasons"][0]], expected, "{mode}: {outcome}");
        }
    }
    scratch.write("city.toml", "msr.beacon_loss = 10");
    scratch.run("certify field.jsonl --config city.toml").failed(2, "msr.beacon_loss");
}

fn reproduced(flags: &str) -> Vec<Value> {
    let mut tables =
        Scratch::new().run(&format!("reproduce msrlv --seeds 1 --format json {flags}")).records();
    serde_json::from_value(tables.remove(0)).unwrap()
}

fn figure(row: &Value, name: &str) -> f64 {
    row[name].as_f64().unwrap_or_else(|| panic!("no {name} in {row}"))
}

#[test]
fn over_nine_in_ten_attackers_are_rejected_at_five_neighbours() {
    let rows = reproduced("--experiments density --sensors 500 --runs 1");
    assert_eq!(rows.len(), 6);
    for row in &rows {
        assert!(figure(row, "neighbors") >= 5.0 && figure(row, "srr_sensors_pct") > 90.0, "{row}");
        assert!(row["attacker"] == "forger" || figure(row, "srr_pct") > 90.0, "{row}");
    }
}

#[test]
fn only_the_tolerant_mode_survives_loss_and_shadowing() {
    for row in reproduced("--experiments noise --sensors 400 --runs 1") {
        let frr_pct = figure(&row, "frr_pct");
        assert!(if row["mode"] == "exact" { frr_pct > 50.0 } else { frr_pct < 5.0 }, "{row}");
        assert!(row["attacker"] != "far" || figure(&row, "srr_pct") > 60.0, "{row}");
    }
}

#[test]
fn equation_five_predicts_the_simulation_and_an_exchange_takes_two_messages() {
    let rows = reproduced("--experiments cost,equation --sensors 600 --runs 2");
    assert_eq!((rows.len(), figure(&rows[0], "messages")), (5, 2.0));
    assert!((figure(&rows[0], "messages_saved_pct") - 77.0).abs() < 3.0, "{}", rows[0]);
    for row in &rows[1..] {
        assert!((figure(row, "passed_pct") - figure(row, "equation_pct")).abs() < 7.0, "{row}");
    }
}
