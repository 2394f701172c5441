//! What every consumer needs: the topics' names, where partitions begin and end, and its records.

use std::collections::BTreeMap;
use std::time::Duration;

use geocert_schemas::Timestamp;
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext};
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode};
use rdkafka::message::BorrowedMessage;
use rdkafka::{Message, Offset, TopicPartitionList};

use super::cluster::{Cluster, Complaints, unusable_properties};
use super::metadata::{self, ATTEMPT_PATIENCE, retrying};
use crate::backend::error::Error;
use crate::backend::link::{Incoming, Offsets};
use crate::topic::{Partition, Topic, Topology};

pub(super) const REQUEST_PATIENCE: Duration = Duration::from_secs(10);
/// A dead worker's transaction can block a read until the broker times it out.
pub(super) const TRANSACTION_PATIENCE: Duration = Duration::from_secs(90);

/// The full names of a pipeline's topics, both ways.
#[derive(Clone)]
pub(super) struct Names(BTreeMap<Topic, String>);

impl Names {
    pub(super) fn new(cluster: &Cluster, topology: &Topology) -> Self {
        Self(topology.0.keys().map(|&topic| (topic, cluster.topic(topic))).collect())
    }

    pub(super) fn of(&self, topic: Topic) -> &str {
        self.0.get(&topic).map_or("", String::as_str)
    }

    pub(super) fn topic(&self, name: &str) -> Option<Topic> {
        self.0.iter().find(|(_, known)| *known == name).map(|(&topic, _)| topic)
    }

    pub(super) fn list(
        &self,
        offsets: impl IntoIterator<Item = (Partition, Offset)>,
    ) -> KafkaResult<TopicPartitionList> {
        let mut list = TopicPartitionList::new();
        for (partition, offset) in offsets {
            list.add_partition_offset(self.of(partition.topic), partition.number, offset)?;
        }
        Ok(list)
    }

    pub(super) fn list_at(&self, offsets: &[(Partition, i64)]) -> KafkaResult<TopicPartitionList> {
        self.list(offsets.iter().map(|&(partition, offset)| (partition, Offset::Offset(offset))))
    }

    pub(super) fn list_of(
        &self,
        partitions: &[Partition],
        offset: Offset,
    ) -> KafkaResult<TopicPartitionList> {
        self.list(partitions.iter().map(|&partition| (partition, offset)))
    }

    /// The entries of a list that have a real offset.
    pub(super) fn offsets(&self, list: &TopicPartitionList) -> KafkaResult<BTreeMap<Partition, i64>> {
        let mut offsets = BTreeMap::new();
        for entry in list.elements() {
            entry.error()?;
            if let (Some(topic), Offset::Offset(offset)) = (self.topic(entry.topic()), entry.offset()) {
                offsets.insert(topic.partition(entry.partition()), offset);
            }
        }
        Ok(offsets)
    }

    /// Where these partitions begin or end, in one request a broker.
    pub(super) fn bounds<C: ConsumerContext>(
        &self,
        consumer: &BaseConsumer<C>,
        partitions: &[Partition],
        which: Offset,
        patience: Duration,
    ) -> KafkaResult<BTreeMap<Partition, i64>> {
        if partitions.is_empty() {
            return Ok(BTreeMap::new());
        }
        let mut is_first = true;
        retrying(patience, || {
            // librdkafka keeps asking the leader that it knows for a topic that it neither reads nor writes.
            if !std::mem::take(&mut is_first) {
                for same_topic in partitions.chunk_by(|a, b| a.topic == b.topic) {
                    metadata::partition_count(consumer, self.of(same_topic[0].topic))?;
                }
            }
            let offsets = self
                .offsets(&consumer.offsets_for_times(self.list_of(partitions, which)?, ATTEMPT_PATIENCE)?)?;
            let is_whole = offsets.len() == partitions.len();
            is_whole.then_some(offsets).ok_or(KafkaError::OffsetFetch(RDKafkaErrorCode::OffsetNotAvailable))
        })
    }

    /// Where the group of `member` stands in these partitions. `ends` must see beyond open transactions.
    pub(super) fn standing<C: ConsumerContext>(
        &self,
        member: &BaseConsumer<C>,
        ends: &BaseConsumer<Complaints>,
        partitions: &[Partition],
        patience: Duration,
    ) -> KafkaResult<Vec<Offsets>> {
        if partitions.is_empty() {
            return Ok(Vec::new());
        }
        // Under `read_committed` librdkafka asks for stable offsets, and retries while a transaction is open.
        let committed =
            self.offsets(&member.committed_offsets(self.list_of(partitions, Offset::Invalid)?, patience)?)?;
        let bounds = |which| self.bounds(ends, partitions, which, REQUEST_PATIENCE);
        let (first, end) = (bounds(Offset::Beginning)?, bounds(Offset::End)?);
        let offsets = |it| Offsets { first: first[it], end: end[it], committed: committed.get(it).copied() };
        Ok(partitions.iter().map(offsets).collect())
    }
}

/// A consumer whose end offsets lie beyond open transactions. It reads aborted records too.
pub(super) fn uncommitted_reader(cluster: &Cluster) -> Result<BaseConsumer<Complaints>, Error> {
    let mut config = cluster.reader_config();
    config.set("isolation.level", "read_uncommitted").set("fetch.wait.max.ms", "100");
    config.create_with_context(cluster.complaints.clone()).map_err(unusable_properties)
}

/// `now` stands for its arrival where the topic does not keep that.
#[inline]
pub(super) fn incoming<'a>(
    message: &'a BorrowedMessage<'_>,
    from: Partition,
    now: Timestamp,
) -> Incoming<'a> {
    let timestamp = message.timestamp();
    let stamp = Timestamp::from_millis(timestamp.to_millis().unwrap_or(0));
    let is_arrival = matches!(timestamp, rdkafka::Timestamp::LogAppendTime(1..));
    Incoming {
        from,
        offset: message.offset(),
        value: message.payload().unwrap_or_default(),
        arrived: if is_arrival { stamp } else { now },
        stamp,
    }
}

/// librdkafka recovers from other errors by itself, such as an address that does not answer.
pub(super) fn ends_consumer(cause: &KafkaError) -> bool {
    use RDKafkaErrorCode::{AutoOffsetReset, Fatal, FencedInstanceId, OffsetOutOfRange};
    matches!(cause, KafkaError::MessageConsumptionFatal(_))
        || matches!(
            cause.rdkafka_error_code(),
            Some(AutoOffsetReset | OffsetOutOfRange | Fatal | FencedInstanceId)
        )
}

/// Whether an ACL is missing, which waiting does not cure.
pub(super) fn is_forbidden(cause: &KafkaError) -> bool {
    use RDKafkaErrorCode::{GroupAuthorizationFailed, TopicAuthorizationFailed};
    matches!(cause.rdkafka_error_code(), Some(GroupAuthorizationFailed | TopicAuthorizationFailed))
}
