//! One step's consumer and producer on a real broker.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use geocert_schemas::Timestamp;
use geocert_schemas::output::Envelope;
use rdkafka::admin::AdminClient;
use rdkafka::consumer::{BaseConsumer, CommitMode, Consumer};
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode};
use rdkafka::producer::Producer;
use rdkafka::{Message, Offset, TopicPartitionList};

use super::bounded::{Abandonable, apart};
use super::cluster::{Cluster, Complaints, admin_client};
use super::member::{Member, group_name};
use super::metadata::ATTEMPT_PATIENCE;
use super::reader::{
    Names, REQUEST_PATIENCE, TRANSACTION_PATIENCE, ends_consumer, incoming, is_forbidden, uncommitted_reader,
};
use super::tails::TailReader;
use super::trimmer::Trimmer;
use super::writer::Writer;
use crate::backend::contract::Identity;
use crate::backend::error::Error;
use crate::backend::link::{Delivery, Failure, Incoming, Link, Offsets, Outgoing, Peek, Rebalance, Tail};
use crate::topic::{Partition, Step, Topology};

/// A dead worker's open transaction stalls its readers until it times out.
const TRANSACTION_TIMEOUT: Duration = Duration::from_secs(10);
/// A producer keeps asking a coordinator that has died. So one that gets no answer for this long is replaced.
const COORDINATOR_PATIENCE: Duration = Duration::from_secs(3);
/// Kafka's default `transaction.max.timeout.ms`.
const MAX_TRANSACTION_TIMEOUT: Duration = Duration::from_secs(900);
/// librdkafka waits in silence on brokers that lack the `consumer` group protocol.
const JOIN_PATIENCE: Duration = Duration::from_secs(15);
/// What the Kafka binding of CloudEvents calls structured mode.
const CLOUDEVENTS_TYPE: &str = "application/cloudevents+json; charset=UTF-8";

/// What the links of one worker have in common.
pub(super) struct Common {
    pub(super) cluster: Cluster,
    pub(super) names: Names,
    /// Asks where partitions begin and end.
    pub(super) ends: BaseConsumer<Complaints>,
    admin: AdminClient<Complaints>,
    /// Unless the `consumer` group protocol is asked for, and the brokers have not refused it.
    is_classic: AtomicBool,
}

impl Common {
    pub(super) fn new(cluster: &Cluster, names: Names) -> Result<Self, Error> {
        let asks_consumer =
            cluster.property("group.protocol").is_some_and(|it| it.eq_ignore_ascii_case("consumer"));
        Ok(Self {
            cluster: cluster.clone(),
            names,
            ends: uncommitted_reader(cluster)?,
            admin: admin_client(cluster)?,
            is_classic: AtomicBool::new(!asks_consumer),
        })
    }
}

pub(super) struct KafkaLink {
    common: Arc<Common>,
    names: Names,
    step: Step,
    /// With exactly-once delivery.
    transactional_id: Option<String>,
    member: Abandonable<Member>,
    /// Under the `consumer` protocol, until its group has answered.
    joining_since: Option<Instant>,
    writer: Writer,
    stretch: u32,
    /// Kept while it is in use, from one poll to the next.
    tails: Option<TailReader>,
    trimmer: Trimmer,
}

