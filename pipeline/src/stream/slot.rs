//! One owned partition: its task, its offsets, its uncommitted output and its snapshots.

use geocert_schemas::Timestamp;

use super::board::{Board, Bulletin};
use super::changelog::{Cadence, Changelog, Snapshot};
use super::commit::Commit;
use super::outbox::Outbox;
use super::place::Place;
use super::plan::Plan;
use super::resume::{Start, Stored};
use super::task::{Moment, Task};
use super::tasks;
use crate::backend::link::{Failure, Incoming, Link, Offsets};
use crate::metrics::{Load, StepMetrics};
use crate::stored::records::{Notice, Pace};
use crate::topic::{Partition, Step};

/// A snapshot is due after this long at the latest, so that the input of a slow stream is trimmed too.
const SNAPSHOT_PERIOD_S: f64 = 300.0;
/// Notices are repeated this often, for workers that have just joined.
const NOTICE_PERIOD_S: f64 = 1.0;

pub(super) struct Slot {
    step: Step,
    partition: Partition,
    task: Box<dyn Task>,
    outbox: Outbox,
    /// The next offset to read.
    position: i64,
    committed: i64,
    /// Set while the input up to `committed` is replayed.
    restoring_since: Option<Timestamp>,
    log: Changelog,
    cadence: Cadence,
    state: Option<State>,
    place: Place,
    /// Whether the prepared commit takes the output and the position, and if so the drain reached.
    advancing: Option<u64>,
    drained: u64,
    is_paused: bool,
    announced: Option<(Timestamp, Pace, Option<Notice>)>,
}

struct State {
    /// Of the last snapshot, stored or on its way.
    offset: i64,
    bytes: usize,
    taken: Timestamp,
    input_bytes_since: usize,
    /// Whether nothing more may be committed until the snapshot on its way is stored.
    is_awaited: bool,
}

impl Slot {
    /// Loads the last snapshot. Reading then starts at [`Slot::position`].
    pub(super) fn open(
        link: &mut dyn Link,
        plan: &Plan,
        step: Step,
        partition: Partition,
        offsets: Offsets,
        now: Timestamp,
        metrics: &StepMetrics,
    ) -> Result<Self, Failure> {
        let (log, snapshot, bookmark) =
            Changelog::open(link, plan.topology.changelog(step, partition), partition, step.has_state())?;
        let stored = Stored { offsets, bookmark, snapshot_offset: snapshot.as_ref().map(|it| it.offset) };
        let Start { position, committed, landmark, gap } = stored.start(link, plan, step, partition)?;
        gap.inspect(|gap| metrics.gap(gap));
        let is_outdated = position != stored.snapshot_offset.unwrap_or(0);
        let snapshot = snapshot.as_ref().map(|snapshot| &snapshot.bytes[..]);
        let is_bookmarked = offsets.committed == Some(committed)
            && bookmark.is_some_and(|it| (it.offset, it.landmark) == (committed, landmark));
        let mut slot = Self {
            step,
            partition,
            task: tasks::open(plan, step, partition, position, snapshot)?,
            outbox: Outbox::default(),
            position,
            committed,
            restoring_since: Some(now),
            log,
            cadence: plan.cadence,
            state: step.has_state().then(|| State {
                offset: position,
                bytes: snapshot.map_or(0, <[u8]>::len),
                taken: now,
                input_bytes_since: 0,
                is_awaited: false,
            }),
            place: Place::new(
                step,
                partition,
                landmark,
                bookmark.is_none(),
                is_bookmarked.then_some(committed),
                now,
            ),
            advancing: None,
            drained: 0,
            is_paused: false,
            announced: None,
        };
        if is_outdated {
            slot.await_snapshot(now);
        }
        Ok(slot)
    }

    pub(super) fn position(&self) -> i64 {
        self.position
    }

    pub(super) fn uncommitted_bytes(&self) -> usize {
        self.outbox.bytes()
    }

    pub(super) fn is_restoring(&self) -> bool {
        self.restoring_since.is_some()
    }

    pub(super) fn is_storing(&self) -> bool {
        self.log.is_sending()
    }

