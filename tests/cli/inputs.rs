//! The small files in `tests/inputs`, each with its right answer in `cases.toml`.

use regex::{Regex, RegexBuilder};
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::harness::{Finished, Scratch, in_repository, source};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Case {
    run: String,
    records: Option<usize>,
    #[serde(default)]
    with: Vec<Map<String, Value>>,
    says: Option<String>,
    never_says: Option<String>,
}

/// Numbers match within 1e-4, a list holds the value, and a time is given by its time of day.
fn has(record: &Value, wanted: &Map<String, Value>) -> bool {
    wanted.iter().all(|(key, wanted)| match (&record[key], wanted) {
        (found, Value::Object(wanted)) => has(found, wanted),
        (Value::Array(found), _) => found.contains(wanted),
        (Value::String(time), _) if key == "time" => time[11..19] == *wanted,
        (found, _) => {
            found.as_f64().zip(wanted.as_f64()).map_or(found == wanted, |(a, b)| (a - b).abs() < 1e-4)
        }
    })
}

fn check(group: &str) {
    let mut groups: Map<String, Value> = toml::from_str(&source("tests/inputs/cases.toml")).unwrap();
    let cases: Vec<Case> = serde_json::from_value(groups.remove(group).unwrap()).unwrap();
    // The file's name must not stand in for a message that names the cause.
    let file_name = Regex::new(r"\S+\.(csv|jsonl?|kml|inp|txt|xml|gpx)\b").unwrap();
    for Case { run, records, with, says, never_says } in cases {
        let done = Finished::of(Scratch::new().command(&run).current_dir(in_repository("tests/inputs")));
        let found: Vec<Value> =
            done.stdout.lines().filter_map(|line| serde_json::from_str(line).ok()).collect();
        assert_eq!(found.len(), records.unwrap_or(found.len()), "{run}: {done:?}");
        for mut wanted in with {
            let count = wanted.remove("n").map_or(1, |n| n.as_u64().unwrap() as usize);
            assert_eq!(
                found.iter().filter(|it| has(it, &wanted)).count(),
                count,
                "{run}: {wanted:?} in {done:?}"
            );
        }
        let message = file_name.replace_all(&done.stderr, "");
        let is_said = |pattern: String| {
            RegexBuilder::new(&pattern).case_insensitive(true).build().unwrap().is_match(&message)
        };
        assert!(says.is_none_or(is_said) && !never_says.is_some_and(is_said), "{run}: {message}");
    }
}

#[test]
fn honest_devices_are_not_refuted_and_liars_are() {
    check("verdicts");
}

#[test]
fn nothing_is_lost_or_misread_in_silence() {
    check("losses");
}

#[test]
fn public_feeds_are_read_or_named() {
    check("feeds");
}

fn certify(arguments: &str) -> Finished {
    Finished::of(
        Scratch::new().command(&format!("certify {arguments}")).current_dir(in_repository("tests/inputs")),
    )
}

#[test]
fn records_under_one_id_get_ids_of_their_own_and_their_repeats_go() {
    let done = certify("traccar-position-id-zero.jsonl traccar-position-id-zero.jsonl");
    assert!(
        done.stderr.contains("4 repeats") && done.stderr.contains("3 kept under a new id"),
        "{}",
        done.stderr
    );
    let mut ids: Vec<_> = done.records().iter().map(|it| it["id"].as_str().unwrap().to_owned()).collect();
    assert!(ids[0] == "0" && ids[1..].iter().all(|id| id.starts_with("0~")), "{ids:?}");
    ids.sort();
    ids.dedup();
    assert_eq!(ids.len(), 4);
}

#[test]
fn the_flag_that_a_note_names_parts_the_senders() {
    let named_flag = Regex::new(r"--map device=\S+").unwrap();
    for files in [
        "things-stack-two-applications.jsonl",
        "ride-ann.gpx ride-bob.gpx",
        "ais-catcher.jsonl --timezone UTC",
    ] {
        let devices = |done: Finished| {
            done.records()
                .iter()
                .map(|it| it["device"].to_string())
                .collect::<std::collections::BTreeSet<_>>()
                .len()
        };
        let merged = certify(files);
        let flag = named_flag.find(&merged.stderr).expect(files).as_str().to_owned();
        let parted = certify(&format!("{files} {flag}"));
        assert!(!parted.stderr.contains("--map device"), "{}", parted.stderr);
        assert_eq!((devices(merged), devices(parted)), (1, 2), "{files}");
    }
}