/// A producer whose commits get `stretch` times the usual time. It fences any other with its id.
fn start_writer(
    cluster: &Cluster,
    step: Step,
    transactional_id: Option<&str>,
    stretch: u32,
) -> Result<Writer, Failure> {
    let asked = cluster.property("transaction.timeout.ms").and_then(|millis| millis.parse().ok());
    let usual = asked.map_or(TRANSACTION_TIMEOUT, Duration::from_millis);
    let timeout = usual.saturating_mul(stretch).min(MAX_TRANSACTION_TIMEOUT.max(usual));
    let socket_ms = timeout.as_millis().min(300_000).to_string();
    let mut defaults = vec![("socket.timeout.ms", &*socket_ms)];
    // Inner records and state are mostly hashes and floats, which take long to compress and shrink little.
    defaults.extend((!step.publishes()).then_some(("compression.type", "none")));
    let mut config = cluster.producer_config(&defaults);
    if let Some(id) = transactional_id {
        config.set("transactional.id", id).set("transaction.timeout.ms", timeout.as_millis().to_string());
    }
    let writer = Writer::new(cluster, &config, timeout + ATTEMPT_PATIENCE);
    let writer = writer.map_err(|cause| Failure::Fatal(cause.to_string()))?;
    if transactional_id.is_some() {
        writer.producer.init_transactions(REQUEST_PATIENCE).map_err(|cause| failure_to_start(&cause))?;
    }
    Ok(writer)
}

impl KafkaLink {
    pub(super) fn connect(
        common: &Arc<Common>,
        step: Step,
        delivery: Delivery,
        identity: &Identity,
        topology: &Topology,
    ) -> Result<Self, Failure> {
        let cluster = &common.cluster;
        let transactional_id = (delivery == Delivery::ExactlyOnce)
            .then(|| format!("{}.{}", group_name(cluster, step), identity.name));
        let writer = start_writer(cluster, step, transactional_id.as_deref(), 1)?;
        // A static member is handed its old partitions with no rebalance, even if the topics' have changed.
        let counts = step.inputs().iter().map(|&topic| format!(".{}", topology.count(topic)));
        let instance_id = identity.is_static.then(|| identity.name.clone() + &counts.collect::<String>());
        let is_classic = common.is_classic.load(Ordering::Relaxed);
        Ok(Self {
            joining_since: (!is_classic).then(Instant::now),
            common: Arc::clone(common),
            names: common.names.clone(),
            step,
            transactional_id,
            member: Abandonable::new(Member::join(cluster, step, instance_id, is_classic)?),
            writer,
            stretch: 1,
            tails: None,
            trimmer: Trimmer::default(),
        })
    }

    fn replace_writer(&mut self) -> Result<(), Failure> {
        self.writer =
            start_writer(&self.common.cluster, self.step, self.transactional_id.as_deref(), self.stretch)?;
        Ok(())
    }

    fn with_tails<T>(
        &mut self,
        doing: &str,
        read: impl FnOnce(&TailReader, &BaseConsumer<Complaints>) -> KafkaResult<T>,
    ) -> Result<T, Failure> {
        let Common { cluster, names, ends, .. } = &*self.common;
        let tails = match &self.tails {
            Some(tails) => tails,
            None => self
                .tails
                .insert(TailReader::new(cluster, names).map_err(|it| Failure::Fatal(it.to_string()))?),
        };
        read(tails, ends).map_err(|cause| Failure::restart(doing, cause))
    }

    /// Brokers that have both protocols allow both in one group.
    fn fall_back(&self) -> Failure {
        self.common.is_classic.store(true, Ordering::Relaxed);
        Failure::Restart(
            "the brokers do not answer to group.protocol=consumer, so the classic one is used".to_owned(),
        )
    }

    fn failure_to_read(&self, cause: &KafkaError) -> Failure {
        match self.member.consumer.client().fatal_error() {
            Some(_) if self.joining_since.is_some() => self.fall_back(),
            Some((_, reason)) => Failure::restart("read", reason),
            None => Failure::restart("read", cause),
        }
    }

    /// A record was refused. In a transaction an abort undoes it; outside one, order is lost.
    fn refused(&self, cause: &KafkaError) -> Failure {
        match self.transactional_id {
            Some(_) => Failure::Aborted(format!("the broker did not take a record: {cause}")),
            None => Failure::restart("write a record", cause),
        }
    }
}

