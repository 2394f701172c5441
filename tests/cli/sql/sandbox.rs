//! The limits on SQL from callers who are not trusted, with the real binary as the worker.

use std::time::Duration;

use geocert_analytics::{Answer, Batch, Error, Limits, Sandbox, Tables};
use geocert_schemas::{Outcome, Settings};
use serde_json::json;

use super::{certified_city, sql};

fn sandbox(tables: &Tables, adjust: impl FnOnce(&mut Limits)) -> Sandbox {
    let mut limits = Limits::default();
    limits.time = Duration::from_secs(60);
    adjust(&mut limits);
    Sandbox::new(tables, limits, env!("CARGO_BIN_EXE_geocert"), &["sql", "--tables=-", "--sandbox-worker"])
}

#[track_caller]
fn assert_stopped(result: Result<Answer, Error>, words: &str, query: &str) {
    assert!(matches!(&result, Err(Error::Limit(message)) if message.contains(words)), "{query}: {result:?}");
}

#[tokio::test]
async fn each_query_sees_the_files_written_so_far() {
    let scratch = crate::harness::Scratch::new();
    for tables in [Tables::in_memory(), Tables::open(scratch.path("t").to_str().unwrap()).unwrap()] {
        let sandbox = sandbox(&tables, |_| {});
        let mut batch = Batch::new(&Settings::default());
        batch.push(&Outcome::default());
        for files in 0..3 {
            let answer = sandbox.query("select count(id) from outcomes;").await.unwrap();
            assert_eq!(answer.table.rows, [[json!(files)]]);
            batch.write(&tables, &format!("k-{files}")).unwrap();
        }
    }
}

#[test]
fn nothing_is_changed_and_no_other_file_is_read() {
    let scratch = certified_city();
    scratch.write("other.csv", "a\nprivate\n");
    let other = scratch.path("other.csv").display().to_string();
    for (query, words) in [
        (format!("select * from '{other}'"), "not found"),
        (format!("select * from 'file://{other}'"), "not found"),
        (format!("select * from read_csv('{other}')"), "not found"),
        (format!("create external table o stored as csv location '{other}'"), "read-only"),
        (format!("explain analyze copy (select 1) to '{other}'"), "read-only"),
        ("select 1 as a into copied".into(), "read-only"),
        ("insert into rejected select * from rejected".into(), "read-only"),
        ("drop view readings".into(), "read-only"),
        ("set datafusion.runtime.memory_limit = '9G'".into(), "read-only"),
        ("select 1; drop table outcomes".into(), "single SQL statement"),
    ] {
        sql(&scratch, "--sandbox", &query).failed(2, words);
    }
    assert_eq!(scratch.read("other.csv"), "a\nprivate\n");
}

#[tokio::test]
async fn a_long_answer_is_cut_and_says_so() {
    let sandbox = sandbox(&Tables::in_memory(), |limits| (limits.rows, limits.answer_bytes) = (3, 1000));
    for (query, rows, is_truncated) in [
        ("select * from range(3)", 3, false),
        ("select * from range(9000000000000000000)", 3, true),
        ("select repeat('x', 600) as a from range(3)", 1, true),
    ] {
        let answer = sandbox.query(query).await.unwrap();
        assert_eq!((answer.table.rows.len(), answer.is_truncated), (rows, is_truncated), "{query}");
    }
}

#[tokio::test]
async fn a_query_that_never_ends_is_stopped() {
    let limit = Duration::from_millis(700);
    let sandbox =
        sandbox(&Tables::in_memory(), |limits| (limits.time, limits.concurrent_queries) = (limit, 1));
    let doublings =
        (1..40).map(|n| format!(", t{n} as (select * from t{0} union all select * from t{0})", n - 1));
    for query in [
        "select sum(a.value * b.value % 7) from range(10000) a, range(9000000000000000000) b".to_owned(),
        "with recursive r(n) as (select 1 union all select n + 1 from r) select count(*) from r".to_owned(),
        "select levenshtein(repeat('a', 1000000), repeat('b', 1000000))".to_owned(),
        format!("with t0 as (select 1 as a){} select sum(a) from t39", String::from_iter(doublings)),
    ] {
        assert_stopped(sandbox.query(&query).await, "time limit", &query);
    }
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_query_that_fills_memory_is_stopped() {
    let sandbox = sandbox(&Tables::in_memory(), |limits| limits.memory_bytes = 64 << 20);
    for query in [
        "select length(repeat('xxxxxxxxxx', 100000000))",
        "select sum(length(lpad(value::text, 100000, 'xxxxxxxxxx'))) from range(8000)",
        "select cardinality(array_repeat(1, 100000000))",
        "select cardinality(generate_series(1, 100000000))",
        "with recursive r(s) as (select 'x' union all select s || s from r) select count(s) from r",
        "select array_agg(value) from range(100000000)",
    ] {
        assert_stopped(sandbox.query(query).await, "memory limit", query);
    }
    assert_eq!(sandbox.query("select 1").await.unwrap().table.rows, [[json!(1)]]);
}

#[tokio::test]
async fn huge_or_deeply_nested_sql_is_refused() {
    let sandbox = sandbox(&Tables::in_memory(), |_| {});
    assert_stopped(
        sandbox.query(&format!("select 1{}", "+1".repeat(40_000))).await,
        "65536 bytes",
        "a long sum",
    );
    let nested = format!("select {}1{}", "(".repeat(30_000), ")".repeat(30_000));
    assert!(
        matches!(sandbox.query(&nested).await, Err(Error::Query(message)) if message.contains("ecursion"))
    );
}
