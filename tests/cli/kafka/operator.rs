//! What an operator does to a pipeline's topics, groups and cluster.

use std::process::Command;

use futures::executor::block_on;
use rdkafka::admin::{
    AdminClient, AdminOptions, ConfigSource, NewPartitions, NewTopic, ResourceSpecifier, TopicReplication,
};
use rdkafka::client::DefaultClientContext;
use rdkafka::metadata::Metadata;

use crate::broker::{Broker, Need, PATIENCE, eventually};
use crate::harness::{Finished, announce};

/// Topics and groups are named without the pipeline's prefix.
pub struct Operator {
    admin: AdminClient<DefaultClientContext>,
    prefix: String,
}

impl Operator {
    pub fn of(broker: &Broker) -> Self {
        Self { admin: broker.cluster().config(&[]).create().unwrap(), prefix: broker.prefix.clone() }
    }

    fn name(&self, name: &str) -> String {
        format!("{}.{name}", self.prefix)
    }

    pub fn metadata(&self) -> Metadata {
        eventually("the cluster's metadata", || self.admin.inner().fetch_metadata(None, PATIENCE / 100).ok())
    }

    fn await_partitions(&self, topic: &str, count: usize) {
        eventually("the change to show", || {
            let metadata = self.metadata();
            let found = metadata.topics().iter().find(|it| it.name() == self.name(topic));
            (found.map_or(0, |it| it.partitions().len()) == count).then_some(())
        });
    }

    pub fn delete_topic(&self, topic: &str) {
        block_on(self.admin.delete_topics(&[&self.name(topic)], &AdminOptions::new()))
            .unwrap()
            .remove(0)
            .unwrap();
        self.await_partitions(topic, 0);
    }

    pub fn create_topic(&self, topic: &str, partitions: usize) {
        let name = self.name(topic);
        let new = NewTopic::new(&name, partitions as i32, TopicReplication::Fixed(1));
        block_on(self.admin.create_topics([&new], &AdminOptions::new())).unwrap().remove(0).unwrap();
        self.await_partitions(topic, partitions);
    }

    pub fn grow_topic(&self, topic: &str, partitions: usize) {
        let name = self.name(topic);
        let grown = NewPartitions::new(&name, partitions);
        block_on(self.admin.create_partitions([&grown], &AdminOptions::new())).unwrap().remove(0).unwrap();
        self.await_partitions(topic, partitions);
    }

    /// The broker does this to a group that has been empty for a week.
    pub fn delete_group(&self, step: &str) {
        eventually("the group to be empty", || {
            block_on(self.admin.delete_groups(&[&self.name(step)], &AdminOptions::new()))
                .unwrap()
                .remove(0)
                .ok()
        });
    }

    /// A setting that the topic has of its own.
    pub fn setting(&self, topic: &str, key: &str) -> String {
        let name = self.name(topic);
        let topic = ResourceSpecifier::Topic(&name);
        // The broker that is asked may not have heard of the topic yet.
        let described = eventually("the topic's settings", || {
            let described = block_on(self.admin.describe_configs([&topic], &AdminOptions::new()));
            described.unwrap().remove(0).ok().filter(|described| !described.entries.is_empty())
        });
        let own = described.get(key).filter(|entry| entry.source == ConfigSource::DynamicTopic);
        own.and_then(|entry| entry.value.clone()).unwrap_or_default()
    }
}

/// The program in `GEOCERT_TEST_CLUSTER`, which docs/contributing.md describes.
pub struct Controls(String);

impl Controls {
    /// Returns `None`, and says so, unless the environment has a cluster that may be harmed.
    pub fn start() -> Option<(Self, Broker)> {
        let Ok(program) = std::env::var("GEOCERT_TEST_CLUSTER") else {
            announce("SKIPPED, since GEOCERT_TEST_CLUSTER names no program that controls a cluster");
            return None;
        };
        let (controls, broker) = (Self(program), Broker::start(Need::ApacheKafka)?);
        controls.await_health(&broker);
        Some((controls, broker))
    }

    #[track_caller]
    pub fn run(&self, arguments: &str) {
        Finished::of(Command::new("sh").args(["-c", &format!("{} {arguments}", self.0)])).succeeded();
    }

    /// Waits until every broker is there, and every replica in sync.
    pub fn await_health(&self, broker: &Broker) {
        let operator = Operator::of(broker);
        eventually("the cluster to be whole", || {
            let metadata = operator.metadata();
            let mut partitions = metadata.topics().iter().flat_map(|topic| topic.partitions());
            let is_in_sync = partitions.all(|it| it.leader() >= 0 && it.isr().len() == it.replicas().len());
            (is_in_sync && metadata.brokers().len() == broker.address.split(',').count()).then_some(())
        });
    }
}
