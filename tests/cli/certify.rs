//! `geocert certify`.

use serde_json::json;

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
