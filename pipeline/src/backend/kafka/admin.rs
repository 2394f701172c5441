//! Creating, finding and resetting a pipeline's topics.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use futures::executor::block_on;
use rdkafka::admin::{AdminClient, AdminOptions, NewTopic, TopicReplication, TopicResult};
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::error::{KafkaResult, RDKafkaErrorCode};
use rdkafka::groups::GroupInfo;
use rdkafka::metadata::Metadata;

use super::cluster::{Cluster, Complaints, admin_client};
use super::member::group_name;
use super::metadata::{self, ATTEMPT_PATIENCE, retrying};
use super::reader::{REQUEST_PATIENCE, uncommitted_reader};
use crate::backend::error::{Error, WAY_FORWARD};
use crate::topic::{Inner, NOTICES, Step, Topic, Topology};

/// The partitions of each topic, unless told otherwise: the most workers that one stage can use.
pub const DEFAULT_PARTITIONS: i32 = 6;
pub(super) const USUAL_REPLICAS: usize = 3;
const RETRY_PAUSE: Duration = Duration::from_millis(100);
/// Every worker sends a notice each second.
const NOTICE_PATIENCE: Duration = Duration::from_secs(2);

/// The settings without which a topic would lose what is still needed, whatever the brokers' defaults.
pub(super) fn needed_config(topic: Topic) -> &'static [(&'static str, &'static str)] {
    match topic {
        Topic::Inner(Inner::State(_)) => &[("cleanup.policy", "compact")],
        // What an entry has replaced stays for a week, since input that came before the change may still be unread.
        Topic::Devices => &[
            ("cleanup.policy", "compact"),
            ("min.compaction.lag.ms", "604800000"),
            ("message.timestamp.type", "LogAppendTime"),
        ],
        // Workers trim these behind each snapshot; until then nothing may go.
        Topic::Inner(inner) if inner != Inner::Notices => {
            &[("cleanup.policy", "delete"), ("retention.ms", "-1"), ("retention.bytes", "-1")]
        }
        _ => &[("cleanup.policy", "delete")],
    }
}

fn topic_config(topic: Topic, replicas: usize) -> Vec<(&'static str, &'static str)> {
    let usual: &[_] = match topic {
        // A device cannot forge the broker's time, so its clock is checked against that.
        Topic::Raw | Topic::Trusted | Topic::Sightings => &[("message.timestamp.type", "LogAppendTime")],
        // Otherwise so small a topic might never be compacted, and a forgotten name would stay.
        Topic::Devices => &[("max.compaction.lag.ms", "1209600000"), ("segment.ms", "86400000")],
        Topic::Inner(Inner::Notices) => &[("retention.ms", "600000"), ("segment.ms", "600000")],
        Topic::Inner(_) => {
            &[("segment.bytes", "67108864"), ("segment.ms", "3600000"), ("max.message.bytes", "1048588")]
        }
        _ => &[],
    };
    // A write outlives one broker where the topic can also be written without one.
    let in_sync = ("min.insync.replicas", if replicas > 2 { "2" } else { "1" });
    [needed_config(topic), usual, &[in_sync]].concat()
}

pub(super) struct Admin<'a> {
    cluster: &'a Cluster,
    pub(super) client: AdminClient<Complaints>,
    /// For metadata. Unlike the admin client it can be polled, which brings out why a connection fails.
    consumer: BaseConsumer<Complaints>,
}

/// Every topic that is ready for use, with its partition count.
pub(super) fn ready_topics(metadata: &Metadata) -> BTreeMap<String, i32> {
    let ready =
        metadata.topics().iter().filter(|topic| topic.error().is_none() && !topic.partitions().is_empty());
    ready.map(|topic| (topic.name().to_owned(), topic.partitions().len() as i32)).collect()
}

