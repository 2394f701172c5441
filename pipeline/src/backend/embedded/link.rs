//! A step's link. It is its group's only member, so it owns every partition for good.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use geocert_schemas::Timestamp;

use super::batch::Batch;
use super::chunk::CHUNK_BYTES;
use super::file::File;
use super::ledger::{Holder, Ledger};
use super::store::Store;
use super::writer::Writer;
use crate::backend::link::{Failure, Incoming, Link, Offsets, Outgoing, Peek, Rebalance, Tail};
use crate::topic::{Partition, Step, Topic};

/// A step with nothing to do turns this many times more slowly, until a record comes.
const IDLE_SLOWING: u32 = 20;
/// A drain or a stop waits this long for such a step to notice.
const MAX_IDLE_WAIT: Duration = Duration::from_millis(250);
/// A step's partitions take turns of this much.
const TURN_BYTES: usize = 4 * CHUNK_BYTES;

pub(super) struct EmbeddedLink {
    store: Arc<Store>,
    writer: Arc<Writer>,
    step: Step,
    era: Option<u64>,
    is_assigned: bool,
    positions: BTreeMap<Partition, i64>,
    paused: BTreeSet<Partition>,
    /// The topics that nobody reads.
    unkept: Vec<Topic>,
    unsent: Batch,
    /// Whether it has read and written nothing since its last poll began.
    is_idle: bool,
}

impl EmbeddedLink {
    pub(super) fn new(store: Arc<Store>, writer: Arc<Writer>, step: Step) -> Result<Self, Failure> {
        let era = Some(store.sound_ledger(None).map_err(Failure::Restart)?.era);
        let (positions, paused, unkept, unsent) = Default::default();
        Ok(Self {
            store,
            writer,
            step,
            era,
            is_assigned: false,
            positions,
            paused,
            unkept,
            unsent,
            is_idle: false,
        })
    }

    fn read<T>(&self, read: impl FnOnce(&File) -> Result<T, redb::Error>) -> Result<T, Failure> {
        self.store.read(self.era, read).map_err(Failure::Restart)
    }

    fn bounds(&self, partition: Partition) -> Result<std::ops::Range<i64>, Failure> {
        Ok(self.store.sound_ledger(self.era).map_err(Failure::Restart)?.bounds[&partition.topic].clone())
    }

    /// The partitions that it may read further in, each with its position and its end.
    fn unread(&self, ledger: &Ledger) -> Vec<(Partition, i64, i64)> {
        let open = self.positions.iter().filter(|(partition, _)| !self.paused.contains(partition));
        let ends =
            open.map(|(&partition, &position)| (partition, position, ledger.bounds[&partition.topic].end));
        ends.filter(|(_, position, end)| position < end).collect()
    }

    /// Gives each partition a turn. Unless `each` breaks, says whether there was anything to read.
    fn read_round(
        &mut self,
        each: &mut dyn FnMut(Incoming<'_>) -> ControlFlow<()>,
    ) -> Result<ControlFlow<(), bool>, Failure> {
        let unread = self.unread(&*self.store.sound_ledger(self.era).map_err(Failure::Restart)?);
        for &(partition, mut position, end) in &unread {
            let (mut flow, mut bytes) = (ControlFlow::Continue(()), 0);
            self.read(|file| {
                file.read(partition.topic, position, &mut |record| {
                    (flow, position, bytes) = (each(record), record.offset + 1, bytes + record.value.len());
                    if position < end && bytes < TURN_BYTES { flow } else { ControlFlow::Break(()) }
                })
            })?;
            self.positions.insert(partition, position);
            self.is_idle = false;
            if flow.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(!unread.is_empty()))
    }

    fn write(&mut self) -> Result<(), Failure> {
        let mut batch = std::mem::take(&mut self.unsent);
        // The tables step writes a file on the strength of its commit.
        batch.is_durable |= self.step == Step::Tables;
        (batch.era, self.is_idle) = (self.era, false);
        self.writer.write_now(batch).map_err(Failure::Restart)
    }
}

impl Link for EmbeddedLink {
    fn now(&self) -> Timestamp {
        self.store.medium.now()
    }

