//! `geocert run` and `geocert topics` on a broker.

use geocert_pipeline::kafka::Topic;
use serde_json::json;

use crate::broker::{Broker, Need};
use crate::harness::Scratch;

#[test]
fn a_drained_record_has_the_outcome_of_the_file_run() {
    for need in [Need::Transactions, Need::Eviction] {
        let Some(broker) = Broker::start(need) else { return };
        let scratch = Scratch::new();
        let record =
            json!({"id": "n", "device": "d", "time": "2026-03-01T10:00:00Z", "lat": 42.2, "lon": -8.7});
        scratch.write_lines("in.jsonl", [&record]);
        scratch.run(&format!("topics create {} --partitions 2", broker.flags())).succeeded();
        broker.produce([(Topic::Raw, "d".to_owned(), record.to_string())]);
        let delivery = if need == Need::Eviction { "at-least-once" } else { "exactly-once" };
        scratch.run(&format!("run {} --drain --delivery {delivery}", broker.flags())).succeeded();
        assert_eq!(broker.records("outcomes"), scratch.run("certify in.jsonl").records());
    }
}