/// The replica counts to try, in order.
fn replica_counts(asked: Option<usize>, metadata: &Metadata) -> Vec<usize> {
    if let Some(asked) = asked {
        return vec![asked];
    }
    // A broker that is down is not listed. KRaft still places replicas on it, and other topics may name it.
    let partitions = metadata.topics().iter().flat_map(|topic| topic.partitions());
    let widest = partitions.map(|partition| partition.replicas().len()).max().unwrap_or(0);
    (widest.max(metadata.brokers().len()).clamp(1, USUAL_REPLICAS)..=USUAL_REPLICAS).rev().collect()
}

impl<'a> Admin<'a> {
    pub(super) fn new(cluster: &'a Cluster) -> Result<Self, Error> {
        let client = admin_client(cluster)?;
        Ok(Self { cluster, client, consumer: uncommitted_reader(cluster)? })
    }

    pub(super) fn survey(&self, patience: Duration) -> Result<Metadata, Error> {
        // A large cluster's list takes a while.
        retrying(patience, || self.consumer.fetch_metadata(None, 2 * ATTEMPT_PATIENCE))
            .map_err(|cause| metadata::unreachable(self.cluster, &self.consumer, &cause))
    }

    /// Creates topics with the first replica count that the brokers allow.
    fn create(
        &self,
        topics: &[&(Topic, String)],
        partitions: i32,
        replica_counts: &[usize],
    ) -> Result<(), Error> {
        let Some((&replicas, fewer)) = replica_counts.split_first() else { return Ok(()) };
        let new: Vec<NewTopic<'_>> = (topics.iter())
            .map(|(topic, name)| NewTopic {
                name,
                num_partitions: if topic.is_single() { 1 } else { partitions },
                replication: TopicReplication::Fixed(replicas as i32),
                config: topic_config(*topic, replicas),
            })
            .collect();
        let results = block_on(self.client.create_topics(&new, &options()));
        let is_too_many =
            |it: &TopicResult| matches!(it, Err((_, RDKafkaErrorCode::InvalidReplicationFactor)));
        match (results.iter().flatten().any(is_too_many), fewer) {
            (false, _) => all_done("create", results, RDKafkaErrorCode::TopicAlreadyExists),
            (true, []) => Err(Error::Failed(format!(
                "cannot create the topics: too few brokers are there for {replicas} replicas; bring them back, \
                or ask for fewer with `stream.replicas` or `geocert topics create --replicas`"
            ))),
            (true, _) => self.create(topics, partitions, fewer),
        }
    }

    /// Groups of the `consumer` protocol are not listed, but their workers' notices show.
    fn hears_notices(&self) -> bool {
        let name = self.cluster.topic(NOTICES.topic);
        let end =
            || self.consumer.fetch_watermarks(&name, NOTICES.number, ATTEMPT_PATIENCE).ok().map(|it| it.1);
        end().is_some_and(|before| {
            std::thread::sleep(NOTICE_PATIENCE);
            end() > Some(before)
        })
    }

    /// Brokers learn of a change to the topics a moment after it is made.
    fn await_topics(
        &self,
        is_done: impl Fn(&BTreeMap<String, i32>) -> bool,
    ) -> Result<BTreeMap<String, i32>, Error> {
        let started = Instant::now();
        while started.elapsed() < REQUEST_PATIENCE {
            let topics = ready_topics(&self.survey(REQUEST_PATIENCE)?);
            if is_done(&topics) {
                return Ok(topics);
            }
            std::thread::sleep(RETRY_PAUSE);
        }
        Err(Error::Failed("the brokers do not show the change to the topics".to_owned()))
    }
}

fn options() -> AdminOptions {
    AdminOptions::new()
        .request_timeout(Some(3 * REQUEST_PATIENCE))
        .operation_timeout(Some(2 * REQUEST_PATIENCE))
}

fn all_done(
    doing: &str,
    results: KafkaResult<Vec<TopicResult>>,
    harmless: RDKafkaErrorCode,
) -> Result<(), Error> {
    let mut results = results.map_err(|cause| Error::failed(&format!("{doing} topics"), cause))?.into_iter();
    let failure = results.find_map(|result| result.err().filter(|&(_, code)| code != harmless));
    failure.map_or(Ok(()), |(name, code)| Err(Error::failed(&format!("{doing} topic {name}"), code)))
}

