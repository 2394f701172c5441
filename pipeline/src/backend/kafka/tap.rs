//! Reads an output topic as a consumer group, whose offsets keep its place.

use std::time::Duration;

use rdkafka::consumer::{BaseConsumer, CommitMode, Consumer};
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode};
use rdkafka::{Message, Offset};

use super::admin::ensure_topics;
use super::bounded::Abandonable;
use super::cluster::{Cluster, Complaints, unusable_properties};
use super::member;
use super::reader::{Names, REQUEST_PATIENCE, ends_consumer, is_forbidden};
use crate::backend::contract::Tap;
use crate::backend::error::Error;
use crate::topic::{Partition, Topic};

pub(super) struct KafkaTap {
    consumer: Abandonable<BaseConsumer<Complaints>>,
    /// The topic and the group, for errors.
    what: String,
}

impl KafkaTap {
    pub(super) fn new(cluster: &Cluster, name: &str, topic: Topic) -> Result<Self, Error> {
        let topology = ensure_topics(cluster, &[topic], None, REQUEST_PATIENCE)?;
        let (names, group) = (Names::new(cluster, &topology), format!("{}.tap.{name}", cluster.prefix));
        let mut config = member::config(cluster, true);
        // A partition that is added later is read whole. librdkafka logs it if retention overtakes the group.
        config.set("group.id", &group).set("auto.offset.reset", "earliest").set("fetch.wait.max.ms", "500");
        let consumer = config.create_with_context(cluster.complaints.clone()).map_err(unusable_properties)?;
        let tap =
            Self { consumer: Abandonable::new(consumer), what: format!("{} as {group}", names.of(topic)) };
        tap.place_if_new(&names, &topology.partitions(&[topic]))
            .and_then(|()| tap.consumer.subscribe(&[names.of(topic)]))
            .map_err(|cause| tap.failed("read", &cause))?;
        Ok(tap)
    }

    /// Commits the ends at once, or what comes before a partition's first commit could be passed over.
    fn place_if_new(&self, names: &Names, partitions: &[Partition]) -> KafkaResult<()> {
        let is_placed = || -> KafkaResult<bool> {
            let asked = names.list_of(partitions, Offset::Invalid)?;
            Ok(!names.offsets(&self.consumer.committed_offsets(asked, REQUEST_PATIENCE)?)?.is_empty())
        };
        if is_placed()? {
            return Ok(());
        }
        let ends = Vec::from_iter(names.bounds(&self.consumer, partitions, Offset::End, REQUEST_PATIENCE)?);
        let placed = self.consumer.commit(&names.list_at(&ends)?, CommitMode::Sync);
        // The broker refuses it if another process has meanwhile done the same, and joined.
        if placed.is_err() && is_placed()? { Ok(()) } else { placed }
    }

    fn failed(&self, doing: &str, cause: &KafkaError) -> Error {
        Error::failed(&format!("{doing} {}", self.what), cause)
    }
}

impl Tap for KafkaTap {
    fn take(&mut self, wait: Duration, max_records: usize, each: &mut dyn FnMut(&[u8])) -> Result<(), Error> {
        for taken in 0..max_records {
            match self.consumer.poll(if taken == 0 { wait } else { Duration::ZERO }) {
                Some(Ok(message)) => each(message.payload().unwrap_or_default()),
                Some(Err(cause)) if ends_consumer(&cause) || is_forbidden(&cause) => {
                    return Err(self.failed("read", &cause));
                }
                Some(Err(_)) | None => break,
            }
        }
        Ok(())
    }

    fn commit(&mut self) -> Result<(), Error> {
        match self.consumer.commit_consumer_state(CommitMode::Sync) {
            // Its partitions have gone to another member, which reads those records again.
            Ok(()) | Err(KafkaError::ConsumerCommit(RDKafkaErrorCode::NoOffset)) => Ok(()),
            Err(cause) => Err(self.failed("keep the place in", &cause)),
        }
    }
}
