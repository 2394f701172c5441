//! Draining: step by step, note where the input ends and wait until every task has committed that far.
//!
//! It goes through notices, so it works whichever workers own the partitions.

use std::collections::BTreeMap;

use geocert_schemas::Timestamp;

use super::board::{Board, have_shrunk};
use crate::stored::records::{Drain, Notice};
use crate::topic::{Partition, Step};

/// The request is repeated this often, for workers that have just joined.
const REPEAT_S: f64 = 0.5;

pub(crate) struct Drainer {
    steps: Vec<Step>,
    /// How many of them are done.
    done: usize,
    /// When the next one's turn began.
    began: Timestamp,
    /// Its ends, and when they were last announced.
    current: Option<(Drain, Timestamp)>,
    /// The furthest that each of its tasks has got, in input and then in output. Doing the same again is no progress.
    reached: BTreeMap<Partition, (i64, u64)>,
    moved: Timestamp,
}

impl Drainer {
    /// Each step must come after those that feed it.
    pub(crate) fn new(steps: &[Step], now: Timestamp) -> Self {
        Self {
            steps: steps.to_vec(),
            done: 0,
            began: now,
            current: None,
            reached: BTreeMap::new(),
            moved: now,
        }
    }

    /// The step that it waits for, and when the drain last got any further.
    pub(crate) fn awaited(&self) -> Option<(Step, Timestamp)> {
        Some((*self.steps.get(self.done)?, self.moved))
    }

    /// Moves the drain along.
    pub(crate) fn advance(&mut self, now: Timestamp, board: &Board, announce: impl FnOnce(Notice)) {
        if let Some((drain, _)) = &self.current {
            let has_shrunk = have_shrunk(&drain.ends, &board.ends.offsets);
            if has_shrunk || board.has_finished(drain) {
                let done = self.done + usize::from(!has_shrunk);
                *self = Self { done, ..Self::new(&self.steps, now) };
            }
        }
        let Some(&step) = self.steps.get(self.done) else { return };
        if self.current.is_none() && board.ends.asked > self.began {
            let mut ends = board.ends.offsets.clone();
            ends.retain(|partition, _| step.inputs().contains(&partition.topic));
            self.current =
                Some((Drain { number: board.ends.asked.micros().unsigned_abs(), ends }, Timestamp::MIN));
        }
        let Some((drain, announced)) = &mut self.current else { return };
        for (partition, &end) in &drain.ends {
            let pace =
                board.tasks.get(partition).map(|heard| heard.pace).filter(|pace| pace.drained < drain.number);
            let reached = pace.map(|pace| (pace.position.min(end), pace.uncommitted_bytes));
            if let Some(reached) = reached.filter(|reached| self.reached.get(partition) < Some(reached)) {
                self.reached.insert(*partition, reached);
                self.moved = now;
            }
        }
        if now.seconds_since(*announced).abs() >= REPEAT_S {
            announce(Notice::Drain(step, drain.clone()));
            *announced = now;
        }
    }
}
