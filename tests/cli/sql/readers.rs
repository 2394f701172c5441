//! DuckDB and pyarrow read the tables as they are.

use std::io::Write;
use std::process::Command;

use serde_json::json;

use super::{certified_city, parsed, python};
use crate::harness::Finished;

#[test]
fn duckdb_and_pyarrow_read_the_tables_before_and_after_compaction() {
    let python = python();
    let probe = Command::new(&python).args(["-c", "import duckdb, pyarrow"]).output();
    if !probe.is_ok_and(|output| output.status.success()) {
        let missing = format!("{} lacks duckdb or pyarrow; set GEOCERT_TEST_PYTHON", python.display());
        assert!(std::env::var_os("CI").is_none(), "{missing}");
        // Straight to the stream, since the test runner hides what a passing test prints.
        writeln!(std::io::stderr(), "skipped the DuckDB and pyarrow test: {missing}").unwrap();
        return;
    }
    let scratch = certified_city();
    scratch.write("t/outcomes/date=2024-02-16/.1-2-3.staged#1", "PAR1 half a file");
    let read = || {
        parsed(Finished::of(
            Command::new(&python).args(["-c", include_str!("readers.py")]).current_dir(scratch.path("")),
        ))
    };
    let expected = json!({
        "duckdb": [["2024-02-16", 4, 63.0, "N21", 1_708_077_600], ["2024-02-17", 2, 65.0, "N21", 1_708_164_004]],
        "duckdb_rejected": [[7]],
        "pyarrow": [6, "2024-02-17", "d5", {"noise_db": 65.0}],
        "time_type": "timestamp[us, tz=UTC]",
        "point": [1, 1, 21.5, 52.25],
    });
    assert_eq!(read(), expected);
    scratch.run("tables compact --tables t").succeeded();
    assert_eq!(read(), expected);
}
