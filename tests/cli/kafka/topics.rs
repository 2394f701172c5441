//! Layouts that would corrupt the state, and the way forward.

use super::operator::Operator;
use super::pipeline::Pipeline;
use crate::broker::{Broker, Need};
use crate::harness::Scratch;

const CITY: &str = "--devices 60 --minutes 10 --attack mixed --trusted 0.1 --nonces";

#[test]
fn a_changed_grid_or_partition_count_is_refused() {
    let Some(pipeline) = Pipeline::start(Need::Transactions, CITY, "") else { return };
    let (scratch, flags) = (&pipeline.scratch, pipeline.broker.flags());
    pipeline.drain("").succeeded();
    scratch.run(&format!("topics create {flags} --partitions 4")).failed(2, "has 3 partitions");
    scratch.run(&format!("run {flags} --drain")).failed(2, "geocert topics reset");
    scratch.write(
        "geocert.toml",
        scratch.read("geocert.toml").replace("region_precision = 6", "region_precision = 5"),
    );
    pipeline.drain("").failed(2, "area.region_precision was 6");
}

#[test]
fn the_replicas_can_be_set_and_no_topic_inherits_what_would_lose_its_records() {
    let Some(broker) = Broker::start(Need::ApacheKafka) else { return };
    let (scratch, operator) = (Scratch::new(), Operator::of(&broker));
    scratch.run(&format!("topics create {} --replicas 99", broker.flags())).failed(1, "too few brokers");
    scratch.run(&format!("topics create {} --replicas 1", broker.flags())).succeeded();
    let policies =
        ["outcomes", "inner.claims", "inner.state.verify"].map(|it| operator.setting(it, "cleanup.policy"));
    assert_eq!(policies, ["delete", "delete", "compact"]);
    assert_eq!(operator.setting("inner.claims", "min.insync.replicas"), "1");
}

#[test]
fn a_reset_allows_a_new_layout_and_repeats_nothing() {
    let Some(pipeline) = Pipeline::start(Need::ApacheKafka, CITY, "") else { return };
    let (scratch, flags) = (&pipeline.scratch, pipeline.broker.flags());
    let (first, second) = pipeline.notifications.split_at(100);
    pipeline.feed(first);
    let worker = pipeline.worker("");
    worker.await_ready();
    scratch.run(&format!("topics reset {flags} --yes")).failed(2, "still has workers");
    worker.terminate();
    pipeline.drain("--tables tables").succeeded();
    scratch.run(&format!("topics reset {flags}")).failed(2, "--yes");
    scratch.run(&format!("topics reset {flags} --yes")).succeeded();
    scratch.run(&format!("topics create {flags} --partitions 5")).succeeded();
    pipeline.feed(second);
    pipeline.drain("--tables tables").succeeded();
    assert_eq!(pipeline.broker.records("outcomes").len(), pipeline.notifications.len());
    assert_eq!(pipeline.sql("tables", "select id from outcomes").len(), pipeline.notifications.len());
}
