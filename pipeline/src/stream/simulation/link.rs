//! A worker's link to the model broker, on which any call may fail or be its last.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use geocert_schemas::Timestamp;
use rand::RngExt;

use super::broker::{Broker, Record};
use crate::backend::link::{Failure, Incoming, Link, Offsets, Outgoing, Peek, Rebalance, Tail};
use crate::stored::records::Notice;
use crate::stream::board::{Board, Bulletin};
use crate::topic::{Partition, Step};

/// The calls of a commit, in either delivery mode.
pub(super) const COMMIT_CALLS: [&str; 7] =
    ["begin", "send", "stage_offsets", "flush", "commit", "abort", "commit_offsets"];

/// A commit's usual time.
const COMMIT_TIMEOUT_S: f64 = 10.0;

type Unsent = (Partition, Vec<u8>, Option<Vec<u8>>);

pub(super) struct SimulatedLink {
    broker: Rc<RefCell<Broker>>,
    step: Step,
    member: usize,
    /// The generation that it last heard of.
    generation: u32,
    positions: BTreeMap<Partition, i64>,
    paused: BTreeSet<Partition>,
    transaction: Option<usize>,
    unsent: Vec<Unsent>,
    stretch: u32,
    /// A quota keeps it waiting until then.
    busy_until: Rc<Cell<Timestamp>>,
}

impl SimulatedLink {
    pub(super) fn new(broker: &Rc<RefCell<Broker>>, step: Step) -> Self {
        let member = broker.borrow_mut().join(step);
        Self {
            broker: Rc::clone(broker),
            step,
            member,
            generation: 0,
            positions: BTreeMap::new(),
            paused: BTreeSet::new(),
            transaction: None,
            unsent: Vec::new(),
            stretch: 1,
            busy_until: Rc::default(),
        }
    }

    pub(super) fn busy_until(&self) -> Rc<Cell<Timestamp>> {
        Rc::clone(&self.busy_until)
    }

    /// Sends what is unsent, which takes its time under a quota.
    fn write(&mut self, broker: &mut Broker) -> Result<(), Failure> {
        let bytes: usize = self.unsent.iter().filter_map(|(.., value)| value.as_ref()).map(Vec::len).sum();
        let needed_s = bytes as f64 / broker.quota_bytes_per_s;
        let allowed_s = COMMIT_TIMEOUT_S * f64::from(self.stretch);
        let is_taken = needed_s < allowed_s && self.unsent.iter().all(|(to, ..)| broker.is_available(*to));
        broker.timeouts += usize::from(needed_s >= allowed_s);
        self.busy_until.set(self.busy_until.get().max(broker.now).plus_s(needed_s.min(allowed_s)));
        // Its heartbeats go on meanwhile.
        let members = &mut broker.groups.get_mut(&self.step).unwrap().members;
        members.entry(self.member).and_modify(|seen| *seen = self.busy_until.get());
        self.deliver(broker);
        match self.transaction {
            _ if is_taken => Ok(()),
            Some(_) => Err(Failure::Aborted("the records timed out".to_owned())),
            None => Err(Failure::Restart("the records timed out".to_owned())),
        }
    }

    /// Runs a call's effect, unless a crash comes just before it; one may also come just after.
    fn call(
        &mut self,
        name: &'static str,
        effect: impl FnOnce(&mut Self, &mut Broker) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let shared = Rc::clone(&self.broker);
        let broker = &mut *shared.borrow_mut();
        // Rare calls are struck more often, and the commonest less, so that each gets its share.
        let rate = broker.fault_rate
            * [("send", 0.2), ("abort", 10.0)]
                .iter()
                .find(|(call, _)| *call == name)
                .map_or(1.0, |(_, weight)| *weight);
        let crash = broker.rng.random_bool(rate).then(|| broker.rng.random_bool(0.5));
        let result = if crash == Some(false) { Ok(()) } else { effect(self, broker) };
        let Some(is_after) = crash else { return result };
        broker.crash_points.insert((name, is_after));
        // Of what was on its way, each partition gets the first few records.
        let mut cut = BTreeSet::new();
        self.unsent.retain(|(to, ..)| {
            cut.extend(broker.rng.random_bool(0.3).then_some(*to));
            !cut.contains(to)
        });
        self.deliver(broker);
        Err(Failure::Restart(format!("crashed at {name}")))
    }

    fn deliver(&mut self, broker: &mut Broker) {
        self.unsent.retain(|(to, ..)| broker.is_available(*to));
        self.unsent.drain(..).for_each(|(to, key, value)| broker.append(to, key, value, self.transaction));
    }

