//! One step's loop on one worker: poll, process, commit, and follow the group's rebalances.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use geocert_schemas::Timestamp;

use super::board::Bulletin;
use super::commit::Commit;
use super::inbox::Inbox;
use super::plan::Plan;
use super::slot::Slot;
use super::throughput::Throughput;
use crate::backend::error::WAY_FORWARD;
use crate::backend::link::{Failure, Incoming, Link, Rebalance};
use crate::metrics::{Load, StepMetrics};
use crate::topic::{Partition, Step};

/// A partition's output is committed early at this size, and its input paused at twice this.
const COMMIT_BYTES: usize = 8 << 20;
/// A rebalance aborts a few commits. When they fail for this long, the clients are replaced.
const MAX_ABORTING_S: f64 = 30.0;
/// A step that is behind reads for this many times as long as its last commit took. Otherwise slow
/// commits would take nearly all of its time, and it would never catch up.
const READ_IN_COMMITS: f64 = 4.0;
const MAX_READ_S: f64 = 1.0;
/// How long a worker that is stopping waits to hear that its last trims were made.
const TRIM_PATIENCE: Duration = Duration::from_secs(2);
/// The clock is on every record's path and its commits are tiny, so it commits this much sooner.
const CLOCK_HASTE: f64 = 5.0;

pub(crate) struct Worker {
    link: Box<dyn Link>,
    bulletin: Box<dyn Bulletin>,
    step: Step,
    plan: Arc<Plan>,
    metrics: StepMetrics,
    slots: BTreeMap<Partition, Slot>,
    /// For the step that needs the registry.
    inbox: Option<Inbox>,
    has_joined: bool,
    last_commit: Timestamp,
    aborting_since: Option<Timestamp>,
    /// It outlasts the worker, since a commit that is too large can end that.
    pub(crate) throughput: Throughput,
}

impl Worker {
    pub(crate) fn new(
        link: Box<dyn Link>,
        bulletin: Box<dyn Bulletin>,
        step: Step,
        plan: Arc<Plan>,
        metrics: StepMetrics,
        throughput: Throughput,
    ) -> Self {
        Self {
            last_commit: link.now(),
            inbox: (step == Step::Enrich).then(|| Inbox::new(Arc::clone(&plan.registry))),
            link,
            bulletin,
            step,
            plan,
            metrics,
            slots: BTreeMap::new(),
            has_joined: false,
            aborting_since: None,
            throughput,
        }
    }

    /// Whether it is in its group and has restored all that it owns.
    pub(crate) fn is_ready(&self) -> bool {
        self.has_joined && !self.slots.values().any(Slot::is_restoring)
    }

    /// Reads for one commit interval and commits. After an error the worker must be dropped.
    pub(crate) fn turn(&mut self) -> Result<(), Failure> {
        match self.read()? {
            Some(Rebalance::Assigned(partitions)) => self.open(&partitions)?,
            Some(Rebalance::Revoked(partitions)) => {
                self.hand_over(&partitions)?;
                self.close(&partitions)?;
            }
            Some(Rebalance::Lost(partitions)) => self.close(&partitions)?,
            None => _ = self.commit(&[])?,
        }
        let (board, mut load) = (self.bulletin.board(), Load::default());
        for slot in self.slots.values_mut() {
            slot.throttle(&mut *self.link, &board, 2 * COMMIT_BYTES)?;
            slot.add_load(&board, &mut load);
        }
        self.metrics.show(&load, self.link.now());
        if self.is_ready() && self.aborting_since.is_none() {
            self.metrics.working(self.throughput.is_limiting());
        }
        self.hear_of_trims(Duration::ZERO);
        Ok(())
    }

    /// Commits what is left, with snapshots, so that the next owner has nothing to replay.
    pub(crate) fn stop(mut self) -> Result<(), Failure> {
        self.hand_over(&self.slots.keys().copied().collect::<Vec<_>>())?;
        self.hear_of_trims(TRIM_PATIENCE);
        Ok(())
    }

    fn hear_of_trims(&mut self, wait: Duration) {
        while let Some(answer) = self.link.trimmed(wait) {
            self.metrics.trimmed(answer);
        }
    }

    fn read(&mut self) -> Result<Option<Rebalance>, Failure> {
        let now = self.link.now();
        let haste = if self.step == Step::Clock { CLOCK_HASTE } else { 1.0 };
        let interval_s = self.plan.settings.stream.commit_interval_ms as f64 / 1e3 / haste;
        let commit_s = now.seconds_since(self.last_commit);
        let mut wait_s = (interval_s - commit_s).clamp(interval_s / 2.0, interval_s);
        let (mut bytes, max_bytes) =
            (self.slots.values().map(Slot::uncommitted_bytes).sum::<usize>(), self.throughput.commit_bytes());
        loop {
            let (slots, metrics) = (&mut self.slots, &self.metrics);
            let (mut result, mut wants_more) = (Ok(()), false);
            let mut take = |record: Incoming<'_>| {
                let Some(slot) = slots.get_mut(&record.from) else { return ControlFlow::Continue(()) };
                bytes -= slot.uncommitted_bytes();
                result = slot.take(record, now, metrics);
                bytes += slot.uncommitted_bytes();
                wants_more = result.is_ok() && slot.uncommitted_bytes() < COMMIT_BYTES && bytes < max_bytes;
                if wants_more { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            };
            let wait = Duration::from_secs_f64(wait_s);
            let rebalance = match &mut self.inbox {
                Some(inbox) => inbox.poll(&mut *self.link, wait, max_bytes, &mut take)?,
                None => self.link.poll(wait, &mut take)?,
            };
            let is_time_up =
                self.link.now().seconds_since(now) >= (READ_IN_COMMITS * commit_s).min(MAX_READ_S);
            if !wants_more || rebalance.is_some() || is_time_up || !self.is_behind() {
                return result.map(|()| rebalance);
            }
            wait_s = interval_s / 4.0;
        }
    }

