//! `geocert certify`.

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::harness::{Scratch, json_lines};

#[test]
fn a_bad_record_is_rejected_alone_with_its_line_and_bytes() {
    let scratch = Scratch::new();
    let good = json!({"id": "n", "device": "d", "time": "2026-03-01T10:00:00Z", "lat": 42.2, "lon": -8.7});
    scratch.write_lines("in.jsonl", [&good, &json!({"device": 1, "time": []}), &good]);
    let run = scratch.run("certify in.jsonl --rejected bad.jsonl");
    assert!(run.stderr.contains("3 records: 1 outcomes, 1 rejected, 1 repeats"), "{}", run.stderr);
    assert_eq!(run.records()[0]["reasons"][0], "no_evidence");
    let rejection = &json_lines(&scratch.read("bad.jsonl"))[0];
    assert_eq!(
        (&rejection["line"], &rejection["original"]),
        (&json!(2), &json!(r#"{"device":1,"time":[]}"#))
    );
    scratch.run("certify in.jsonl --strict").failed(1, "in.jsonl line 2");
}

/// Twelve devices in two groups, which report for five minutes and lie now and then.
fn small_city(seed: u64) -> Vec<String> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let report = |index: u32| {
        let (minute, device) = (index / 12, index % 12);
        let group = if random.random_bool(0.2) { 1 - device % 2 } else { device % 2 };
        let heard = (0..12).filter(|other| other % 2 == device % 2 && *other != device);
        let neighbors: Vec<_> =
            heard.map(|other| json!({"device": format!("d{other}"), "rssi": -70})).collect();
        json!({
            "device": format!("d{device}"),
            "time": format!("2026-03-01T10:0{minute}:{}0Z", device / 4),
            "lat": 42.2 + 0.01 * f64::from(group),
            "lon": -8.7,
            "readings": {"noise_db": random.random_range(45..75)},
            "neighbors": neighbors,
        })
        .to_string()
    };
    (0..60).map(report).collect()
}

/// One record of each kind that must be rejected, with its reason.
fn bad_records() -> Vec<(String, &'static str)> {
    let with = |key: &str, value: Value| {
        let mut record = json!({"device": "d1", "time": "2026-03-01T10:02:00Z", "lat": 0.0, "lon": -8.7});
        record[key] = value;
        record.to_string()
    };
    vec![
        (r#"{"device":"d1","time":"#.to_owned(), "malformed"),
        ("not JSON".to_owned(), "malformed"),
        (with("time", json!("noon")), "malformed"),
        (with("neighbors", json!("d2")), "malformed"),
        (with("device", Value::Null), "missing_field"),
        (with("lon", Value::Null), "missing_field"),
        (with("lat", json!(91)), "impossible_position"),
        (with("lon", json!(181)), "impossible_position"),
        (with("lon", json!(0)), "zero_position"),
        (with("time", json!("1970-01-01T00:00:00Z")), "wild_clock"),
        (with("time", json!("2999-01-01T00:00:00Z")), "wild_clock"),
        (with("attributes", json!({"pad": "x".repeat(200_000)})), "oversized"),
        (with("device", json!("x".repeat(257))), "oversized"),
        (with("neighbors", json!(vec![json!({"device": "d2"}); 1025])), "list_too_long"),
    ]
}

#[test]
fn bad_records_and_repeats_are_accounted_for_and_change_no_outcome() {
    let (scratch, good, bad) = (Scratch::new(), small_city(1), bad_records());
    scratch.write("clean.jsonl", good.join("\n"));
    let mut lines = good.clone();
    for (index, (record, _)) in bad.iter().enumerate() {
        lines.insert(3 * index, record.clone());
    }
    lines.extend_from_slice(&good[..5]);
    scratch.write("dirty.jsonl", lines.join("\n"));

    let run = scratch.run("certify dirty.jsonl --rejected bad.jsonl");
    assert!(run.stderr.contains("79 records: 60 outcomes, 14 rejected, 5 repeats"), "{}", run.stderr);
    assert_eq!(run.records(), scratch.run("certify clean.jsonl --strict").records());
    let rejections = json_lines(&scratch.read("bad.jsonl"));
    assert_eq!(rejections.len(), bad.len());
    for (index, ((record, reason), rejection)) in bad.iter().zip(&rejections).enumerate() {
        assert_eq!((&rejection["reason"], &rejection["line"]), (&json!(reason), &json!(3 * index + 1)));
        assert_eq!((&rejection["original"], &rejection["source"]), (&json!(record), &json!("dirty.jsonl")));
    }
}

#[test]
fn a_file_that_is_read_on_every_core_gives_what_a_small_one_does() {
    let (scratch, mut lines) = (Scratch::new(), small_city(1));
    (0..).step_by(5).zip(bad_records()).for_each(|(place, (record, _))| lines.insert(place, record));
    lines.extend_from_within(1..5);
    let run = |padding: usize, flag: &str| {
        let padded =
            |line: &String| line.replace("\"noise_db\":", &format!("\"noise_db\":{}", " ".repeat(padding)));
        scratch.write("in.jsonl", lines.iter().map(padded).collect::<Vec<_>>().join("\n"));
        let run = scratch.run(&format!("certify in.jsonl --rejected bad.jsonl {flag}"));
        let rejections = json_lines(&scratch.read("bad.jsonl"));
        (
            run.stdout,
            run.stderr,
            rejections.iter().map(|it| json!([it["line"], it["original"]])).collect::<Vec<_>>(),
        )
    };
    for (flag, rejected) in [("", 14), ("--strict", 1)] {
        let small = run(0, flag);
        assert!(small.2.len() == rejected && run(120_000, flag) == small, "{flag}");
    }
}

#[test]
fn shuffling_the_input_across_files_changes_no_outcome() {
    let scratch = Scratch::new();
    for (seed, strategy) in (0..).zip(["cls", "nls", "msr", "fusion"]) {
        let mut lines = small_city(seed);
        lines.extend_from_within(..7);
        scratch.write("sorted.jsonl", lines.join("\n"));
        let expected = scratch.run(&format!("certify sorted.jsonl --strategy {strategy}")).records();
        if strategy == "nls" {
            assert!(
                [true, false]
                    .iter()
                    .all(|&wanted| expected.iter().any(|outcome| outcome["certified"] == wanted))
            );
        }
        lines.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
        scratch.write("one.jsonl", lines[..30].join("\n"));
        scratch.write("two.json", format!("[{}]", lines[30..].join(",")));
        assert_eq!(
            scratch.run(&format!("certify one.jsonl two.json --strategy {strategy}")).records(),
            expected
        );
    }
}

#[test]
fn the_exit_status_tells_failed_work_from_a_wrong_call() {
    let scratch = Scratch::new();
    scratch.write("good.jsonl", &small_city(1)[0]);
    scratch.write("empty.jsonl", "\n");
    scratch.write("bad.jsonl", "{}\n{\n");
    scratch.write("prose.txt", "Nothing to see.\n");
    scratch.write("wrong.toml", "[verify]\nstratgy = 'nls'");
    scratch.run("certify empty.jsonl bad.jsonl good.jsonl").succeeded();
    for (arguments, status, words) in [
        ("empty.jsonl", 1, "no records"),
        ("bad.jsonl", 1, "no record was readable"),
        ("prose.txt", 1, "no record was readable"),
        ("good.jsonl bad.jsonl --strict", 1, "bad.jsonl line 1"),
        ("absent.jsonl", 1, "absent.jsonl"),
        (".", 1, "cannot read ."),
        ("", 2, "FILE"),
        ("good.jsonl --strategy luck", 2, "luck"),
        ("good.jsonl --config wrong.toml", 2, "`strategy`"),
        ("good.jsonl --rejected good.jsonl", 2, "overwrite"),
    ] {
        let run = scratch.run(&format!("certify {arguments}"));
        assert_eq!(run.stdout, "", "{arguments}");
        run.failed(status, words);
    }
}
