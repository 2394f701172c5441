//! DuckDB and pyarrow read the tables as they are.

use serde_json::json;

use super::{certified_city, parsed};
use crate::harness::{Finished, python_with};

#[test]
fn duckdb_and_pyarrow_read_the_tables_before_and_after_compaction() {
    let Some(mut python) = python_with("duckdb, pyarrow") else { return };
    let scratch = certified_city();
    scratch.write("t/outcomes/date=2024-02-16/.1-2-3.staged#1", "PAR1 half a file");
    python.args(["-c", include_str!("readers.py")]).current_dir(scratch.path(""));
    let mut read = || parsed(Finished::of(&mut python));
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
