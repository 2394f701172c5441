//! Writes records to a pipeline's input topics.

use std::time::Duration;

use super::cluster::Cluster;
use super::writer::Writer;
use crate::backend::error::Error;
use crate::backend::link::Outgoing;
use crate::topic::Topic;

const PATIENCE: Duration = Duration::from_secs(30);
/// The broker's answers are collected after this many records.
const CHECK_EVERY: u64 = 1024;

/// A producer for the input topics, which must exist. It blocks while the broker is slow.
pub struct Feeder {
    cluster: Cluster,
    writer: Writer,
    names: Vec<(Topic, String)>,
    sent: u64,
}

impl Feeder {
    /// A feeder for this pipeline.
    pub fn new(cluster: &Cluster) -> Result<Self, Error> {
        // librdkafka spins through the last millisecond of each batch's wait, so batches are made few.
        let config = cluster.producer_config(&[("linger.ms", "25")]);
        Ok(Self {
            cluster: cluster.clone(),
            writer: Writer::new(cluster, &config, PATIENCE)?,
            names: Vec::new(),
            sent: 0,
        })
    }

    /// Queues a record. An error may belong to an earlier one.
    pub fn send(&mut self, topic: Topic, key: &str, value: &[u8]) -> Result<(), Error> {
        let index = self.names.iter().position(|(known, _)| *known == topic).unwrap_or_else(|| {
            self.names.push((topic, self.cluster.topic(topic)));
            self.names.len() - 1
        });
        self.sent += 1;
        let record = Outgoing { topic, partition: None, key: Some(key.as_bytes()), value: Some(value) };
        let sent = self.writer.send(&self.names[index].1, record, None);
        sent.and_then(|()| if self.sent.is_multiple_of(CHECK_EVERY) { self.writer.check() } else { Ok(()) })
            .map_err(|cause| Error::failed("write to Kafka", cause))
    }

    /// Waits until the broker has every record.
    pub fn flush(&mut self) -> Result<(), Error> {
        self.writer.flush().map_err(|cause| Error::failed("write to Kafka", cause))
    }
}