    /// Whether the prepared commit takes part of a snapshot, which must never get ahead of the offset.
    fn sends_state(&self) -> bool {
        self.log.is_sending() && self.state.as_ref().is_some_and(|state| state.offset <= self.next_offset())
    }

    /// What the prepared commit leaves the committed offset at. It stays until a record has been read to know the topic by.
    fn next_offset(&self) -> i64 {
        if self.advancing.is_some() && self.place.has_landmark() { self.position } else { self.committed }
    }

    /// See [`Place::confirm`].
    pub(super) fn confirm(&mut self, link: &mut dyn Link, board: &Board) -> Result<(), Failure> {
        self.place.confirm(link, &board.ends, self.position != self.committed)
    }

    pub(super) fn take(
        &mut self,
        record: Incoming<'_>,
        now: Timestamp,
        metrics: &StepMetrics,
    ) -> Result<(), Failure> {
        // Resuming a paused partition can fetch again what was already read.
        if record.offset < self.position {
            return Ok(());
        }
        self.skip_to(record.offset, now, metrics)?;
        self.task.take(record, &mut self.outbox)?;
        self.position = record.offset + 1;
        self.place.pass(record);
        if let Some(state) = &mut self.state {
            state.input_bytes_since += record.value.len();
        }
        if self.is_restoring() {
            self.outbox.clear();
        }
        Ok(())
    }

    /// Notes that no record lies before `offset`, which may end the replay.
    pub(super) fn skip_to(
        &mut self,
        offset: i64,
        now: Timestamp,
        metrics: &StepMetrics,
    ) -> Result<(), Failure> {
        if let Some(since) = self.restoring_since.take_if(|_| offset >= self.committed) {
            self.position = self.committed;
            self.settle(now)?;
            metrics.restored(now.seconds_since(since));
        }
        if offset > self.position {
            self.place.skip();
            self.position = offset;
        }
        Ok(())
    }

    /// Gets ready to commit. A snapshot is begun only if it `may_store`.
    pub(super) fn prepare(
        &mut self,
        now: Timestamp,
        board: &Board,
        is_last: bool,
        may_store: bool,
        max_state_bytes: usize,
    ) {
        self.prepare_task(now, board, is_last, may_store);
        self.log.portion(self.cadence, is_last, max_state_bytes);
        self.place.prepare(self.next_offset(), self.watermark(), self.sends_state(), now);
    }

    fn prepare_task(&mut self, now: Timestamp, board: &Board, is_last: bool, may_store: bool) {
        self.advancing = None;
        if self.is_restoring()
            || self.place.is_unmarked()
            || self.state.as_ref().is_some_and(|state| state.is_awaited)
        {
            return;
        }
        let drained = board.drain_reached(self.step, self.partition, self.position);
        let moment = Moment { now, board, position: self.position, drained, is_last };
        if !self.task.prepare(moment, &mut self.outbox) {
            return;
        }
        self.advancing = Some(drained);
        let is_due = |state: &State| {
            let is_time = is_last || now.seconds_since(state.taken) >= SNAPSHOT_PERIOD_S;
            let allowed_bytes = if is_time { 1 } else { self.cadence.replay_bytes(state.bytes) };
            may_store && !self.log.is_sending() && state.input_bytes_since >= allowed_bytes
        };
        if self.state.as_ref().is_some_and(is_due) {
            self.take_snapshot(now);
        }
    }

