//! Asking a cluster of which any broker may be dead or hang.

use std::time::{Duration, Instant};

use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext};
use rdkafka::error::{KafkaError, KafkaResult};
use rdkafka::types::RDKafkaRespErr;

use super::cluster::{Cluster, Complaints};
use crate::backend::error::Error;

/// A broker that is well answers far sooner, and the next attempt may go to another.
pub(super) const ATTEMPT_PATIENCE: Duration = Duration::from_secs(2);
const RETRY_PAUSE: Duration = Duration::from_millis(200);

/// Makes one attempt, and more until one succeeds or `patience` is over.
pub(super) fn retrying<T>(patience: Duration, mut attempt: impl FnMut() -> KafkaResult<T>) -> KafkaResult<T> {
    let started = Instant::now();
    loop {
        match attempt() {
            Err(_) if started.elapsed() < patience => std::thread::sleep(RETRY_PAUSE),
            result => return result,
        }
    }
}

/// Zero if the topic is missing. The client learns the partitions' leaders too.
pub(super) fn partition_count<C: ConsumerContext>(
    consumer: &BaseConsumer<C>,
    topic: &str,
) -> KafkaResult<i32> {
    let metadata = consumer.fetch_metadata(Some(topic), ATTEMPT_PATIENCE)?;
    let Some(found) = metadata.topics().first() else { return Ok(0) };
    match found.error() {
        None => Ok(found.partitions().len() as i32),
        Some(RDKafkaRespErr::RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART) => Ok(0),
        Some(code) => Err(KafkaError::MetadataFetch(code.into())),
    }
}

/// Polling brings out why a connection fails, which says more than `cause` does.
pub(super) fn unreachable(
    cluster: &Cluster,
    consumer: &BaseConsumer<Complaints>,
    cause: &KafkaError,
) -> Error {
    while consumer.poll(Duration::from_millis(10)).is_some() {}
    let cause = cluster.complaints.last().unwrap_or_else(|| cause.to_string());
    Error::failed(&format!("reach Kafka at {}", cluster.brokers), cause)
}
