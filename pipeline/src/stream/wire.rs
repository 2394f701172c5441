//! The records of the inner topics.

use std::collections::BTreeMap;

use geocert_schemas::{DeviceKey, Timestamp};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::link::{Failure, Incoming};
use crate::codec::{self, DecodeError};
use crate::topic::Partition;

/// A message on a keyed inner topic is the version byte and then any number of these.
#[derive(Debug, Deserialize, Serialize)]
pub(super) enum Item<T> {
    Record(T),
    Mark(Mark),
}

/// One sender's promise about what it will still send.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
pub(super) struct Mark {
    pub(super) sender: i32,
    pub(super) senders: i32,
    /// It will send nothing dated before this, late records aside.
    pub(super) watermark: Timestamp,
    /// Rises when all that is pending should be answered early.
    pub(super) flush: u64,
}

/// The marks of all of a partition's senders. The slowest decides.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(super) struct Marks {
    by_sender: BTreeMap<i32, (Timestamp, u64)>,
    senders: i32,
    flushed: u64,
}

impl Marks {
    /// Takes a mark. Returns the watermark of all senders, and whether all now ask for a flush.
    pub(super) fn note(&mut self, mark: Mark) -> (Timestamp, bool) {
        let known = self.by_sender.entry(mark.sender).or_insert((Timestamp::MIN, 0));
        *known = (known.0.max(mark.watermark), known.1.max(mark.flush));
        self.senders = self.senders.max(mark.senders);
        let slowest = self.by_sender.values().copied().reduce(|a, b| (a.0.min(b.0), a.1.min(b.1)));
        let Some((watermark, flush)) = slowest.filter(|_| self.by_sender.len() >= self.senders as usize)
        else {
            return (Timestamp::MIN, false);
        };
        let is_new = flush > self.flushed;
        self.flushed = self.flushed.max(flush);
        (watermark, is_new)
    }

    pub(super) fn flushed(&self) -> u64 {
        self.flushed
    }
}

/// What was read from one input partition since its last progress.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub(super) struct Progress {
    pub(super) source: Partition,
    /// How many input partitions there are.
    pub(super) sources: i32,
    /// The next offset to read.
    pub(super) position: i64,
    /// The last few devices heard, each with its earliest time.
    pub(super) devices: Vec<(DeviceKey, Timestamp)>,
    /// By the worker's clock, all that has been read had arrived by this time.
    pub(super) arrived_by: Timestamp,
    /// By the worker's clock, all that arrived before this time has been read.
    pub(super) read_to: Timestamp,
    /// The number of the drain whose end it has reached.
    pub(super) drained: u64,
}

/// A sighting on its way to its incident.
#[derive(Debug, Deserialize, Serialize)]
pub(super) struct Arrived {
    pub(super) incident: String,
    pub(super) monitor: String,
    pub(super) time: Timestamp,
    pub(super) arrived: Timestamp,
}

/// Gives each item of a message to `each`.
pub(super) fn each_item<T: DeserializeOwned>(
    message: Incoming<'_>,
    mut each: impl FnMut(Item<T>),
) -> Result<(), Failure> {
    let mut read = || {
        let mut body = codec::body(message.value)?;
        while !body.is_empty() {
            each(codec::take(&mut body)?);
        }
        Ok(())
    };
    read().map_err(|cause| unreadable(message, &cause))
}

pub(super) fn unreadable(message: Incoming<'_>, cause: &DecodeError) -> Failure {
    Failure::unreadable(
        format_args!("the inner record at offset {} of partition {}", message.offset, message.from.number),
        cause,
    )
}