    fn poll(
        &mut self,
        wait: Duration,
        each: &mut dyn FnMut(Incoming<'_>) -> ControlFlow<()>,
    ) -> Result<Option<Rebalance>, Failure> {
        if !std::mem::replace(&mut self.is_assigned, true) {
            let partitions = self.step.inputs().iter().map(|topic| topic.partition(0));
            return Ok(Some(Rebalance::Assigned(partitions.collect())));
        }
        let wait = self.store.medium.real(wait);
        let is_idle = std::mem::replace(&mut self.is_idle, true) && self.paused.is_empty();
        let idle_wait = (IDLE_SLOWING * wait).min(MAX_IDLE_WAIT).max(wait);
        let has_news = |ledger: &Ledger| Some(ledger.era) != self.era || !self.unread(ledger).is_empty();
        if is_idle && !self.store.wait(idle_wait, has_news) {
            return Ok(None);
        }
        let deadline = Instant::now() + wait;
        while let ControlFlow::Continue(has_read) = self.read_round(each)? {
            let left = deadline.saturating_duration_since(Instant::now());
            if left.is_zero() {
                break;
            }
            if !has_read {
                std::thread::sleep(left);
            }
        }
        Ok(None)
    }

    fn offsets(&mut self, partitions: &[Partition]) -> Result<Vec<Offsets>, Failure> {
        let offsets = |&partition: &Partition| {
            let committed = self.read(|file| file.offset(self.step.code(), partition.topic))?;
            self.bounds(partition).map(|bounds| Offsets { first: bounds.start, end: bounds.end, committed })
        };
        partitions.iter().map(offsets).collect()
    }

    fn tail(&mut self, partition: Partition, _: i64) -> Result<Tail, Failure> {
        self.read(|file| file.whole(partition.topic))
    }

    fn peek(&mut self, partition: Partition, offset: i64) -> Result<Peek, Failure> {
        let mut found = if offset < self.bounds(partition)?.end { Peek::Trimmed } else { Peek::Beyond };
        self.read(|file| {
            file.read(partition.topic, offset, &mut |record| {
                if record.offset == offset {
                    found = Peek::Record { digest: record.digest(), stamp: record.stamp };
                }
                ControlFlow::Break(())
            })
        })?;
        Ok(found)
    }

    fn accept(&mut self, starts: &[(Partition, i64)]) -> Result<(), Failure> {
        self.positions.extend(starts.iter().copied());
        starts.iter().for_each(|&(partition, start)| self.pass(partition, start));
        Ok(())
    }

    fn release(&mut self, partitions: &[Partition]) -> Result<(), Failure> {
        self.positions.retain(|partition, _| !partitions.contains(partition));
        Ok(())
    }

    fn set_paused(&mut self, partition: Partition, paused: bool) -> Result<(), Failure> {
        _ = if paused { self.paused.insert(partition) } else { self.paused.remove(&partition) };
        Ok(())
    }

    fn positions(&mut self) -> Result<Vec<(Partition, i64)>, Failure> {
        Ok(self.positions.clone().into_iter().collect())
    }

    /// A commit has no time limit.
    fn stretch(&mut self, _: u32) -> Result<(), Failure> {
        Ok(())
    }

    fn begin_transaction(&mut self) -> Result<(), Failure> {
        let ledger = self.store.ledger();
        self.unkept = ledger.bounds.keys().copied().filter(|&topic| !ledger.is_kept(topic)).collect();
        Ok(())
    }

    fn send(&mut self, record: Outgoing<'_>) -> Result<(), Failure> {
        if !self.unkept.contains(&record.topic) {
            self.unsent.add(record);
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Failure> {
        self.write()
    }

    fn stage_offsets(&mut self, offsets: &[(Partition, i64)]) -> Result<(), Failure> {
        let named =
            offsets.iter().map(|&(partition, offset)| (self.step.code().to_owned(), partition.topic, offset));
        self.unsent.offsets.extend(named);
        Ok(())
    }

    fn commit_transaction(&mut self) -> Result<(), Failure> {
        self.write()
    }

    fn abort_transaction(&mut self) -> Result<(), Failure> {
        self.unsent = Batch::default();
        Ok(())
    }

    fn commit_offsets(&mut self, offsets: &[(Partition, i64)]) -> Result<(), Failure> {
        self.stage_offsets(offsets).and_then(|()| self.write())
    }

    fn trim(&mut self, partition: Partition, before: i64) {
        self.pass(partition, before);
    }

    fn pass(&mut self, partition: Partition, before: i64) {
        if let Ok(mut ledger) = self.store.sound_ledger(self.era) {
            ledger.needs.insert((partition.topic, Holder::Step(self.step)), before);
            self.store.changed.notify_all();
        }
    }

    /// A trim is part of the next commit, and fails with it.
    fn trimmed(&mut self, _: Duration) -> Option<Result<(), String>> {
        None
    }
}
