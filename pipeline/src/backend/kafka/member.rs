//! One step's consumer, as a member of its group.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use rdkafka::config::{ClientConfig, RDKafkaLogLevel};
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext, RebalanceProtocol};
use rdkafka::error::{KafkaError, KafkaResult};
use rdkafka::types::RDKafkaRespErr;
use rdkafka::{ClientContext, TopicPartitionList};

use super::cluster::{Cluster, Complaints, SOCKET_TIMEOUT_MS, unusable_properties};
use crate::backend::link::{Failure, Rebalance};
use crate::topic::{Partition, Step, Topic};

const DEFAULTS: [(&str, &str); 9] = [
    ("enable.auto.commit", "false"),
    ("isolation.level", "read_committed"),
    // Left to librdkafka, a gap in the input would be passed over in silence.
    ("auto.offset.reset", "error"),
    // A restore can wait for a dead worker's transaction between two polls.
    ("max.poll.interval.ms", "300000"),
    ("fetch.wait.max.ms", "50"),
    ("fetch.queue.backoff.ms", "10"),
    ("fetch.error.backoff.ms", "100"),
    ("queued.max.messages.kbytes", "16384"),
    ("socket.timeout.ms", SOCKET_TIMEOUT_MS),
];

/// Under the `consumer` protocol these are the broker's to set, and librdkafka refuses them.
const CLASSIC_DEFAULTS: [(&str, &str); 3] = [
    // Only the partitions that move lose their state.
    ("partition.assignment.strategy", "cooperative-sticky"),
    ("session.timeout.ms", "10000"),
    ("heartbeat.interval.ms", "500"),
];

pub(super) fn group_name(cluster: &Cluster, step: Step) -> String {
    format!("{}.{}", cluster.prefix, step.code())
}

pub(super) fn config(cluster: &Cluster, is_classic: bool) -> ClientConfig {
    let mut config;
    if is_classic {
        config = cluster.config(&[&DEFAULTS[..], &CLASSIC_DEFAULTS].concat());
        config.set("group.protocol", "classic").remove("group.remote.assignor");
    } else {
        config = cluster.config(&DEFAULTS);
        CLASSIC_DEFAULTS.iter().for_each(|(key, _)| _ = config.remove(key));
    }
    config
}

/// Hands rebalances to the worker, which answers once it has restored or committed.
pub(super) struct Membership {
    complaints: Complaints,
    pending: Mutex<Option<(RDKafkaRespErr, TopicPartitionList)>>,
    is_closing: AtomicBool,
}

impl ClientContext for Membership {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, message: &str) {
        self.complaints.log(level, facility, message);
    }

    fn error(&self, error: KafkaError, reason: &str) {
        self.complaints.error(error, reason);
    }
}

impl ConsumerContext for Membership {
    fn rebalance(
        &self,
        consumer: &BaseConsumer<Self>,
        event: RDKafkaRespErr,
        partitions: &mut TopicPartitionList,
    ) {
        if self.is_closing.load(Ordering::Relaxed) {
            let _closing_anyway = answer(consumer, event, partitions);
        } else {
            *self.pending.lock().unwrap_or_else(PoisonError::into_inner) = Some((event, partitions.clone()));
        }
    }
}

fn answer(
    consumer: &BaseConsumer<Membership>,
    event: RDKafkaRespErr,
    partitions: &TopicPartitionList,
) -> KafkaResult<()> {
    let is_assignment = event == RDKafkaRespErr::RD_KAFKA_RESP_ERR__ASSIGN_PARTITIONS;
    match (consumer.rebalance_protocol(), is_assignment) {
        (RebalanceProtocol::Cooperative, true) => consumer.incremental_assign(partitions),
        (RebalanceProtocol::Cooperative, false) => consumer.incremental_unassign(partitions),
        (_, true) => consumer.assign(partitions),
        (_, false) => consumer.unassign(),
    }
}

