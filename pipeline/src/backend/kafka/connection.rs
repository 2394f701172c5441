//! The clients that all the steps of one worker share.

use std::sync::Arc;
use std::time::{Duration, Instant};

use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::{Message, Offset};

use super::cluster::{Cluster, Complaints, SOCKET_TIMEOUT_MS};
use super::link::{Common, KafkaLink};
use super::metadata;
use super::reader::{Names, REQUEST_PATIENCE, uncommitted_reader};
use super::tails::TailReader;
use super::writer::Writer;
use crate::backend::contract::{Connection, Identity};
use crate::backend::error::Error;
use crate::backend::link::{Delivery, Failure, Link, Outgoing, Tail};
use crate::topic::{NOTICES, Partition, Step, Topic, Topology};

pub(super) struct KafkaConnection {
    pub(super) common: Arc<Common>,
    /// Apart from [`Common::ends`], whose requests would queue behind this one's long poll.
    notices: BaseConsumer<Complaints>,
    announcer: Writer,
}

impl KafkaConnection {
    pub(super) fn new(cluster: &Cluster, names: Names) -> Result<Self, Error> {
        // Notices are repeated, so one that cannot be sent soon is better dropped.
        let announcer = cluster.config(&[
            ("message.timeout.ms", "5000"),
            ("linger.ms", "2"),
            ("socket.timeout.ms", SOCKET_TIMEOUT_MS),
        ]);
        let connection = Self {
            common: Arc::new(Common::new(cluster, names)?),
            notices: uncommitted_reader(cluster)?,
            announcer: Writer::new(cluster, &announcer, Duration::ZERO)?,
        };
        let start =
            connection.common.names.list_at(&connection.end_offsets(&[NOTICES], 2 * REQUEST_PATIENCE)?);
        (start.and_then(|start| connection.notices.assign(&start)))
            .map_err(|cause| Error::failed("read the notices topic", cause))?;
        Ok(connection)
    }
}

impl Connection for KafkaConnection {
    fn join(
        &self,
        step: Step,
        delivery: Delivery,
        identity: &Identity,
        topology: &Topology,
    ) -> Result<Box<dyn Link>, Failure> {
        Ok(Box::new(KafkaLink::connect(&self.common, step, delivery, identity, topology)?))
    }

    fn survey(&self, topics: &[Topic]) -> Result<Topology, Error> {
        let Common { cluster, names, ends, .. } = &*self.common;
        let count = |&topic| Ok((topic, metadata::partition_count(ends, names.of(topic))?));
        let counts = topics.iter().map(count).collect::<Result<_, _>>();
        counts.map(Topology).map_err(|cause| metadata::unreachable(cluster, ends, &cause))
    }

    fn end_offsets(
        &self,
        partitions: &[Partition],
        patience: Duration,
    ) -> Result<Vec<(Partition, i64)>, Error> {
        let Common { names, ends, .. } = &*self.common;
        // It reads nothing, but its events would pile up.
        while ends.poll(Duration::ZERO).is_some() {}
        let offsets = names.bounds(ends, partitions, Offset::End, patience);
        Ok(offsets.map_err(|cause| Error::failed("find where the topics end", cause))?.into_iter().collect())
    }

    fn tail(&self, partition: Partition, span: i64) -> Result<Tail, Error> {
        let Common { cluster, names, ends, .. } = &*self.common;
        let read = TailReader::new(cluster, names)?.tail(ends, partition, span);
        read.map_err(|cause| Error::failed(&format!("read {}", names.of(partition.topic)), cause))
    }

    fn append(&self, record: Outgoing<'_>) -> Result<(), Error> {
        let Common { cluster, names, .. } = &*self.common;
        let writer = Writer::new(cluster, &cluster.producer_config(&[]), REQUEST_PATIENCE)?;
        let topic = names.of(record.topic);
        let written = writer.send(topic, record, None).and_then(|()| writer.flush());
        written.map_err(|cause| Error::failed(&format!("write to {topic}"), cause))
    }

    fn announce(&self, notice: &[u8]) {
        let topic = self.common.names.of(NOTICES.topic);
        let record = Outgoing {
            topic: NOTICES.topic,
            partition: Some(NOTICES.number),
            key: None,
            value: Some(notice),
        };
        let _lost_notice = self.announcer.send(topic, record, None);
    }

    fn listen(&self, period: Duration, each: &mut dyn FnMut(&[u8])) {
        let started = Instant::now();
        while let Some(left) = period.checked_sub(started.elapsed()) {
            let message = self.notices.poll(left).and_then(Result::ok);
            message.as_ref().and_then(Message::payload).into_iter().for_each(&mut *each);
        }
        let _lost_notices = self.announcer.check();
    }
}
