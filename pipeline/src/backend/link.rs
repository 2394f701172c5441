//! What one step needs of a backend.

use std::fmt::Display;
use std::ops::ControlFlow;
use std::time::Duration;

use geocert_schemas::Timestamp;

use crate::topic::{Partition, Topic};

/// Every record that is read is digested, so only its start counts.
const DIGESTED_BYTES: usize = 128;

/// What is promised of the output.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Delivery {
    /// Output, offsets and state are committed in one transaction.
    #[default]
    ExactlyOnce,
    /// Nothing is lost, but a crash can repeat output. For brokers without sound transactions.
    AtLeastOnce,
}

impl Delivery {
    /// Both.
    pub const ALL: [Self; 2] = [Self::ExactlyOnce, Self::AtLeastOnce];

    /// The name in flags.
    pub const fn code(self) -> &'static str {
        match self {
            Self::ExactlyOnce => "exactly-once",
            Self::AtLeastOnce => "at-least-once",
        }
    }
}

/// Why a worker cannot go on as it is.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum Failure {
    /// The commit certainly did not happen, and may be tried again.
    #[error("{0}")]
    Aborted(String),
    /// What was committed is unknown: start again from the broker's word, with fresh clients.
    #[error("{0}")]
    Restart(String),
    /// Starting again would not help.
    #[error("{0}")]
    Fatal(String),
}

impl Failure {
    pub(crate) fn restart(doing: &str, cause: impl Display) -> Self {
        Self::Restart(format!("cannot {doing}: {cause}"))
    }

    pub(crate) fn unreadable(what: impl Display, cause: impl Display) -> Self {
        Self::Fatal(format!("cannot read {what}: {cause}"))
    }
}

/// A record that was read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Incoming<'a> {
    pub(crate) from: Partition,
    pub(crate) offset: i64,
    pub(crate) value: &'a [u8],
    /// The broker's time of appending where the topic keeps it, else the time of reading.
    pub(crate) arrived: Timestamp,
    /// The time that is stored with it, whoever gave that.
    pub(crate) stamp: Timestamp,
}

impl Incoming<'_> {
    /// Tells it from a record that later stands at the same offset. Bookmarks hold it, so it can never change.
    pub(crate) fn digest(&self) -> u64 {
        let head = &self.value[..self.value.len().min(DIGESTED_BYTES)];
        xxhash_rust::xxh3::xxh3_64_with_seed(head, self.stamp.micros().unsigned_abs())
    }
}

/// What stands at an offset.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Peek {
    Record {
        digest: u64,
        stamp: Timestamp,
    },
    /// No committed record.
    Nothing,
    /// The partition begins later.
    Trimmed,
    /// It ends sooner.
    Beyond,
}

/// A record to write.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outgoing<'a> {
    pub(crate) topic: Topic,
    /// Left out, the key decides.
    pub(crate) partition: Option<i32>,
    pub(crate) key: Option<&'a [u8]>,
    /// Left out, it is a tombstone.
    pub(crate) value: Option<&'a [u8]>,
}

/// A change of ownership, which the worker must answer with [`Link::accept`] or [`Link::release`].
#[derive(Clone, Debug)]
pub(crate) enum Rebalance {
    Assigned(Vec<Partition>),
    /// Still this worker's, so it may commit once more.
    Revoked(Vec<Partition>),
    /// Already another worker's.
    Lost(Vec<Partition>),
}

/// Where a step stands in one partition.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Offsets {
    /// The first offset that the broker still has.
    pub(crate) first: i64,
    pub(crate) end: i64,
    /// The broker forgets it when the topic is deleted, or a week after the group's last member left.
    pub(crate) committed: Option<i64>,
}

/// The committed records at the end of a partition.
#[derive(Debug, Default)]
pub(crate) struct Tail {
    /// Keys and values, oldest first; a tombstone has no value.
    pub(crate) records: Vec<(Vec<u8>, Option<Vec<u8>>)>,
    pub(crate) is_whole: bool,
}

/// One step's membership of its consumer group, with a producer.
pub(crate) trait Link {
    fn now(&self) -> Timestamp;

    /// Gives records to `each` until it breaks, `wait` is over, or ownership changes.
    fn poll(
        &mut self,
        wait: Duration,
        each: &mut dyn FnMut(Incoming<'_>) -> ControlFlow<()>,
    ) -> Result<Option<Rebalance>, Failure>;

    /// Waits for any open transaction on these partitions' offsets, and returns them.
    fn offsets(&mut self, partitions: &[Partition]) -> Result<Vec<Offsets>, Failure>;

    /// Waits for any open transaction on a changelog, and reads its last `span` offsets.
    fn tail(&mut self, changelog: Partition, span: i64) -> Result<Tail, Failure>;

    fn peek(&mut self, partition: Partition, offset: i64) -> Result<Peek, Failure>;

    /// Starts reading assigned partitions at these offsets.
    fn accept(&mut self, starts: &[(Partition, i64)]) -> Result<(), Failure>;

    fn release(&mut self, partitions: &[Partition]) -> Result<(), Failure>;

    fn set_paused(&mut self, partition: Partition, paused: bool) -> Result<(), Failure>;

    /// The next offsets to read. They run ahead of the last record over transaction markers.
    fn positions(&mut self) -> Result<Vec<(Partition, i64)>, Failure>;

    /// Allows the commits from now on this many times their usual time.
    fn stretch(&mut self, times: u32) -> Result<(), Failure>;

    fn begin_transaction(&mut self) -> Result<(), Failure>;

    fn send(&mut self, record: Outgoing<'_>) -> Result<(), Failure>;

    /// Waits until the broker has all that was sent.
    fn flush(&mut self) -> Result<(), Failure>;

    /// Adds offsets to the transaction, and flushes. The broker refuses a worker that its group has replaced.
    fn stage_offsets(&mut self, offsets: &[(Partition, i64)]) -> Result<(), Failure>;

    fn commit_transaction(&mut self) -> Result<(), Failure>;

    fn abort_transaction(&mut self) -> Result<(), Failure>;

    /// Commits offsets outside any transaction.
    fn commit_offsets(&mut self, offsets: &[(Partition, i64)]) -> Result<(), Failure>;

    /// Asks the broker to delete what lies before an offset.
    fn trim(&mut self, partition: Partition, before: i64);

    /// Says that the step needs no more of a public topic before an offset. Where others read it, that changes nothing.
    fn pass(&mut self, _partition: Partition, _before: i64) {}

    /// The next answer to [`Link::trim`], if one is due and comes within `wait`.
    fn trimmed(&mut self, wait: Duration) -> Option<Result<(), String>>;
}