pub(super) struct Member {
    pub(super) consumer: BaseConsumer<Membership>,
    /// The names of the step's inputs, which every record is matched against.
    inputs: Vec<(String, Topic)>,
    /// The rebalance that the worker has been given and has yet to answer.
    unanswered: Option<(RDKafkaRespErr, TopicPartitionList)>,
}

impl Member {
    pub(super) fn join(
        cluster: &Cluster,
        step: Step,
        instance_id: Option<String>,
        is_classic: bool,
    ) -> Result<Self, Failure> {
        let mut config = config(cluster, is_classic);
        config
            .set("group.id", group_name(cluster, step))
            .extend(instance_id.map(|id| ("group.instance.id".to_owned(), id)));
        let membership = Membership {
            complaints: cluster.complaints.clone(),
            pending: Mutex::new(None),
            is_closing: AtomicBool::new(false),
        };
        let consumer = config.create_with_context(membership);
        let member = Self {
            consumer: consumer.map_err(|cause| Failure::Fatal(unusable_properties(cause).to_string()))?,
            inputs: step.inputs().iter().map(|&topic| (cluster.topic(topic), topic)).collect(),
            unanswered: None,
        };
        let topics: Vec<&str> = member.inputs.iter().map(|(name, _)| name.as_str()).collect();
        member.consumer.subscribe(&topics).map_err(|cause| Failure::restart("subscribe", cause))?;
        Ok(member)
    }

    #[inline]
    pub(super) fn input(&self, name: &str, number: i32) -> Option<Partition> {
        self.inputs.iter().find(|(known, _)| known == name).map(|(_, topic)| topic.partition(number))
    }

    fn take_pending(&self) -> Option<(RDKafkaRespErr, TopicPartitionList)> {
        self.consumer.context().pending.lock().unwrap_or_else(PoisonError::into_inner).take()
    }

    pub(super) fn take_rebalance(&mut self) -> Option<Rebalance> {
        let (event, list) = self.take_pending()?;
        let partitions =
            list.elements().iter().filter_map(|entry| self.input(entry.topic(), entry.partition())).collect();
        self.unanswered = Some((event, list));
        Some(match event {
            RDKafkaRespErr::RD_KAFKA_RESP_ERR__ASSIGN_PARTITIONS => Rebalance::Assigned(partitions),
            _ if self.consumer.assignment_lost() => Rebalance::Lost(partitions),
            _ => Rebalance::Revoked(partitions),
        })
    }

    pub(super) fn answer_rebalance(&mut self, list: KafkaResult<TopicPartitionList>) -> Result<(), Failure> {
        let Some((event, _)) = self.unanswered.take() else { return Ok(()) };
        list.and_then(|list| answer(&self.consumer, event, &list))
            .map_err(|cause| Failure::restart("follow a rebalance", cause))
    }
}

impl Drop for Member {
    /// Closing waits for every rebalance to be answered.
    fn drop(&mut self) {
        self.consumer.context().is_closing.store(true, Ordering::Relaxed);
        for (event, partitions) in self.unanswered.take().into_iter().chain(self.take_pending()) {
            let _closing_anyway = answer(&self.consumer, event, &partitions);
        }
    }
}

#[cfg(test)]
mod tests {
    use geocert_schemas::Settings;

    use super::*;

    #[test]
    fn either_group_protocol_gets_only_the_properties_that_it_takes() {
        let properties = [("group.protocol", "consumer"), ("session.timeout.ms", "6000")];
        let properties = properties.map(|(key, value)| (key.to_owned(), value.to_owned()));
        let cluster = Cluster::new("127.0.0.1:1", "test", &Settings::default(), properties).unwrap();
        for (is_classic, protocol, timeout) in [(true, "classic", Some("6000")), (false, "consumer", None)] {
            let mut config = config(&cluster, is_classic);
            assert_eq!(
                (config.get("group.protocol"), config.get("session.timeout.ms")),
                (Some(protocol), timeout)
            );
            config.set("group.id", "test").create::<BaseConsumer>().unwrap();
        }
    }
}
