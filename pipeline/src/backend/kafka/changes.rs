//! The `devices` topic.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use geocert_schemas::Timestamp;
use rdkafka::consumer::BaseConsumer;
use rdkafka::{Message, Offset};

use super::cluster::{Cluster, Complaints};
use super::metadata::{partition_count, retrying};
use super::reader::{Names, REQUEST_PATIENCE, incoming, uncommitted_reader};
use super::tails::TailReader;
use super::writer::Writer;
use crate::backend::changes::{ChangeLog, Edit, News};
use crate::backend::error::Error;
use crate::backend::link::Outgoing;
use crate::topic::{Partition, Topic, Topology};

/// geocert gives the topic one partition, but whoever else makes it may give it more.
const SURVEY_PERIOD: Duration = Duration::from_secs(2);

pub(super) struct DevicesTopic {
    cluster: Cluster,
    names: Names,
    ends: BaseConsumer<Complaints>,
    /// Kept while there is news at every look.
    tails: Option<TailReader>,
    /// Its partitions, and when they were counted.
    surveyed: Option<(Vec<Partition>, Instant)>,
    positions: BTreeMap<Partition, i64>,
}

impl DevicesTopic {
    pub(super) fn new(cluster: &Cluster) -> Result<Self, Error> {
        Ok(Self {
            cluster: cluster.clone(),
            names: Names::new(cluster, &Topology([(Topic::Devices, 1)].into())),
            ends: uncommitted_reader(cluster)?,
            tails: None,
            surveyed: None,
            positions: BTreeMap::new(),
        })
    }

    fn failed(&self, doing: &str, cause: impl std::fmt::Display) -> Error {
        Error::failed(&format!("{doing} {}", self.names.of(Topic::Devices)), cause)
    }

    fn ends(&mut self, patience: Duration) -> Result<BTreeMap<Partition, i64>, Error> {
        // It reads nothing, but its events would pile up.
        while self.ends.poll(Duration::ZERO).is_some() {}
        let (partitions, counted) = match self.surveyed.take().filter(|(_, at)| at.elapsed() < SURVEY_PERIOD)
        {
            Some(surveyed) => surveyed,
            None => match retrying(patience, || partition_count(&self.ends, self.names.of(Topic::Devices))) {
                Ok(0) => return Err(self.failed("read", "it is missing; `geocert topics create` makes it")),
                Ok(count) => {
                    ((0..count).map(|number| Topic::Devices.partition(number)).collect(), Instant::now())
                }
                Err(cause) => return Err(self.failed("read", cause)),
            },
        };
        let ends = self.names.bounds(&self.ends, &partitions, Offset::End, patience);
        self.surveyed = ends.is_ok().then_some((partitions, counted));
        ends.map_err(|cause| self.failed("read", cause))
    }
}

impl ChangeLog for DevicesTopic {
    fn read_on(&mut self, patience: Duration, each: &mut dyn FnMut(News<'_>)) -> Result<(), Error> {
        let (mut ends, tails) = (self.ends(patience)?, self.tails.take());
        if self.positions.iter().any(|(partition, position)| ends.get(partition) < Some(position)) {
            self.positions.clear();
            each(News::Replaced);
        }
        ends.retain(|partition, end| *end > self.positions.get(partition).copied().unwrap_or(0));
        if ends.is_empty() {
            return Ok(());
        }
        let tails = tails.map_or_else(|| TailReader::frugal(&self.cluster, &self.names), Ok)?;
        let partitions: Vec<_> = ends.keys().copied().collect();
        let firsts = self.names.bounds(&self.ends, &partitions, Offset::Beginning, patience);
        for (partition, first) in firsts.map_err(|cause| self.failed("read", cause))? {
            let (position, end) = (self.positions.entry(partition).or_default(), ends[&partition]);
            let read = tails.read(partition, first.max(*position)..end, REQUEST_PATIENCE, |message| {
                let time = incoming(message, partition, Timestamp::MIN).stamp;
                each(News::Change {
                    time,
                    device: message.key().unwrap_or_default(),
                    entry: message.payload(),
                });
                *position = message.offset() + 1;
            });
            read.map_err(|cause| self.failed("read", cause))?;
            self.positions.insert(partition, end);
        }
        self.tails = Some(tails);
        Ok(())
    }

    fn append(&mut self, edits: &[Edit]) -> Result<(), Error> {
        let writer = Writer::new(&self.cluster, &self.cluster.producer_config(&[]), 3 * REQUEST_PATIENCE)?;
        let sent = edits.iter().try_for_each(|(device, entry)| {
            let (key, value) = (Some(device.as_bytes()), entry.as_deref());
            let record = Outgoing { topic: Topic::Devices, partition: None, key, value };
            writer.send(self.names.of(Topic::Devices), record, None)
        });
        sent.and_then(|()| writer.flush()).map_err(|cause| self.failed("write to", cause))
    }
}