fn failure_to_start(cause: &KafkaError) -> Failure {
    match cause.rdkafka_error_code() {
        Some(RDKafkaErrorCode::UnsupportedFeature) => {
            Failure::Fatal(format!("the broker has no transactions; use --delivery at-least-once ({cause})"))
        }
        Some(RDKafkaErrorCode::TransactionalIdAuthorizationFailed) => {
            Failure::Fatal(format!("cannot start transactions: {cause}"))
        }
        _ => Failure::restart("start transactions", cause),
    }
}

impl Link for KafkaLink {
    fn now(&self) -> Timestamp {
        Timestamp::now()
    }

    fn poll(
        &mut self,
        wait: Duration,
        each: &mut dyn FnMut(Incoming<'_>) -> ControlFlow<()>,
    ) -> Result<Option<Rebalance>, Failure> {
        self.tails = None;
        let (started, started_at) = (Instant::now(), Timestamp::now());
        while let Some(left) = wait.checked_sub(started.elapsed()) {
            // librdkafka counts whole milliseconds, and the crate would spin through the last one.
            match self.member.consumer.poll(left.max(Duration::from_millis(1))) {
                Some(Ok(message)) => {
                    let Some(from) = self.member.input(message.topic(), message.partition()) else {
                        continue;
                    };
                    if each(incoming(&message, from, started_at)).is_break() {
                        break;
                    }
                }
                Some(Err(cause)) if ends_consumer(&cause) || is_forbidden(&cause) => {
                    return Err(self.failure_to_read(&cause));
                }
                Some(Err(cause)) => self.common.cluster.complaints.note(&cause.to_string()),
                None => break,
            }
        }
        let rebalance = self.member.take_rebalance();
        self.joining_since.take_if(|_| rebalance.is_some());
        if self.joining_since.is_some_and(|since| since.elapsed() > JOIN_PATIENCE) {
            return Err(self.fall_back());
        }
        Ok(rebalance)
    }

    fn offsets(&mut self, partitions: &[Partition]) -> Result<Vec<Offsets>, Failure> {
        let offsets =
            self.names.standing(&self.member.consumer, &self.common.ends, partitions, TRANSACTION_PATIENCE);
        offsets.map_err(|cause| Failure::restart("fetch the committed offsets", cause))
    }

    fn tail(&mut self, changelog: Partition, span: i64) -> Result<Tail, Failure> {
        self.with_tails("read a changelog", |tails, ends| tails.tail(ends, changelog, span))
    }

    fn peek(&mut self, partition: Partition, offset: i64) -> Result<Peek, Failure> {
        self.with_tails("look up what was last read", |tails, ends| tails.peek(ends, partition, offset))
    }

    fn accept(&mut self, starts: &[(Partition, i64)]) -> Result<(), Failure> {
        self.member.answer_rebalance(self.names.list_at(starts))?;
        // A pause outlasts the assignment in which it was made.
        let resumed = self.names.list_at(starts).and_then(|list| self.member.consumer.resume(&list));
        resumed.map_err(|cause| Failure::restart("resume a partition", cause))
    }

    fn release(&mut self, partitions: &[Partition]) -> Result<(), Failure> {
        self.member.answer_rebalance(self.names.list_of(partitions, Offset::Invalid))
    }

    fn set_paused(&mut self, partition: Partition, paused: bool) -> Result<(), Failure> {
        let change = |list: TopicPartitionList| {
            if paused { self.member.consumer.pause(&list) } else { self.member.consumer.resume(&list) }
        };
        self.names
            .list_of(&[partition], Offset::Invalid)
            .and_then(change)
            .map_err(|cause| Failure::restart("pause or resume a partition", cause))
    }

    fn positions(&mut self) -> Result<Vec<(Partition, i64)>, Failure> {
        let positions = self.member.consumer.position().and_then(|list| self.names.offsets(&list));
        Ok(positions
            .map_err(|cause| Failure::restart("find the consumer's position", cause))?
            .into_iter()
            .collect())
    }

    fn stretch(&mut self, times: u32) -> Result<(), Failure> {
        if std::mem::replace(&mut self.stretch, times) == times { Ok(()) } else { self.replace_writer() }
    }

    fn begin_transaction(&mut self) -> Result<(), Failure> {
        let begun = self.writer.producer.begin_transaction();
        begun.map_err(|cause| Failure::Aborted(format!("cannot begin a transaction: {cause}")))
    }

    fn send(&mut self, record: Outgoing<'_>) -> Result<(), Failure> {
        let is_event = record.topic.envelope(&self.common.cluster.settings) == Some(Envelope::CloudEvents);
        self.writer
            .send(self.names.of(record.topic), record, is_event.then_some(CLOUDEVENTS_TYPE))
            .map_err(|cause| self.refused(&cause))
    }

    fn flush(&mut self) -> Result<(), Failure> {
        self.writer.flush().map_err(|cause| self.refused(&cause))
    }

    fn stage_offsets(&mut self, offsets: &[(Partition, i64)]) -> Result<(), Failure> {
        let group = self
            .member
            .consumer
            .group_metadata()
            .ok_or_else(|| Failure::Restart("the consumer has left its group".to_owned()))?;
        let (list, producer) = (self.names.list_at(offsets), Arc::clone(&self.writer.producer));
        let patience = self.writer.patience;
        // librdkafka can wait for this without limit when a broker restarts. The next producer fences this one.
        let staged = apart(move || {
            list.and_then(|list| producer.send_offsets_to_transaction(&list, &group, patience))
        });
        // The request queues behind the records, so its own time starts after theirs.
        let flushed = self.flush();
        let wait = if flushed.is_ok() { self.stretch * COORDINATOR_PATIENCE } else { Duration::ZERO };
        match staged.recv_timeout(wait) {
            Ok(Ok(())) => flushed,
            Ok(Err(cause)) => {
                Err(Failure::Aborted(format!("cannot add the offsets to a transaction: {cause}")))
            }
            Err(_) => {
                flushed.and(Err(Failure::Aborted("the offsets' coordinator did not answer".to_owned())))
            }
        }
    }

    fn commit_transaction(&mut self) -> Result<(), Failure> {
        self.writer.producer.commit_transaction(self.writer.patience).map_err(|cause| match &cause {
            // Only when librdkafka asks for an abort is it certain that nothing was committed.
            KafkaError::Transaction(error) if error.txn_requires_abort() => {
                Failure::Aborted(format!("cannot commit a transaction: {cause}"))
            }
            _ => Failure::restart("commit a transaction", cause),
        })
    }

    fn abort_transaction(&mut self) -> Result<(), Failure> {
        // An abort waits for every record's answer. A fresh producer ends the transaction without.
        let _refused_records = self.writer.check();
        let is_answered = self.writer.producer.in_flight_count() == 0;
        if is_answered && self.writer.producer.abort_transaction(COORDINATOR_PATIENCE).is_ok() {
            return Ok(());
        }
        self.replace_writer()
    }

    fn commit_offsets(&mut self, offsets: &[(Partition, i64)]) -> Result<(), Failure> {
        use RDKafkaErrorCode::{IllegalGeneration, RebalanceInProgress};
        self.names
            .list_at(offsets)
            .and_then(|list| self.member.consumer.commit(&list, CommitMode::Sync))
            .map_err(|cause| match cause.rdkafka_error_code() {
                Some(RebalanceInProgress | IllegalGeneration) => {
                    Failure::Aborted(format!("cannot commit the offsets: {cause}"))
                }
                _ => Failure::restart("commit the offsets", cause),
            })
    }

    fn trim(&mut self, partition: Partition, before: i64) {
        self.trimmer.trim(&self.common.admin, &self.names, partition, before);
    }

    fn trimmed(&mut self, wait: Duration) -> Option<Result<(), String>> {
        self.trimmer.next_answer(wait)
    }
}
