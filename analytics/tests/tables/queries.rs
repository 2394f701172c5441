//! SQL over a small city. The cases and their rows are in `queries.txt`.

use geocert_analytics::{Error, Tables};
use geocert_schemas::report::Format;
use geocert_schemas::{Outcome, SourceReport};
use serde_json::json;

use crate::fixtures::{Folder, full_source, numbered, outcome, rows, session, write};

fn city() -> Tables {
    let tables = Tables::in_memory();
    let lines = include_str!("city.jsonl").lines();
    let outcomes: Vec<Outcome> = lines.map(|line| outcome(serde_json::from_str(line).unwrap())).collect();
    let (first, second) = outcomes.split_at(2);
    write(&tables, "a", first);
    write(&tables, "b", second);
    let revised = SourceReport { source: Some("s3".into()), sightings: 9, ..full_source() };
    write(
        &tables,
        "a",
        &[revised, full_source(), SourceReport { incident: "i8".into(), ..Default::default() }],
    );
    tables
}

#[test]
fn queries_give_their_expected_rows() {
    let session = session(&city());
    let mut wrong = Vec::new();
    for case in include_str!("queries.txt").split("\n\n") {
        let (sql, expected) = case.split_once("\n----\n").unwrap();
        let mut actual = Vec::new();
        match session.query(sql).and_then(|rows| rows.into_table()) {
            Ok(table) => table.write(Format::Table, &mut actual).unwrap(),
            Err(error) => actual = format!("error: {error}").into(),
        }
        let actual = String::from_utf8(actual).unwrap();
        let words = |text: &str| -> Vec<String> {
            text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect()
        };
        if words(&actual) != words(expected) {
            wrong.push(format!("{sql}\n----\n{actual}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn every_table_and_view_of_an_empty_store_is_empty() {
    let session = session(&Folder::new().tables);
    let names = "outcomes rejected sources readings certification suspicious_devices reasons latest_sources";
    for name in names.split(' ') {
        assert_eq!(rows(&session, &format!("select * from {name}")), json!([]), "{name}");
    }
    assert_eq!(rows(&session, "select count(*) from outcomes where date = '2024-02-16'"), json!([[0]]));
}

#[test]
fn a_filter_on_date_or_time_opens_no_other_day() {
    let folder = Folder::new();
    write(&folder.tables, "a", &[numbered(0, 0), numbered(1, 1), numbered(2, 20)]);
    for day in ["01", "21"] {
        // Even listing such a day fails, since a merged file's footer is then read.
        std::fs::write(folder.path(format!("outcomes/date=1970-01-{day}/merged-1.parquet")), "torn").unwrap();
    }
    let session = session(&folder.tables);
    for filtered in [
        "outcomes where date = '1970-01-02'",
        "outcomes where date in ('1970-01-02', '1970-01-05') and verdict <> 'refuted'",
        "outcomes where date between '1970-01-02' and date '1970-01-20'",
        "outcomes where time >= '1970-01-02' and time < '1970-01-21'",
        "outcomes where time between '1970-01-02T01:00:00+01:00' and timestamp '1970-01-02 12:00:00'",
        "outcomes where time > now() - interval '200 years' and cast(time as date) = '1970-01-02'",
        "certification where date = '1970-01-02'",
    ] {
        assert_eq!(rows(&session, &format!("select count(*) from {filtered}")), json!([[1]]), "{filtered}");
    }
    assert_eq!(rows(&session, "select * from readings where date = '1970-01-02'"), json!([]));
    assert!(session.query("select count(*) from outcomes").unwrap().into_table().is_err());
}

#[test]
fn a_window_over_midnight_has_one_value() {
    let tables = Tables::in_memory();
    let settings = geocert_schemas::Settings::parse("trust.validity_s = 604800").unwrap();
    let mut batch = geocert_analytics::Batch::new(&settings);
    for (device, time, value) in [("a", "2024-02-15T00:00:00Z", 1), ("b", "2024-02-21T23:59:59Z", 3)] {
        batch.push(&outcome(json!({"device": device, "time": time, "readings": {"pm10": value}})));
    }
    batch.write(&tables, "a").unwrap();
    let sql = "select value, devices from readings where date = '2024-02-15'";
    assert_eq!(rows(&session(&tables), sql), json!([[2.0, 2]]));
}

#[test]
fn an_endless_query_can_be_interrupted_and_the_session_goes_on() {
    let session = session(&Tables::in_memory());
    let endless =
        session.query("select sum(value % 7) from generate_series(1, 9000000000000000000)").unwrap();
    session.interrupt_flag().store(true, std::sync::atomic::Ordering::Relaxed);
    assert!(matches!(endless.into_table(), Err(Error::Interrupted)));
    assert_eq!(rows(&session, "select 1"), json!([[1]]));
}
