//! The records of the inner topics.

use std::collections::BTreeMap;

use geocert_operators::{Neighborhood, versioned};
use geocert_schemas::{DeviceKey, Timestamp, names};
use serde::{Deserialize, Serialize};

use crate::topic::{Partition, Step, Topic};

/// A message on a keyed inner topic is the version byte and then any number of these.
// Stored by position: add new ones at the end.
#[derive(Debug, Deserialize, Serialize)]
pub(crate) enum Item<T> {
    Record(T),
    Mark(Mark),
    /// All that is known under these keys is to go. They are in order.
    Erase(Vec<DeviceKey>),
    /// From verify to locate: whom a device hears.
    Neighborhood(Box<Neighborhood>),
    /// From verify to locate: how far it has told of that.
    Mapped(Mark),
}

/// A request to forget a device.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
pub(crate) struct Erasure {
    /// When the registry stored it.
    pub(crate) time: Timestamp,
    /// An address's history stands under the key of its own spelling.
    pub(crate) keys: [DeviceKey; 3],
}

impl Erasure {
    pub(crate) fn of(device: &str, time: Timestamp) -> Self {
        let capitals = Some(device.to_ascii_uppercase()).filter(|it| names::is_address_in_capitals(it));
        Self {
            time,
            keys: [
                names::key(device),
                DeviceKey::of(device),
                DeviceKey::of(capitals.as_deref().unwrap_or(device)),
            ],
        }
    }
}

/// One sender's promise about what it will still send.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(remote = "Self")]
pub(crate) struct Mark {
    pub(crate) sender: i32,
    pub(crate) senders: i32,
    /// It will send nothing dated before this, late records aside.
    pub(crate) watermark: Timestamp,
    /// Rises when all that is pending should be answered early.
    pub(crate) flush: u64,
}

versioned!(Mark = 1);

/// What was read from one input partition since its last progress.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
#[serde(remote = "Self")]
pub(crate) struct Progress {
    pub(crate) source: Partition,
    /// How many input partitions there are.
    pub(crate) sources: i32,
    /// How many of those each topic has. Format 1 did not say.
    pub(crate) counts: BTreeMap<Topic, i32>,
    /// The next offset to read.
    pub(crate) position: i64,
    /// The last few devices heard, each with its earliest time.
    pub(crate) devices: Vec<(DeviceKey, Timestamp)>,
    /// By the worker's clock, all that has been read had arrived by this time.
    pub(crate) arrived_by: Timestamp,
    /// By the worker's clock, all that arrived before this time has been read.
    pub(crate) read_to: Timestamp,
    /// The number of the drain whose end it has reached.
    pub(crate) drained: u64,
    /// Requests that the registry holds. The clock may have been told of them before.
    pub(crate) erasures: Vec<Erasure>,
}

versioned!(Progress = 2, ProgressV1 = 1);

#[derive(Deserialize)]
struct ProgressV1 {
    source: Partition,
    sources: i32,
    position: i64,
    devices: Vec<(DeviceKey, Timestamp)>,
    arrived_by: Timestamp,
    read_to: Timestamp,
    drained: u64,
}

impl From<ProgressV1> for Progress {
    fn from(
        ProgressV1 { source, sources, position, devices, arrived_by, read_to, drained }: ProgressV1,
    ) -> Self {
        let (counts, erasures) = Default::default();
        Self { source, sources, counts, position, devices, arrived_by, read_to, drained, erasures }
    }
}

/// A sighting on its way to its incident.
#[derive(Debug, Deserialize, Serialize)]
#[serde(remote = "Self")]
pub(crate) struct Arrived {
    pub(crate) incident: String,
    pub(crate) monitor: String,
    pub(crate) time: Timestamp,
    pub(crate) arrived: Timestamp,
}

versioned!(Arrived = 1);

/// Advice between workers. Two formats never run together, so no earlier version is read.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
#[serde(remote = "Self")]
pub(crate) enum Notice {
    /// From the clock: the offset up to which each input partition may be read.
    Credits(Vec<(Partition, i64)>),
    /// From every task: how far it has got.
    Pace(Partition, Pace),
    /// From a draining worker: the offsets that a step must reach.
    Drain(Step, Drain),
    /// From every worker, under its name: how each of its steps fares.
    Worker(String, BTreeMap<Step, Condition>),
}

versioned!(Notice = 2);

#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Serialize)]
pub(crate) struct Pace {
    /// The next offset to read.
    pub(crate) position: i64,
    pub(crate) uncommitted_bytes: u64,
    pub(crate) watermark: Option<Timestamp>,
    pub(crate) answered_to: Timestamp,
    /// The number of the last drain that it finished.
    pub(crate) drained: u64,
    /// From the clock: the time of the latest erasure that it has sent on.
    pub(crate) erased_to: Timestamp,
    pub(crate) is_restoring: bool,
    /// Whether it waits for a slower partition.
    pub(crate) is_paused: bool,
}

#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
pub(crate) struct Drain {
    /// When it was asked for, in microseconds. Offsets would not do: they start again with a new topic.
    pub(crate) number: u64,
    pub(crate) ends: BTreeMap<Partition, i64>,
}

#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
pub(crate) struct Condition {
    /// Since when it has failed, and the last cause.
    pub(crate) failing: Option<(Timestamp, String)>,
    /// Why the broker did not trim its input when last asked.
    pub(crate) untrimmed: Option<String>,
    /// How many times the usual time its last commit was allowed, if more than that.
    pub(crate) stretch: Option<u32>,
    /// Whether it holds back its input, since its commits are slow.
    pub(crate) is_slowed: bool,
}