    /// Adds what was prepared to a commit.
    pub(super) fn add_to<'a>(&'a self, commit: &mut Commit<'a>) {
        let has_output = self.advancing.is_some() && !self.outbox.is_empty();
        if has_output {
            commit.records.extend(self.outbox.records());
            commit.reports.extend(self.outbox.reports());
        }
        if self.sends_state() {
            commit.state.extend(self.log.next_records());
        }
        commit.state.extend(self.place.prepared().map(|bookmark| self.log.bookmark(bookmark)));
        if has_output || self.place.prepared().is_some() {
            commit.offsets.push((self.partition, self.next_offset()));
        }
    }

    /// The commit that [`Slot::add_to`] was last called for succeeded.
    pub(super) fn committed(
        &mut self,
        link: &mut dyn Link,
        bulletin: &dyn Bulletin,
        metrics: &StepMetrics,
    ) -> Result<(), Failure> {
        if self.sends_state()
            && let Some(state) = &mut self.state
        {
            self.log.sent();
            if !self.log.is_sending() {
                state.is_awaited = false;
                if self.step.reads_inner() {
                    link.trim(self.partition, state.offset);
                } else {
                    link.pass(self.partition, state.offset);
                }
            }
        }
        self.place.committed(link.now());
        let next_offset = self.next_offset();
        let before = std::mem::replace(&mut self.committed, next_offset);
        if self.state.is_none() && before != next_offset {
            link.pass(self.partition, next_offset);
        }
        if let Some(drained) = self.advancing.take() {
            metrics.count(&self.outbox.clear());
            self.settle(link.now())?;
            self.drained = self.drained.max(drained);
        }
        self.announce(bulletin, link.now());
        Ok(())
    }

    /// Pauses or resumes reading, as the task and the size of its uncommitted output require.
    pub(super) fn throttle(
        &mut self,
        link: &mut dyn Link,
        board: &Board,
        max_uncommitted_bytes: usize,
    ) -> Result<(), Failure> {
        let is_wanted = self.is_restoring()
            || (self.task.wants_input(self.position, board) && self.outbox.bytes() < max_uncommitted_bytes);
        if self.is_paused == is_wanted {
            link.set_paused(self.partition, !is_wanted)?;
            self.is_paused = !is_wanted;
        }
        Ok(())
    }

    pub(super) fn add_load(&self, board: &Board, load: &mut Load) {
        let gauges = self.task.gauges();
        load.partitions += 1;
        load.lag_messages +=
            board.ends.offsets.get(&self.partition).map_or(0, |end| (end - self.position).max(0));
        load.watermark = load.watermark.into_iter().chain(self.watermark()).min();
        load.devices += gauges.devices;
        load.pending_bytes += gauges.pending_bytes;
        load.snapshot_bytes += self.state.as_ref().map_or(0, |state| state.bytes);
    }

    fn settle(&mut self, now: Timestamp) -> Result<(), Failure> {
        if self.task.settle()? {
            self.await_snapshot(now);
        }
        Ok(())
    }

    fn watermark(&self) -> Option<Timestamp> {
        self.task.gauges().watermark.filter(|&time| time > Timestamp::MIN)
    }

    /// Takes a snapshot, and commits nothing else until it is stored.
    fn await_snapshot(&mut self, now: Timestamp) {
        self.take_snapshot(now);
        self.state.iter_mut().for_each(|state| state.is_awaited = self.log.is_sending());
    }

    fn take_snapshot(&mut self, now: Timestamp) {
        if let (Some(state), Some(bytes)) = (&mut self.state, self.task.snapshot()) {
            (state.offset, state.bytes, state.taken, state.input_bytes_since) =
                (self.position, bytes.len(), now, 0);
            self.log.queue(Snapshot { offset: self.position, bytes });
        }
    }

    fn announce(&mut self, bulletin: &dyn Bulletin, now: Timestamp) {
        let gauges = self.task.gauges();
        let pace = Pace {
            answered_to: gauges.answered_to.unwrap_or(Timestamp::MIN),
            erased_to: gauges.erased_to.unwrap_or(Timestamp::MIN),
            drained: self.drained,
            position: self.position,
            uncommitted_bytes: self.outbox.bytes() as u64,
            watermark: self.watermark(),
            is_restoring: self.is_restoring(),
            is_paused: self.is_paused,
        };
        let notice = self.task.notice();
        let is_known = |(at, said, advised): &(Timestamp, Pace, Option<Notice>)| {
            // Other tasks wait on these; the rest is only for show.
            let is_same = (said.answered_to, said.drained, said.erased_to)
                == (pace.answered_to, pace.drained, pace.erased_to);
            now.seconds_since(*at).abs() < NOTICE_PERIOD_S && is_same && *advised == notice
        };
        if !self.announced.as_ref().is_some_and(is_known) {
            [Notice::Pace(self.partition, pace)]
                .into_iter()
                .chain(notice.clone())
                .for_each(|notice| bulletin.announce(notice));
            self.announced = Some((now, pace, notice));
        }
    }
}
