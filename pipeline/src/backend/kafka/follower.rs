//! Follows output topics from their present ends, outside any group.

use std::time::Duration;

use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode};
use rdkafka::message::BorrowedMessage;
use rdkafka::{Message, Offset};

use super::admin::ensure_topics;
use super::cluster::{Cluster, Complaints, unusable_properties};
use super::metadata;
use super::reader::{Names, REQUEST_PATIENCE};
use crate::backend::contract::Feed;
use crate::backend::error::Error;
use crate::topic::{Topic, Topology};

/// A reader of the committed records that come from now on.
pub struct Follower {
    consumer: BaseConsumer<Complaints>,
    names: Names,
    followed: Topology,
}

impl Follower {
    /// Starts at the topics' ends. They, and the input topics, are created if missing.
    pub fn new(cluster: &Cluster, topics: &[Topic]) -> Result<Self, Error> {
        let mut followed = ensure_topics(
            cluster,
            &[topics, &[Topic::Raw, Topic::Trusted, Topic::Sightings]].concat(),
            None,
            REQUEST_PATIENCE,
        )?;
        followed.0.retain(|topic, _| topics.contains(topic));
        let mut config = cluster.reader_config();
        config.set("fetch.wait.max.ms", "50").set("fetch.queue.backoff.ms", "10");
        let consumer = config.create_with_context(cluster.complaints.clone()).map_err(unusable_properties)?;
        let follower = Self { consumer, names: Names::new(cluster, &followed), followed };
        let Self { consumer, names, followed } = &follower;
        let ends = names.bounds(consumer, &followed.partitions(topics), Offset::End, REQUEST_PATIENCE);
        let assigned = ends.and_then(|ends| {
            consumer.incremental_assign(&names.list_at(&ends.into_iter().collect::<Vec<_>>())?)
        });
        assigned.map_err(|cause| Error::failed("follow the output topics", cause))?;
        Ok(follower)
    }

    /// The next record, if one comes in time. librdkafka logs errors, and recovers from them.
    pub fn poll(&self, wait: Duration) -> Option<BorrowedMessage<'_>> {
        self.consumer.poll(wait)?.ok()
    }

    /// Gives `each` the topic and the value of the next record, if one comes in time.
    pub fn receive(&self, wait: Duration, each: impl FnOnce(Topic, &[u8])) {
        if let Some(message) = self.poll(wait)
            && let Some((topic, value)) = self.names.topic(message.topic()).zip(message.payload())
        {
            each(topic, value);
        }
    }

    fn follow_partition_counts(&mut self) -> KafkaResult<()> {
        for (topic, count) in &mut self.followed.0 {
            let present = metadata::partition_count(&self.consumer, self.names.of(*topic))?;
            if present > *count {
                let gained: Vec<_> = (*count..present).map(|number| topic.partition(number)).collect();
                self.consumer.incremental_assign(&self.names.list_of(&gained, Offset::Beginning)?)?;
            } else if (1..*count).contains(&present) {
                let lost: Vec<_> = (present..*count).map(|number| topic.partition(number)).collect();
                self.consumer.incremental_unassign(&self.names.list_of(&lost, Offset::Invalid)?)?;
            }
            if present == 0 {
                return Err(KafkaError::MetadataFetch(RDKafkaErrorCode::UnknownTopicOrPartition));
            }
            *count = present;
        }
        Ok(())
    }
}

impl Feed for Follower {
    fn next(&mut self, wait: Duration, each: &mut dyn FnMut(Topic, &[u8])) {
        self.receive(wait, each);
    }

    fn refresh(&mut self) -> Result<(), Error> {
        self.follow_partition_counts().map_err(|cause| Error::failed("follow the output topics", cause))
    }
}
