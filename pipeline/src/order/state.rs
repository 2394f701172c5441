//! The state of an ordered operator.

use geocert_operators::{DenseMap, Operator, versioned};
use geocert_schemas::Timestamp;
use serde::{Deserialize, Serialize};

use super::held::Held;
use super::waiting::Waiting;

/// All that must be kept for an [`Ordered`](super::Ordered) to carry on.
pub struct Stored<O: Operator> {
    /// Every record before this has had its turn.
    pub(super) watermark: Timestamp,
    /// Every record before this has been answered.
    pub(super) answered_to: Timestamp,
    pub(super) expired_to: Timestamp,
    pub(super) waiting: Waiting<O::Input>,
    pub(super) held: Held<O>,
    pub(super) held_bytes: usize,
    pub(super) states: DenseMap<u64, O::State>,
    pub(super) devices: usize,
}

#[derive(Deserialize, Serialize)]
#[serde(remote = "Stored", rename = "Stored", bound = "")]
struct Layout<O: Operator> {
    watermark: Timestamp,
    answered_to: Timestamp,
    expired_to: Timestamp,
    waiting: Waiting<O::Input>,
    held: Held<O>,
    held_bytes: usize,
    states: DenseMap<u64, O::State>,
    devices: usize,
}

versioned!(Stored<O: Operator> as Layout<O> = 1);

impl<O: Operator> Default for Stored<O> {
    fn default() -> Self {
        Self {
            watermark: Timestamp::MIN,
            answered_to: Timestamp::MIN,
            expired_to: Timestamp::MIN,
            waiting: Waiting::default(),
            held: Held::default(),
            held_bytes: 0,
            states: DenseMap::default(),
            devices: 0,
        }
    }
}

#[cfg(test)]
impl<O: Operator> Stored<O> {
    /// The bytes of the pending records: as stored, and as this build counts them.
    pub(crate) fn pending_bytes_both_ways(&self) -> [usize; 2] {
        [
            self.waiting.bytes() + self.held_bytes,
            self.held.iter().map(|it| it.bytes()).chain(self.waiting.iter().map(|it| it.bytes())).sum(),
        ]
    }
}