    fn check_offsets(&self, broker: &Broker, offsets: &[(Partition, i64)]) -> Result<(), Failure> {
        if offsets.iter().any(|(partition, _)| !broker.logs.contains_key(partition)) {
            return Err(Failure::Aborted("unknown topic or partition".to_owned()));
        }
        let group = &broker.groups[&self.step];
        let is_current = group.members.contains_key(&self.member) && group.generation == self.generation;
        if is_current || !broker.promises.fencing {
            Ok(())
        } else {
            Err(Failure::Aborted("illegal generation".to_owned()))
        }
    }

    fn hear_from_group(&mut self, broker: &mut Broker) -> Option<Rebalance> {
        let group = broker.groups.get_mut(&self.step).unwrap();
        if !group.members.contains_key(&self.member) {
            self.member = broker.join(self.step);
            return Some(Rebalance::Lost(self.positions.keys().copied().collect()));
        }
        self.generation = group.generation;
        let is_mine = |owners: &BTreeMap<Partition, usize>, partition: &Partition| {
            owners.get(partition) == Some(&self.member)
        };
        let revoked: Vec<_> = self
            .positions
            .keys()
            .copied()
            .filter(|partition| !is_mine(&group.wanted_owners, partition))
            .collect();
        if !revoked.is_empty() {
            return Some(Rebalance::Revoked(revoked));
        }
        let free =
            group.wanted_owners.keys().copied().filter(|partition| !group.owners.contains_key(partition));
        let assigned: Vec<_> = free.filter(|partition| is_mine(&group.wanted_owners, partition)).collect();
        group.owners.extend(assigned.iter().map(|&partition| (partition, self.member)));
        (!assigned.is_empty()).then_some(Rebalance::Assigned(assigned))
    }
}

fn reach(broker: &mut Broker, partition: Partition) -> Result<(), Failure> {
    broker.wait_for(partition);
    broker.is_available(partition).then_some(()).ok_or_else(|| Failure::Restart("no leader".to_owned()))
}

fn incoming(from: Partition, (offset, record): (i64, &Record)) -> Incoming<'_> {
    let value = record.value.as_deref().unwrap_or_default();
    Incoming { from, offset, value, arrived: record.arrived, stamp: record.arrived }
}

impl Link for SimulatedLink {
    fn now(&self) -> Timestamp {
        self.broker.borrow().now.max(self.busy_until.get())
    }

