//! The floor under a worker's cost: copies `PREFIX.raw` to `PREFIX.outcomes` in transactions, and does nothing else.
//!
//! `bare_copy BROKERS PREFIX RECORDS` uses a worker's client, compression and commit interval.

use std::error::Error;
use std::time::{Duration, Instant};

use geocert_pipeline::kafka::{Cluster, Topic};
use geocert_schemas::Settings;
use rdkafka::Message;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::producer::{BaseProducer, BaseRecord, Producer};

const PATIENCE: Duration = Duration::from_secs(30);
/// Under the client's limit on what it queues.
const MAX_RECORDS_A_COMMIT: u64 = 50_000;

fn main() -> Result<(), Box<dyn Error>> {
    let [_, brokers, prefix, records] = std::env::args()
        .collect::<Vec<_>>()
        .try_into()
        .map_err(|_| "usage: bare_copy BROKERS PREFIX RECORDS")?;
    let (settings, group) = (Settings::default(), format!("{prefix}.copy"));
    let cluster = Cluster::new(&brokers, &prefix, &settings, [])?;
    let consumer: BaseConsumer =
        cluster.reader_config().set("group.id", &group).set("fetch.queue.backoff.ms", "10").create()?;
    let producer: BaseProducer = cluster
        .producer_config(&[("transactional.id", &group), ("delivery.report.only.error", "true")])
        .create()?;
    consumer.subscribe(&[&cluster.topic(Topic::Raw)])?;
    producer.init_transactions(PATIENCE)?;

    let (target, interval) =
        (cluster.topic(Topic::Outcomes), Duration::from_millis(settings.stream.commit_interval_ms));
    let mut left: u64 = records.parse()?;
    while left > 0 {
        producer.begin_transaction()?;
        let (began, last) = (Instant::now(), left.saturating_sub(MAX_RECORDS_A_COMMIT));
        while left > last && began.elapsed() < interval {
            // A poll also ends with nothing once it has served a rebalance.
            let waited = Instant::now();
            let message = std::iter::repeat_with(|| consumer.poll(interval))
                .find(|polled| polled.is_some() || waited.elapsed() > PATIENCE)
                .flatten()
                .ok_or_else(|| format!("{left} records did not come"))??;
            let (key, payload) = (message.key(), message.payload());
            producer
                .send(BaseRecord { key, payload, ..BaseRecord::to(&target) })
                .map_err(|(cause, _)| cause)?;
            left -= 1;
        }
        let member = consumer.group_metadata().ok_or("the consumer has left its group")?;
        producer.send_offsets_to_transaction(&consumer.position()?, &member, PATIENCE)?;
        producer.commit_transaction(PATIENCE)?;
    }
    Ok(())
}
