//! What a worker has heard: how the topics stand, and other workers' notices.
//!
//! Notices only pace the work, end a drain and explain a stall. They are repeated, so losing one costs time alone.

use std::collections::BTreeMap;
use std::sync::Arc;

use geocert_schemas::Timestamp;

use crate::stored::records::{Condition, Drain, Notice, Pace};
use crate::topic::{Partition, Step, Topology};

/// A topic that is not looked at for this long could be deleted, made again and refilled unseen.
pub(super) const BLIND_S: f64 = 2.0;

/// The broker's answer on where partitions end.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ends {
    /// Whatever arrived before this lies before the end offsets.
    pub(crate) asked: Timestamp,
    /// Whatever lies before the end offsets arrived before this.
    pub(crate) answered: Timestamp,
    pub(crate) offsets: BTreeMap<Partition, i64>,
    /// The last sign that a topic may have been made again.
    broken: Timestamp,
}

impl Ends {
    /// Whether every topic must be the same one as at `since`.
    pub(super) fn are_unbroken(&self, since: Timestamp, now: Timestamp) -> bool {
        self.broken < since && now.seconds_since(self.asked.max(since)) < BLIND_S
    }
}

/// Whether a partition has gone, or ends earlier than it did, as when its topic was made again.
pub(super) fn have_shrunk(before: &BTreeMap<Partition, i64>, now: &BTreeMap<Partition, i64>) -> bool {
    before.iter().any(|(partition, end)| now.get(partition) < Some(end))
}

/// A task's last notice.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Heard {
    pub(crate) pace: Pace,
    pub(crate) at: Timestamp,
    /// When it last read further, or had nothing to read.
    pub(crate) moved: Timestamp,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Board {
    /// When listening began.
    pub(crate) opened: Timestamp,
    /// A topic that is missing keeps its last count.
    pub(crate) topology: Topology,
    pub(crate) ends: Ends,
    /// Why the ends could not be found, when they were last asked for.
    pub(crate) fault: Option<String>,
    pub(crate) credits: BTreeMap<Partition, i64>,
    pub(crate) tasks: BTreeMap<Partition, Heard>,
    /// By name, with when each was last heard.
    workers: BTreeMap<String, (Timestamp, BTreeMap<Step, Condition>)>,
    drains: BTreeMap<Step, Drain>,
}

/// A worker that has been silent for this long is taken for gone.
const GONE_S: f64 = 5.0;

impl Board {
    pub(crate) fn new(topology: Topology, now: Timestamp) -> Self {
        Self { opened: now, topology, ..Self::default() }
    }

    pub(crate) fn note_ends(
        &mut self,
        ends: Result<BTreeMap<Partition, i64>, String>,
        asked: Timestamp,
        now: Timestamp,
    ) {
        self.fault = ends.as_ref().err().cloned();
        let Ok(offsets) = ends else { return self.ends.broken = now };
        let is_broken = have_shrunk(&self.ends.offsets, &offsets)
            || now.seconds_since(self.ends.asked.max(self.opened)) >= BLIND_S;
        self.ends =
            Ends { asked, answered: now, offsets, broken: if is_broken { now } else { self.ends.broken } };
    }

    pub(crate) fn note(&mut self, notice: Notice, now: Timestamp) {
        match notice {
            Notice::Credits(credits) => self.credits = credits.into_iter().collect(),
            Notice::Pace(partition, pace) => {
                let has_input = self.ends.offsets.get(&partition).is_some_and(|&end| end > pace.position);
                let unmoved =
                    self.tasks.get(&partition).filter(|it| has_input && it.pace.position == pace.position);
                self.tasks
                    .insert(partition, Heard { pace, at: now, moved: unmoved.map_or(now, |it| it.moved) });
            }
            Notice::Drain(step, drain) => {
                if self.drains.get(&step).is_none_or(|known| known.number < drain.number) {
                    self.drains.insert(step, drain);
                }
            }
            Notice::Worker(name, conditions) => {
                self.workers.retain(|_, (at, _)| now.seconds_since(*at) < GONE_S);
                self.workers.insert(name, (now, conditions));
            }
        }
    }

    /// How a step fares on each worker that runs it.
    pub(crate) fn conditions(&self, step: Step, now: Timestamp) -> impl Iterator<Item = &Condition> + Clone {
        let live = self.workers.values().filter(move |(at, _)| now.seconds_since(*at) < GONE_S);
        live.filter_map(move |(_, conditions)| conditions.get(&step))
    }

    /// The number of the step's drain if `offset` has reached its end in this partition, else zero.
    pub(crate) fn drain_reached(&self, step: Step, partition: Partition, offset: i64) -> u64 {
        let is_reached = |drain: &&Drain| drain.ends.get(&partition).is_none_or(|&end| offset >= end);
        self.drains.get(&step).filter(is_reached).map_or(0, |drain| drain.number)
    }

    /// Whether every task of a drain has finished it, or a later one.
    pub(crate) fn has_finished(&self, drain: &Drain) -> bool {
        let has_finished = |heard: &Heard| heard.pace.drained >= drain.number;
        drain.ends.keys().all(|partition| self.tasks.get(partition).is_some_and(has_finished))
    }
}

/// How a worker takes part in the notices.
pub(crate) trait Bulletin {
    /// What has been heard from the backend and the other workers.
    fn board(&self) -> Arc<Board>;

    /// Tells every worker something. It may not arrive.
    fn announce(&self, notice: Notice);
}