    fn is_behind(&self) -> bool {
        let board = self.bulletin.board();
        self.slots.iter().any(|(partition, slot)| {
            board.ends.offsets.get(partition).is_some_and(|&end| end > slot.position() + 1)
        })
    }

    fn open(&mut self, partitions: &[Partition]) -> Result<(), Failure> {
        let is_added = |partition: &Partition| partition.number >= self.plan.topology.count(partition.topic);
        if self.step.reads_inner() && partitions.iter().any(is_added) {
            return Err(Failure::Fatal(format!(
                "its inner topic has gained partitions, which its state does not fit. {WAY_FORWARD}"
            )));
        }
        let (assigned, mut starts) = (self.link.now(), Vec::new());
        for (&partition, offsets) in partitions.iter().zip(self.link.offsets(partitions)?) {
            let slot = Slot::open(
                &mut *self.link,
                &self.plan,
                self.step,
                partition,
                offsets,
                assigned,
                &self.metrics,
            )?;
            starts.push((partition, slot.position()));
            self.slots.insert(partition, slot);
        }
        self.has_joined = true;
        self.link.accept(&starts)
    }

    fn close(&mut self, partitions: &[Partition]) -> Result<(), Failure> {
        self.slots.retain(|partition, _| !partitions.contains(partition));
        self.link.release(partitions)
    }

    /// An abort here loses nothing: the next owner replays from the last snapshot.
    fn hand_over(&mut self, leaving: &[Partition]) -> Result<(), Failure> {
        while self.commit(leaving)? == Sent::Committed {}
        Ok(())
    }

    fn commit(&mut self, leaving: &[Partition]) -> Result<Sent, Failure> {
        let (now, board) = (self.link.now(), self.bulletin.board());
        self.last_commit = now;
        match self.slots.values_mut().try_for_each(|slot| slot.confirm(&mut *self.link, &board)) {
            Err(Failure::Aborted(cause)) => return self.aborted(&cause, now),
            confirmed => confirmed?,
        }
        let is_ahead = self.inbox.as_ref().is_some_and(Inbox::has_leftovers);
        let positions: BTreeMap<_, _> = self.link.positions()?.into_iter().filter(|_| !is_ahead).collect();
        // A snapshot stays in memory until it is stored, so the partitions take turns. Those that are
        // leaving wait only for one another.
        let mut storing: Vec<_> =
            self.slots.iter().filter(|(_, slot)| slot.is_storing()).map(|(&it, _)| it).collect();
        for (partition, slot) in &mut self.slots {
            slot.skip_to(
                positions.get(partition).copied().unwrap_or(0).max(slot.position()),
                now,
                &self.metrics,
            )?;
            let is_last = leaving.contains(partition);
            let may_store = !storing.iter().any(|other| !is_last || leaving.contains(other));
            slot.prepare(now, &board, is_last, may_store, self.throughput.commit_bytes());
            storing.extend(slot.is_storing().then_some(partition));
        }
        let mut commit = Commit::default();
        self.slots.values().for_each(|slot| slot.add_to(&mut commit));
        let has_leaving_work = commit.offsets.iter().any(|(partition, _)| leaving.contains(partition));
        if !commit.offsets.is_empty() {
            let bytes = commit.bytes();
            let times = self.throughput.stretch(bytes);
            self.metrics.stretched(times, bytes);
            self.link.stretch(times)?;
            let began = self.link.now();
            let sent = commit.send(&mut *self.link, self.plan.delivery);
            self.throughput.learn(bytes, self.link.now().seconds_since(began), sent.is_ok());
            match sent {
                Ok(()) => self.metrics.committed(self.link.now().seconds_since(now)),
                Err(Failure::Aborted(cause)) => return self.aborted(&cause, now),
                Err(failure) => return Err(failure),
            }
        }
        self.aborting_since = None;
        self.slots
            .values_mut()
            .try_for_each(|slot| slot.committed(&mut *self.link, &*self.bulletin, &self.metrics))?;
        Ok(if has_leaving_work { Sent::Committed } else { Sent::NothingLeaving })
    }

    fn aborted(&mut self, cause: &str, now: Timestamp) -> Result<Sent, Failure> {
        self.metrics.aborted(cause);
        if now.seconds_since(*self.aborting_since.get_or_insert(now)) > MAX_ABORTING_S {
            return Err(Failure::Restart(format!("no commit has succeeded for {MAX_ABORTING_S} s: {cause}")));
        }
        Ok(Sent::Aborted)
    }
}

/// What came of a commit, for the partitions that are leaving.
#[derive(Eq, PartialEq)]
enum Sent {
    Committed,
    NothingLeaving,
    Aborted,
}
