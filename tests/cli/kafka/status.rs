//! `geocert status`, and what a stalled worker says.

use serde_json::{Value, json};

use super::pipeline::Pipeline;
use crate::broker::{Need, eventually};

const CITY: &str = "--devices 60 --minutes 10";

/// The rows by step, and what it says besides.
fn status(pipeline: &Pipeline) -> (Value, String) {
    let run = pipeline.scratch.run(&format!("status {} --format json", pipeline.broker.flags())).succeeded();
    let rows: Vec<Value> = serde_json::from_str(&run.stdout).unwrap();
    (rows.into_iter().map(|row| (row["step"].as_str().unwrap().to_owned(), row)).collect(), run.stderr)
}

#[test]
fn it_shows_the_lag_and_the_watermark_with_workers_and_without() {
    let Some(pipeline) = Pipeline::start(Need::Transactions, CITY, "") else { return };
    let (scratch, address) = (&pipeline.scratch, &pipeline.broker.address);
    scratch.run(&format!("status --brokers {address} --prefix mistyped")).failed(1, "there is no pipeline");
    pipeline.feed(&pipeline.notifications);
    let (steps, said) = status(&pipeline);
    assert_eq!(
        [&steps["enrich"]["lag"], &steps["tables"]["state"]],
        [&json!(pipeline.notifications.len()), &json!("not in use")]
    );
    assert!(said.contains("held up at enrich: no worker runs the enrich stage"), "{said}");

    let worker = pipeline.worker("");
    let steps = eventually("the pipeline to catch up", || {
        // Once all is read, the watermark still waits for the partitions that are idle.
        Some(status(&pipeline)).filter(|(steps, said)| {
            said.contains("nothing holds")
                && !steps["classify"]["watermark"].is_null()
                && steps["verify"]["watermark"].as_str() > pipeline.halves().1[0]["time"].as_str()
                && steps["enrich"]["lag"] == 0
        })
    })
    .0;
    assert_eq!(steps["verify"]["workers"], 1);
    let watermark = steps["verify"]["watermark"].as_str();
    assert!(watermark < pipeline.notifications.last().unwrap()["time"].as_str(), "{steps}");
    worker.terminate();
    let (stopped, _) = status(&pipeline);
    assert!(
        stopped["verify"]["watermark"].as_str() >= watermark && stopped["verify"]["workers"] == 0,
        "{stopped}"
    );
}

#[test]
fn a_stalled_worker_says_why_in_its_log_its_metrics_and_the_status() {
    let Some(pipeline) = Pipeline::start(Need::Transactions, CITY, "[tables]\nmax_age_s = 1") else { return };
    pipeline.feed(&pipeline.notifications);
    pipeline.drain("").succeeded();
    // A file stands where the table's folder should.
    std::fs::create_dir(pipeline.scratch.path("tables")).unwrap();
    pipeline.scratch.write("tables/outcomes", "");
    let worker = pipeline.worker("--stages enrich,classify,tables --tables tables");
    worker.await_log("verify: no progress: no worker runs the verify stage");
    worker.await_log("tables: no progress: it keeps failing: cannot write a table file");
    let stalled = |step| worker.metric(&format!("stalled{{step=\"{step}\"}}"));
    assert_eq!(["enrich", "verify", "tables"].map(stalled), [0.0, 1.0, 1.0]);
    assert!(status(&pipeline).0["tables"]["state"].as_str().unwrap().contains("cannot write a table file"));

    std::fs::remove_file(pipeline.scratch.path("tables/outcomes")).unwrap();
    worker.await_log("tables: moving again");
}
