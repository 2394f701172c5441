//! Readings with nobody trusted, numbers as numbers, and a device's standing.

use std::f64::consts::TAU;

use geocert_schemas::{Position, Timestamp};
use serde_json::{Value, json};

use crate::harness::{Finished, Scratch};

const STATIONS: u32 = 16;
const HOURS: u32 = 120;
const FAULTS_FROM_HOUR: u32 = 72;
const SETTINGS: &str = "[devices]\nreport_interval_s = 3600\n[trust]\nreading = 'temperature_c'\nbins = []\n";

/// From -0.5 to 0.5.
fn noise(station: u32, hour: u32) -> f64 {
    (geocert_schemas::DeviceKey::of(&format!("{station} {hour}")).0 % 1000) as f64 / 1000.0 - 0.5
}

/// Stations 2 km apart, each with a bias of its own. `spoil` is given the station, the hour and its sound reading.
fn certified(settings: &str, spoil: impl Fn(u32, u32, f64) -> f64) -> Scratch {
    let report = |(hour, station): (u32, u32)| {
        let Position { lat, lon } = Position { lat: 52.2, lon: 5.1 }
            .moved_m([station % 4, station / 4].map(|it| 2e3 * f64::from(it)));
        let weather =
            12.0 + 5.0 * (TAU * f64::from(hour) / 24.0).sin() + 3.0 * (f64::from(hour) / 17.0).sin();
        let sound = weather + 3.0 * noise(station, HOURS) + 0.6 * noise(station, hour);
        let time = Timestamp::from_seconds(1_772_323_200 + i64::from(3600 * hour + 7 * station));
        let readings = json!({"temperature_c": spoil(station, hour, sound), "humidity": 90.0 - 2.0 * sound});
        json!({"device": format!("s{station}"), "time": time, "lat": lat, "lon": lon, "readings": readings})
    };
    let scratch = Scratch::new();
    let turns = (0..HOURS).flat_map(|hour| (0..STATIONS).map(move |station| (hour, station)));
    scratch.write_lines("in.jsonl", &turns.map(report).collect::<Vec<_>>());
    scratch.write("geocert.toml", settings);
    scratch.run("certify in.jsonl --config geocert.toml --tables tables").succeeded();
    scratch
}

pub fn ask(scratch: &Scratch, query: &str) -> Vec<Value> {
    let answer = Finished::of(scratch.command("sql --tables tables --format json").arg(query));
    serde_json::from_value(answer.records().remove(0)).unwrap()
}

/// Each doubted station with its usual doubt, and how often it was doubted.
fn doubted(scratch: &Scratch) -> Vec<(String, String, u64)> {
    let query = "select device, first_value(doubt order by times desc) as doubt, sum(times) as times from (
        select device, doubts['temperature_c'] as doubt, count(*) as times from outcomes where not reliable group by 1, 2
    ) group by device order by device";
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    ask(scratch, query)
        .iter()
        .map(|row| (text(&row["device"]), text(&row["doubt"]), row["times"].as_u64().unwrap()))
        .collect()
}

#[test]
fn faulty_stations_are_doubted_each_for_its_fault_and_lose_standing() {
    let scratch = certified(SETTINGS, |station, hour, sound| match station {
        _ if hour < FAULTS_FROM_HOUR => sound,
        1 => 13.0,
        4 => sound + 5.0,
        7 if hour % 8 == 0 => sound - 12.0,
        9 => 15.0 + 0.1 * sound,
        _ => sound,
    });
    let found = doubted(&scratch);
    let expected = [
        ("s1", &["stuck"][..], 40),
        ("s4", &["shifted"], 44),
        ("s7", &["spike"], 6),
        ("s9", &["indoor", "shifted"], 38),
    ];
    assert_eq!(found.len(), expected.len(), "{found:?}");
    for ((device, doubt, times), (name, doubts, least)) in found.iter().zip(expected) {
        assert!(device == name && doubts.contains(&doubt.as_str()) && *times >= least, "{found:?}");
    }
    let low = ask(&scratch, "select device from standings where standing < 0.4 order by device");
    assert_eq!(low, ["s1", "s4", "s7", "s9"].map(|device| json!({"device": device})));
}

#[test]
fn a_local_event_that_several_stations_see_is_not_doubted() {
    let shower = |station, hour, sound| {
        if [0, 1, 4, 5].contains(&station) && (80..86).contains(&hour) { sound - 6.0 } else { sound }
    };
    assert_eq!(doubted(&certified(SETTINGS, shower)), []);
}

#[test]
fn every_listed_reading_is_judged_and_only_the_faulty_one_is_doubted() {
    let settings = "[devices]\nreport_interval_s = 3600\n[trust]\nreading = 'humidity'\nbins = []\n\
        [[trust.readings]]\nname = 'temperature_c'\n";
    let scratch =
        certified(settings, |station, hour, sound| if (station, hour) == (6, 90) { 60.0 } else { sound });
    let rows = ask(&scratch, "select device, doubts from outcomes where not reliable");
    assert_eq!(rows, [json!({"device": "s6", "doubts": {"temperature_c": "spike"}})]);
}

#[test]
fn a_number_far_from_a_trusted_one_is_contradicted_though_it_is_in_the_same_bin() {
    let scratch = Scratch::new();
    scratch.write("geocert.toml", "devices.trusted = ['t']");
    let report = |(second, (device, decibels)): (u32, (&str, f64))| json!({"device": device, "time": 1_772_323_200 + second, "lat": 42.0, "lon": 8.0, "readings": {"noise_db": decibels}});
    scratch.write_lines(
        "in.jsonl",
        &(0..).zip([("t", 71.0), ("a", 74.0), ("b", 140.0)]).map(report).collect::<Vec<_>>(),
    );
    let outcomes = scratch.run("certify in.jsonl --config geocert.toml").records();
    let doubts: Vec<_> = outcomes.iter().map(|outcome| &outcome["doubts"]["noise_db"]).collect();
    assert_eq!(json!(doubts), json!([null, null, "contradicted"]));
}

#[test]
fn a_device_that_is_often_refuted_stands_below_a_newcomer_of_the_same_trust() {
    let scratch = Scratch::new();
    scratch.write("geocert.toml", "[[sensors]]\ndevice = 'liar'\nlat = 43.0\nlon = 8.0\n[[sensors]]\ndevice = 'sound'\nlat = 42.0\nlon = 8.0");
    let report = |(minute, device): (u32, &str)| json!({"device": device, "time": 1_772_323_200 + 60 * minute, "lat": 42.0, "lon": 8.0});
    let reports = (0..8).flat_map(|minute| [(minute, "liar"), (minute, "sound")]).chain([(8, "new")]);
    scratch.write_lines("in.jsonl", &reports.map(report).collect::<Vec<_>>());
    scratch.run("certify in.jsonl --config geocert.toml --tables tables").succeeded();
    assert_eq!(ask(&scratch, "select distinct trust from outcomes"), [json!({"trust": 0.5})]);
    let standings = ask(&scratch, "select device, round(standing, 2) as standing from standings order by 2");
    assert_eq!(
        standings,
        [("liar", 0.02), ("new", 0.5), ("sound", 0.9)]
            .map(|(device, it)| json!({"device": device, "standing": it}))
    );
}
