//! What a step does with one partition of its input.

use geocert_schemas::Timestamp;

use super::board::Board;
use super::outbox::Outbox;
use crate::backend::link::{Failure, Incoming};
use crate::stored::records::Notice;
use crate::topic::Partition;

/// Where a task stands when a commit is being prepared.
#[derive(Clone, Copy)]
pub(super) struct Moment<'a> {
    pub(super) now: Timestamp,
    pub(super) board: &'a Board,
    /// The next offset to read.
    pub(super) position: i64,
    /// The number of the drain whose end `position` has reached, or zero.
    pub(super) drained: u64,
    /// Whether this is its last commit on this worker.
    pub(super) is_last: bool,
}

impl Moment<'_> {
    /// How many partitions a task's own topic has. Its group may have heard of more before the board.
    pub(super) fn peers(&self, own: Partition) -> i32 {
        self.board.topology.count(own.topic).max(own.number + 1)
    }
}

/// What a task shows of itself in metrics and notices.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Gauges {
    pub(super) watermark: Option<Timestamp>,
    pub(super) answered_to: Option<Timestamp>,
    pub(super) erased_to: Option<Timestamp>,
    pub(super) devices: usize,
    pub(super) pending_bytes: usize,
}

/// The work on one partition.
///
/// State is restored by loading a snapshot and replaying the input from there to the committed
/// offset, with the output thrown away. So only [`Task::take`] may change what a snapshot holds,
/// and it must be a function of the state and the record alone.
pub(super) trait Task {
    fn take(&mut self, record: Incoming<'_>, out: &mut Outbox) -> Result<(), Failure>;

    /// Adds whatever goes out once a commit. Returns whether the position may be committed.
    fn prepare(&mut self, _moment: Moment<'_>, _out: &mut Outbox) -> bool {
        true
    }

    /// All that was taken is now committed. Returns whether a snapshot must be stored before more is.
    fn settle(&mut self) -> Result<bool, Failure> {
        Ok(false)
    }

    /// Whether more input is welcome, or would only pile up downstream.
    fn wants_input(&mut self, _position: i64, _board: &Board) -> bool {
        true
    }

    /// The state, or `None` where there is none to be stored at this position.
    fn snapshot(&self) -> Option<Vec<u8>> {
        None
    }

    /// Advice for the other workers, besides its pace.
    fn notice(&self) -> Option<Notice> {
        None
    }

    fn gauges(&self) -> Gauges {
        Gauges::default()
    }
}
