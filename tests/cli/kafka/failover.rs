//! Brokers that are away, on librdkafka's mock cluster. It has no sound transactions.

use geocert_pipeline::kafka::Topic;
use rdkafka::mocking::MockCluster;
use rdkafka::producer::DefaultProducerContext;

use crate::broker::{Broker, Need, eventually, free_port};
use crate::harness::Scratch;
use crate::service::Server;

const TOPICS: &str = "raw trusted sightings devices outcomes certified sources rejected inner.notices inner.layout \
    inner.progress inner.claims inner.checked inner.state.enrich inner.state.clock inner.state.verify \
    inner.state.classify inner.state.tables";

const FIX: &str = r#"{"device": "d", "time": "2026-03-01T10:0MINUTE:00Z", "lat": 42.2, "lon": -8.7}"#;

type Mock = MockCluster<'static, DefaultProducerContext>;

/// Broker 2 leads `raw` and nothing else.
fn mock() -> (Mock, Broker) {
    let mock = MockCluster::new(2).unwrap();
    for name in TOPICS.split(' ') {
        mock.create_topic(&format!("test.{name}"), 1, 2).unwrap();
        mock.partition_leader(&format!("test.{name}"), 0, Some(if name == "raw" { 2 } else { 1 })).unwrap();
    }
    for step in ["enrich", "clock", "verify", "classify"] {
        mock.coordinator(rdkafka::mocking::MockCoordinator::Group(format!("test.{step}")), 1).unwrap();
    }
    let broker = Broker::at(mock.bootstrap_servers());
    (mock, broker)
}

fn worker(broker: &Broker, scratch: &Scratch, flags: &str) -> Server {
    scratch.write("geocert.toml", "[stream]\nidle_s = 1\nquiet_s = 1");
    let arguments = format!("run {} --config geocert.toml --delivery at-least-once {flags}", broker.flags());
    Server::start(scratch.command(&arguments), scratch)
}

#[test]
fn output_goes_on_while_a_dead_leader_stays_down() {
    let ((mock, broker), scratch) = (mock(), Scratch::new());
    let worker = worker(&broker, &scratch, "");
    let answer = |minute: u8| {
        broker.produce([(Topic::Raw, String::new(), FIX.replace("MINUTE", &minute.to_string()))]);
        eventually("an outcome", || (worker.metric("outcomes_total") >= minute.into()).then_some(()));
    };
    answer(1);
    mock.broker_down(2).unwrap();
    mock.partition_leader("test.raw", 0, Some(1)).unwrap();
    answer(2);
}

#[test]
fn the_consumer_group_protocol_is_used_where_brokers_have_it() {
    let ((_mock, broker), scratch) = (mock(), Scratch::new());
    broker.produce([(Topic::Raw, String::new(), FIX.replace("MINUTE", "1"))]);
    let mut worker = worker(&broker, &scratch, "--drain -X group.protocol=consumer");
    assert_eq!(worker.exit_code(), Some(0));
    assert!(worker.log().contains("1 outcome") && !worker.log().contains("classic"), "{}", worker.log());
}

#[test]
fn a_drain_that_loses_its_brokers_says_so_and_gives_up() {
    let ((mock, broker), scratch) = (mock(), Scratch::new());
    // This keeps the drain from ending before the brokers go.
    mock.partition_leader("test.raw", 0, None).unwrap();
    let mut worker = worker(&broker, &scratch, "--drain");
    worker.await_log("running enrich");
    [1, 2].into_iter().for_each(|id| mock.broker_down(id).unwrap());
    assert_eq!(worker.exit_code(), Some(1));
    let log = worker.log();
    assert!(log.contains("no progress: cannot reach Kafka") && log.contains("the drain gave up"), "{log}");
}

#[test]
fn dead_addresses_among_the_brokers_stop_no_start() {
    let Some(broker) = Broker::start(Need::Transactions) else { return };
    let (scratch, dead) = (Scratch::new(), [(); 3].map(|()| format!("127.0.0.1:{}", free_port())).join(","));
    let flags = format!("--brokers {dead},{} --prefix {}", broker.address, broker.prefix);
    for _ in 0..3 {
        scratch.run(&format!("run {flags} --stages classify --drain")).succeeded();
    }
}