    fn poll(
        &mut self,
        _: Duration,
        each: &mut dyn FnMut(Incoming<'_>) -> ControlFlow<()>,
    ) -> Result<Option<Rebalance>, Failure> {
        let shared = Rc::clone(&self.broker);
        let broker = &mut *shared.borrow_mut();
        let now = broker.now;
        broker.groups.get_mut(&self.step).unwrap().members.entry(self.member).and_modify(|seen| *seen = now);
        for (&from, position) in
            self.positions.iter_mut().filter(|(partition, _)| !self.paused.contains(partition))
        {
            if !broker.is_available(from) {
                continue;
            }
            // Like librdkafka, it reads on in a topic that was made again if the offset is there.
            if !(broker.logs[&from].first..=broker.logs[&from].end).contains(position) {
                return Err(Failure::Restart("the offset is out of range".to_owned()));
            }
            for _ in 0..broker.rng.random_range(0..24) {
                let Some(found) = broker.read(from, position) else { break };
                if each(incoming(from, found)).is_break() {
                    return Ok(None);
                }
            }
        }
        // News of a rebalance is slow, so a worker that was replaced goes on for a while as a zombie.
        Ok(if broker.rng.random_bool(0.5) { self.hear_from_group(broker) } else { None })
    }

    fn offsets(&mut self, partitions: &[Partition]) -> Result<Vec<Offsets>, Failure> {
        let mut broker = self.broker.borrow_mut();
        partitions.iter().try_for_each(|&partition| reach(&mut broker, partition))?;
        let offsets = |partition| Offsets {
            first: broker.logs[partition].first,
            end: broker.logs[partition].end,
            committed: broker.groups[&self.step].committed.get(partition).copied(),
        };
        Ok(partitions.iter().map(offsets).collect())
    }

    fn tail(&mut self, changelog: Partition, span: i64) -> Result<Tail, Failure> {
        let mut broker = self.broker.borrow_mut();
        reach(&mut broker, changelog)?;
        // A short span makes the search widen.
        let mut position = broker.logs[&changelog].end.saturating_sub(span / 16).max(0);
        let mut tail = Tail { records: Vec::new(), is_whole: position == 0 };
        while let Some((_, record)) = broker.read(changelog, &mut position) {
            tail.records.push((record.key.clone(), record.value.clone()));
        }
        Ok(tail)
    }

    fn peek(&mut self, partition: Partition, offset: i64) -> Result<Peek, Failure> {
        let mut broker = self.broker.borrow_mut();
        reach(&mut broker, partition)?;
        // A hand-over under a quota runs ahead of the world's time, of which the model knows nothing yet.
        if self.busy_until.get() > broker.now {
            return Err(Failure::Restart("no answer".to_owned()));
        }
        Ok(match broker.read(partition, &mut { offset }).map(|found| incoming(partition, found)) {
            _ if offset < broker.logs[&partition].first => Peek::Trimmed,
            _ if offset >= broker.logs[&partition].end => Peek::Beyond,
            Some(record) if record.offset == offset => {
                Peek::Record { digest: record.digest(), stamp: record.stamp }
            }
            _ => Peek::Nothing,
        })
    }

    fn accept(&mut self, starts: &[(Partition, i64)]) -> Result<(), Failure> {
        self.positions.extend(starts.iter().copied());
        Ok(())
    }

    fn release(&mut self, partitions: &[Partition]) -> Result<(), Failure> {
        self.positions.retain(|partition, _| !partitions.contains(partition));
        self.paused.retain(|partition| !partitions.contains(partition));
        let mut broker = self.broker.borrow_mut();
        let group = broker.groups.get_mut(&self.step).unwrap();
        group.owners.retain(|partition, owner| *owner != self.member || !partitions.contains(partition));
        // Partitions change hands in a generation of their own.
        group.generation += 1;
        Ok(())
    }

    fn set_paused(&mut self, partition: Partition, paused: bool) -> Result<(), Failure> {
        _ = if paused { self.paused.insert(partition) } else { self.paused.remove(&partition) };
        Ok(())
    }

    fn positions(&mut self) -> Result<Vec<(Partition, i64)>, Failure> {
        Ok(self.positions.clone().into_iter().collect())
    }

    fn stretch(&mut self, times: u32) -> Result<(), Failure> {
        self.stretch = times;
        Ok(())
    }

    fn begin_transaction(&mut self) -> Result<(), Failure> {
        self.call("begin", |link, broker| {
            link.transaction = Some(broker.begin(link.step));
            Ok(())
        })
    }

    fn send(&mut self, record: Outgoing<'_>) -> Result<(), Failure> {
        self.call("send", |link, broker| {
            let key = record.key.unwrap_or_default().to_vec();
            let by_key =
                || key.iter().map(|&byte| i32::from(byte)).sum::<i32>() % broker.topology.count(record.topic);
            link.unsent.push((
                record.topic.partition(record.partition.unwrap_or_else(by_key)),
                key.clone(),
                record.value.map(<[u8]>::to_vec),
            ));
            Ok(())
        })
    }

    fn flush(&mut self) -> Result<(), Failure> {
        self.call("flush", Self::write)
    }

    fn stage_offsets(&mut self, offsets: &[(Partition, i64)]) -> Result<(), Failure> {
        self.call("stage_offsets", |link, broker| {
            link.check_offsets(broker, offsets).map(|()| broker.stage(link.transaction.unwrap(), offsets))
        })?;
        self.flush()
    }

    fn commit_transaction(&mut self) -> Result<(), Failure> {
        self.call("commit", |link, broker| {
            broker.promise_commit(link.transaction.unwrap());
            Ok(())
        })?;
        self.broker.borrow_mut().end(self.transaction.take().unwrap());
        Ok(())
    }

    fn abort_transaction(&mut self) -> Result<(), Failure> {
        self.call("abort", |link, broker| {
            link.deliver(broker);
            broker.end(link.transaction.take().unwrap());
            Ok(())
        })
    }

    fn commit_offsets(&mut self, offsets: &[(Partition, i64)]) -> Result<(), Failure> {
        self.call("commit_offsets", |link, broker| {
            link.check_offsets(broker, offsets).map(|()| {
                broker.groups.get_mut(&link.step).unwrap().committed.extend(offsets.iter().copied())
            })
        })
    }

    fn trim(&mut self, partition: Partition, before: i64) {
        self.broker.borrow_mut().trim(partition, before);
    }

    fn trimmed(&mut self, _: Duration) -> Option<Result<(), String>> {
        None
    }
}

/// A process's board, and the world's notices.
pub(super) struct SimulatedBulletin(pub(super) Rc<RefCell<Arc<Board>>>, pub(super) Rc<RefCell<Vec<Notice>>>);

impl Bulletin for SimulatedBulletin {
    fn board(&self) -> Arc<Board> {
        Arc::clone(&self.0.borrow())
    }

    fn announce(&self, notice: Notice) {
        self.1.borrow_mut().push(notice);
    }
}
