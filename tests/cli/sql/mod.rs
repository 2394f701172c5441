//! The tables and SQL.

mod prompt;
mod readers;
mod s3;
mod sandbox;
mod seaweed;

use std::fs::File;
use std::io::Read;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::harness::{Finished, Scratch};

/// Six notifications over two days and a bad line, with settings that make a file of every two rows.
fn city() -> Scratch {
    let scratch = Scratch::new();
    let notification = |number: usize| {
        let (device, day) =
            (if number == 0 { "=cmd()".into() } else { format!("d{number}") }, 16 + number / 4);
        json!({"device": device, "time": format!("2024-02-{day}T10:00:0{number}Z"), "lat": 52.25, "lon": 21.5,
               "readings": {"noise_db": 60 + number}, "attributes": {"line": "N21"}})
    };
    scratch.write_lines(
        "in.jsonl",
        &(0..6).map(notification).chain([json!({"device": "d9"})]).collect::<Vec<_>>(),
    );
    scratch.write("small.toml", "tables.max_rows = 2");
    scratch
}

fn certified_city() -> Scratch {
    let scratch = city();
    scratch.run("certify in.jsonl --config small.toml --tables t").succeeded();
    scratch
}

fn sql(scratch: &Scratch, flags: &str, query: &str) -> Finished {
    Finished::of(scratch.command(&format!("sql --tables t {flags}")).arg(query))
}

fn parsed(finished: Finished) -> Value {
    serde_json::from_str(&finished.succeeded().stdout).unwrap()
}

#[test]
fn the_tables_hold_what_certify_prints_and_a_second_run_adds_nothing() {
    let scratch = certified_city();
    scratch.run("certify in.jsonl --config small.toml --tables t").succeeded();
    let mut printed = scratch.run("certify in.jsonl").records();
    printed.sort_by_key(|outcome| outcome["time"].to_string());
    let stored = parsed(sql(&scratch, "--format json", "select * from outcomes order by time"));
    assert_eq!(stored.as_array().unwrap().len(), 6);
    for (printed, stored) in printed.iter().zip(stored.as_array().unwrap()) {
        printed
            .as_object()
            .unwrap()
            .iter()
            .for_each(|(field, value)| assert_eq!(&stored[field], value, "{field}"));
    }
    let rejected = parsed(sql(&scratch, "--format json", "select line, original from rejected"));
    assert_eq!(rejected, json!([{"line": 7, "original": r#"{"device":"d9"}"#}]));
}

#[test]
fn every_format_is_whole_for_no_rows_and_for_many() {
    let scratch = certified_city();
    let text = |flags, query| sql(&scratch, flags, query).succeeded().stdout;
    assert_eq!(
        text("--format csv", "select device from outcomes order by time limit 2"),
        "device\n'=cmd()\nd1\n"
    );
    for (flags, expected) in [("", "source\n"), ("--format csv", "source\n"), ("--format json", "[]\n")] {
        assert_eq!(text(flags, "select source from sources"), expected);
    }
    let many = "select value from generate_series(1, 20000)";
    assert_eq!(text("--format csv", many).lines().count(), 20_001);
    assert_eq!(parsed(sql(&scratch, "--format json", many))[19_999], json!({"value": 20_000}));
}

#[test]
fn an_endless_result_streams_and_ends_with_its_reader() {
    let scratch = certified_city();
    let mut command = scratch.command("sql --tables t --format csv");
    let mut child =
        command.arg("select * from range(9000000000000000000)").stdout(Stdio::piped()).spawn().unwrap();
    let mut start = [0; 8];
    child.stdout.take().unwrap().read_exact(&mut start).unwrap();
    assert_eq!(&start, b"value\n0\n");
    assert!(child.wait().unwrap().success());
}

#[test]
fn piped_statements_run_in_turn_up_to_the_first_error() {
    let scratch = certified_city();
    let script = "\u{feff}.format csv\r\nselect ';' as a; -- one;\nselect count(*) as n\nfrom outcomes;\n.tables\nselect oops;\nselect 'never'";
    scratch.write("script.sql", script);
    let finished = Finished::of(
        scratch.command("sql --tables t").stdin(File::open(scratch.path("script.sql")).unwrap()),
    );
    assert!(
        finished.stdout.starts_with("a\n\";\"\nn\n6\nname,kind\noutcomes,table\n"),
        "{}",
        finished.stdout
    );
    assert!(finished.stdout.ends_with("worst_gps,view\n"), "{}", finished.stdout);
    finished.failed(2, "oops");
}

#[test]
fn a_wrong_call_says_what_is_wrong() {
    let scratch = certified_city();
    scratch.run("sql --tables typo").failed(2, "typo");
    assert!(!scratch.path("typo").exists());
    scratch.run("sql --tables t --fromat").failed(2, "--fromat");
    sql(&scratch, "", "copy outcomes to 'out.csv'").failed(2, "read-only");
    scratch.run("tables expire --tables t").failed(2, "--older-than-days");
    scratch.run("tables expire --tables t --before 2024-02-30").failed(2, "YYYY-MM-DD");
}

#[test]
fn compaction_and_expiry_report_what_they_did() {
    let scratch = certified_city();
    let tables =
        |arguments: &str| parsed(scratch.run(&format!("tables {arguments} --tables t --format json")));
    let count = |table| {
        parsed(sql(&scratch, "--format json", &format!("select count(*) n from {table}")))[0]["n"].clone()
    };
    assert_eq!(
        tables("compact"),
        json!([{"table": "outcomes", "date": "2024-02-16", "files_before": 2, "files_after": 1}])
    );
    assert_eq!(tables("expire --before 2024-02-17 --dry-run")[0]["date"], "2024-02-16");
    assert_eq!(tables("expire --older-than-days 4000000000"), json!([]));
    assert_eq!(count("outcomes"), 6);
    tables("expire --before 2024-02-17");
    assert_eq!(count("outcomes"), 2);
    tables("expire --older-than-days 1");
    assert_eq!([count("outcomes"), count("rejected")], [0, 1]);
}