/// Creates what is missing, waiting up to `patience` for a broker, and returns what there is.
pub(super) fn ensure_topics(
    cluster: &Cluster,
    wanted: &[Topic],
    partitions: Option<i32>,
    patience: Duration,
) -> Result<Topology, Error> {
    let admin = Admin::new(cluster)?;
    let metadata = admin.survey(patience)?;
    let existing = ready_topics(&metadata);
    let wanted: Vec<(Topic, String)> = wanted.iter().map(|&topic| (topic, cluster.topic(topic))).collect();
    let claims = existing.get(&cluster.topic(Topic::Inner(Inner::Claims))).copied();
    if let Some((asked, present)) = partitions.zip(claims).filter(|(asked, present)| asked != present) {
        return Err(Error::Refused(format!(
            "the pipeline has {present} partitions, and its state would not fit {asked}. {WAY_FORWARD}"
        )));
    }
    let partitions = partitions
        .or(claims)
        .or_else(|| existing.get(&cluster.topic(Topic::Raw)).copied())
        .unwrap_or(DEFAULT_PARTITIONS);
    let missing: Vec<_> = wanted.iter().filter(|(_, name)| !existing.contains_key(name)).collect();
    if !missing.is_empty() {
        admin.create(&missing, partitions, &replica_counts(cluster.settings.stream.replicas, &metadata))?;
    }
    let existing = admin.await_topics(|topics| wanted.iter().all(|(_, name)| topics.contains_key(name)))?;
    Ok(Topology(wanted.iter().map(|(topic, name)| (*topic, existing[name])).collect()))
}

pub(crate) fn create_registry(cluster: &Cluster) -> Result<(), Error> {
    ensure_topics(cluster, &[Topic::Devices], None, REQUEST_PATIENCE).map(drop)
}

/// Creates the missing topics, and returns every topic's name and partition count.
pub fn create_topics(cluster: &Cluster, partitions: Option<i32>) -> Result<Vec<(String, i32)>, Error> {
    Ok(ensure_topics(cluster, &Topic::wanted(&cluster.settings), partitions, REQUEST_PATIENCE)?
        .0
        .into_iter()
        .map(|(topic, count)| (cluster.topic(topic), count))
        .collect())
}

/// Deletes the inner topics, and with them all state. The public topics, the places in them and
/// the record of what the tables hold are kept. Returns the names of the deleted topics.
pub fn reset_topics(cluster: &Cluster) -> Result<Vec<String>, Error> {
    let admin = Admin::new(cluster)?;
    let existing = ready_topics(&admin.survey(REQUEST_PATIENCE)?);
    let groups = admin
        .consumer
        .fetch_group_list(None, REQUEST_PATIENCE)
        .map_err(|cause| Error::failed("list the consumer groups", cause))?;
    let own_groups = Step::ALL.map(|step| group_name(cluster, step));
    let is_live = |group: &GroupInfo| {
        own_groups.iter().any(|own| own == group.name()) && !matches!(group.state(), "Empty" | "Dead")
    };
    if groups.groups().iter().any(is_live) || admin.hears_notices() {
        return Err(Error::Refused(
            "the pipeline still has workers; stop them, and allow 10 s for any that was killed".to_owned(),
        ));
    }
    let steps = Step::ALL.into_iter().filter(|step| step.reads_inner());
    let inner = steps
        .flat_map(|step| step.inputs().iter().copied().chain([step.changelog()]))
        .chain([Inner::Notices, Inner::Layout].map(Topic::Inner));
    let names: Vec<String> =
        inner.map(|topic| cluster.topic(topic)).filter(|name| existing.contains_key(name)).collect();
    if !names.is_empty() {
        let borrowed: Vec<&str> = names.iter().map(String::as_str).collect();
        all_done(
            "delete",
            block_on(admin.client.delete_topics(&borrowed, &options())),
            RDKafkaErrorCode::UnknownTopicOrPartition,
        )?;
        admin.await_topics(|topics| names.iter().all(|name| !topics.contains_key(name)))?;
    }
    Ok(names)
}
