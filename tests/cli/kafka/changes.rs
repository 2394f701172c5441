//! Topics and offsets that change under a pipeline.

use super::operator::Operator;
use super::pipeline::{Pipeline, assert_same};
use crate::broker::{Need, eventually};
use crate::service::Server;

/// Without a hold, no record is answered before its evidence has come, wherever the input is cut.
const CITY: &str = "--devices 60 --minutes 10 --attack mixed --trusted 0.1";
const SETTINGS: &str = "[stream]\nidle_s = 1\nquiet_s = 2\n[tables]\nmax_age_s = 1";
const FLAGS: &str = "--strategy nls --tables tables";

fn assert_tables(pipeline: &Pipeline) {
    let fields = |it: serde_json::Value| serde_json::json!({"id": it["id"], "verdict": it["verdict"]});
    let expected: Vec<_> = pipeline.file_run("--strategy nls").into_iter().map(fields).collect();
    assert_same(pipeline.sql("tables", "select id, verdict from outcomes"), &expected);
}

fn await_outcomes(pipeline: &Pipeline, worker: &Server, count: usize) {
    eventually("the outcomes", || (worker.metric("outcomes_total") >= count as f64).then_some(()));
    eventually("their rows", || {
        (pipeline.sql("tables", "select id from outcomes").len() >= count).then_some(())
    });
}

#[test]
fn topics_that_are_made_again_are_read_from_their_start() {
    // With one partition, the new topic has reached the old offsets before any worker looks.
    for partitions in [1, 4] {
        let Some(pipeline) = Pipeline::start(Need::Transactions, CITY, SETTINGS) else { return };
        let (operator, (first, second)) = (Operator::of(&pipeline.broker), pipeline.halves());
        pipeline.feed(first);
        pipeline.drain(FLAGS).succeeded();
        for topic in ["raw", "outcomes"] {
            operator.delete_topic(topic);
            operator.create_topic(topic, partitions);
        }
        pipeline.feed(second);
        let log = pipeline.drain(FLAGS).succeeded().stderr;
        assert_tables(&pipeline);
        assert!(log.contains(".raw[0] is not the partition that was read"), "{log}");
    }
}

#[test]
fn a_running_worker_follows_topics_that_are_made_again() {
    for (partitions, flags) in [(3, ""), (1, "--instance-id own")] {
        let Some(pipeline) = Pipeline::start(Need::ApacheKafka, CITY, SETTINGS) else { return };
        let (operator, (first, second)) = (Operator::of(&pipeline.broker), pipeline.halves());
        pipeline.feed(first);
        let worker = pipeline.worker(&format!("{FLAGS} {flags}"));
        await_outcomes(&pipeline, &worker, first.len());
        // Frozen, it sees nothing of the change, and finds records at its old offsets.
        worker.signal("STOP");
        for topic in ["raw", "outcomes"] {
            operator.delete_topic(topic);
            operator.create_topic(topic, partitions);
        }
        pipeline.feed(second);
        std::thread::sleep(std::time::Duration::from_secs(2));
        worker.signal("CONT");
        await_outcomes(&pipeline, &worker, pipeline.notifications.len());
        assert!(worker.metric("input_gaps_total") >= 2.0);
        worker.terminate();
        assert_eq!(pipeline.sql("tables", "select id from outcomes").len(), pipeline.notifications.len());
    }
}

#[test]
fn offsets_that_expire_repeat_nothing() {
    let Some(pipeline) = Pipeline::start(Need::Transactions, CITY, SETTINGS) else { return };
    let (operator, (first, second)) = (Operator::of(&pipeline.broker), pipeline.halves());
    pipeline.feed(first);
    pipeline.drain(FLAGS).succeeded();
    ["enrich", "clock", "verify", "classify", "tables"].iter().for_each(|step| operator.delete_group(step));
    pipeline.feed(second);
    let summary = pipeline.drain(FLAGS).succeeded().stderr;
    assert!(summary.contains(&format!("{0} records: {0} outcomes", second.len())), "{summary}");
    assert_tables(&pipeline);
}

#[test]
fn an_added_partition_that_stays_empty_stops_nothing() {
    let Some(pipeline) = Pipeline::start(Need::Transactions, CITY, SETTINGS) else { return };
    let (first, second) = pipeline.halves();
    pipeline.feed(first);
    let worker = pipeline.worker(FLAGS);
    await_outcomes(&pipeline, &worker, first.len());
    Operator::of(&pipeline.broker).grow_topic("trusted", 12);
    eventually("the new partitions", || (worker.metric("partitions{step=\"enrich\"}") == 15.0).then_some(()));
    pipeline.feed(second);
    await_outcomes(&pipeline, &worker, pipeline.notifications.len());
    worker.terminate();
    assert_tables(&pipeline);
}
