//! A model of what the runner relies on in Kafka: logs, transactions and consumer groups, and what a
//! cluster does to them.

use std::collections::{BTreeMap, BTreeSet};

use geocert_schemas::Timestamp;
use rand::RngExt;
use rand::seq::IteratorRandom;
use rand_chacha::ChaCha8Rng;

use crate::topic::{Inner, Partition, Step, Topic, Topology};

const SESSION_TIMEOUT_S: f64 = 4.0;
const TRANSACTION_TIMEOUT_S: f64 = 3.0;

/// The broker's promises. The tests take each away, to show that they would notice.
#[derive(Clone, Copy, Debug)]
pub(super) struct Promises {
    /// A worker that its group has replaced cannot commit.
    pub(super) fencing: bool,
    /// A transaction's records count only if it commits.
    pub(super) atomicity: bool,
}

impl Promises {
    pub(super) const SOUND: Self = Self { fencing: true, atomicity: true };
}

#[derive(Clone, Debug)]
pub(super) struct Record {
    pub(super) key: Vec<u8>,
    pub(super) value: Option<Vec<u8>>,
    pub(super) arrived: Timestamp,
    transaction: Option<usize>,
}

#[derive(Default)]
pub(super) struct Log {
    pub(super) first: i64,
    pub(super) end: i64,
    /// Markers and compaction leave gaps.
    records: BTreeMap<i64, Record>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Status {
    Open { since: Timestamp, will_commit: bool },
    Committed,
    Aborted,
}

struct Transaction {
    status: Status,
    step: Step,
    written: BTreeSet<Partition>,
    offsets: Vec<(Partition, i64)>,
}

#[derive(Default)]
pub(super) struct Group {
    pub(super) generation: u32,
    /// Each member's last sign of life.
    pub(super) members: BTreeMap<usize, Timestamp>,
    pub(super) wanted_owners: BTreeMap<Partition, usize>,
    pub(super) owners: BTreeMap<Partition, usize>,
    pub(super) committed: BTreeMap<Partition, i64>,
}

/// What outlasts the workers: the time, each partition's committed records, and the groups' offsets.
pub(super) type Image = (Timestamp, Vec<(Partition, LogImage)>, Vec<(Step, BTreeMap<Partition, i64>)>);

/// The first and end offsets, and the records as (offset, key, value, arrival).
type LogImage = (i64, i64, Vec<(i64, Vec<u8>, Option<Vec<u8>>, Timestamp)>);

pub(super) struct Broker {
    pub(super) now: Timestamp,
    pub(super) rng: ChaCha8Rng,
    pub(super) promises: Promises,
    pub(super) topology: Topology,
    pub(super) logs: BTreeMap<Partition, Log>,
    pub(super) groups: BTreeMap<Step, Group>,
    /// The chance that any one call fails.
    pub(super) fault_rate: f64,
    /// The partitions that have lost their leader, each until it has another.
    pub(super) leaderless: BTreeMap<Partition, Timestamp>,
    /// What each producer may write.
    pub(super) quota_bytes_per_s: f64,
    /// The commits that outlasted their time.
    pub(super) timeouts: usize,
    /// The values of the committed records of topics that were deleted.
    deleted: BTreeMap<Topic, Vec<Vec<u8>>>,
    /// The calls that a crash has struck, and whether after their effect.
    pub(super) crash_points: BTreeSet<(&'static str, bool)>,
    transactions: Vec<Transaction>,
    open: BTreeSet<usize>,
    members_ever: usize,
}

impl Broker {
    pub(super) fn new(now: Timestamp, rng: ChaCha8Rng, promises: Promises, topology: Topology) -> Self {
        let partitions = topology.partitions(&topology.0.keys().copied().collect::<Vec<_>>());
        Self {
            now,
            rng,
            promises,
            topology,
            logs: partitions.into_iter().map(|partition| (partition, Log::default())).collect(),
            groups: Step::ALL.map(|step| (step, Group::default())).into(),
            fault_rate: 0.0,
            leaderless: BTreeMap::new(),
            quota_bytes_per_s: f64::INFINITY,
            timeouts: 0,
            deleted: BTreeMap::new(),
            crash_points: BTreeSet::new(),
            transactions: Vec::new(),
            open: BTreeSet::new(),
            members_ever: 0,
        }
    }

    /// Lets time pass: silent members are evicted, stale transactions end and changelogs are compacted.
    pub(super) fn pass(&mut self, seconds: f64) {
        self.now = self.now.plus_s(seconds);
        let now = self.now;
        self.leaderless.retain(|_, until| *until > now);
        self.end_where(|transaction| matches!(transaction.status, Status::Open { since, .. } if now.seconds_since(since) > TRANSACTION_TIMEOUT_S));
        for step in Step::ALL {
            let silent = self.groups[&step]
                .members
                .iter()
                .find(|(_, seen)| now.seconds_since(**seen) > SESSION_TIMEOUT_S);
            if let Some((&member, _)) = silent {
                self.leave(step, member);
            }
        }
        if self.rng.random_bool(0.02) {
            let changelogs =
                self.logs.keys().filter(|partition| matches!(partition.topic, Topic::Inner(Inner::State(_))));
            changelogs
                .copied()
                .choose(&mut self.rng)
                .into_iter()
                .for_each(|changelog| self.compact(changelog));
        }
    }

    pub(super) fn is_available(&self, partition: Partition) -> bool {
        self.logs.contains_key(&partition) && !self.leaderless.contains_key(&partition)
    }

    /// Adds partitions to a topic, or makes a deleted one again.
    pub(super) fn create(&mut self, topic: Topic, count: i32) {
        (0..count).for_each(|number| _ = self.logs.entry(topic.partition(number)).or_default());
        // Clients that are not told of a new count carry on as if nothing had happened.
        if self.topology.0.insert(topic, count) != Some(count) {
            Step::ALL
                .into_iter()
                .filter(|step| step.inputs().contains(&topic))
                .for_each(|step| self.rebalance(step));
        }
    }

    /// The groups' offsets go with it.
    pub(super) fn delete(&mut self, topic: Topic) {
        self.deleted.insert(topic, self.bytes(topic));
        self.logs.retain(|partition, _| partition.topic != topic);
        self.groups
            .values_mut()
            .for_each(|group| group.committed.retain(|partition, _| partition.topic != topic));
    }

    /// What a week without workers does.
    pub(super) fn expire_offsets(&mut self) {
        self.end_where(|_| true);
        self.groups.values_mut().for_each(|group| group.committed.clear());
    }

    pub(super) fn append(
        &mut self,
        to: Partition,
        key: Vec<u8>,
        value: Option<Vec<u8>>,
        transaction: Option<usize>,
    ) {
        let log = self.logs.get_mut(&to).expect("the topic exists");
        log.records.insert(log.end, Record { key, value, arrived: self.now, transaction });
        log.end += 1;
        transaction.inspect(|&id| _ = self.transactions[id].written.insert(to));
    }

    /// The next committed record from `position`, which moves over all that a reader never sees.
    pub(super) fn read(&self, from: Partition, position: &mut i64) -> Option<(i64, &Record)> {
        let log = &self.logs[&from];
        for (&offset, record) in log.records.range(*position..) {
            let status = record
                .transaction
                .filter(|_| self.promises.atomicity)
                .map_or(Status::Committed, |id| self.transactions[id].status);
            *position = offset + i64::from(!matches!(status, Status::Open { .. }));
            match status {
                Status::Open { .. } => return None,
                Status::Committed => return Some((offset, record)),
                Status::Aborted => {}
            }
        }
        *position = log.end;
        None
    }

    /// The values of the committed records that a topic of this name has had.
    pub(super) fn bytes(&self, topic: Topic) -> Vec<Vec<u8>> {
        let mut values = self.deleted.get(&topic).cloned().unwrap_or_default();
        for &partition in self.logs.keys().filter(|partition| partition.topic == topic) {
            let mut position = 0;
            while let Some((_, record)) = self.read(partition, &mut position) {
                values.extend(record.value.clone());
            }
        }
        values.sort();
        values
    }

    /// The same as text.
    pub(super) fn values(&self, topic: Topic) -> Vec<String> {
        self.bytes(topic).into_iter().map(|value| String::from_utf8(value).unwrap()).collect()
    }

    pub(super) fn has_records(&self, topic: Topic) -> bool {
        self.topology.partitions(&[topic]).into_iter().any(|partition| self.read(partition, &mut 0).is_some())
    }

    pub(super) fn image(&mut self) -> Image {
        self.end_where(|_| true);
        let log_image = |(&partition, log): (&Partition, &Log)| {
            let mut position = 0;
            let records = std::iter::from_fn(|| self.read(partition, &mut position));
            (
                partition,
                (
                    log.first,
                    log.end,
                    records
                        .map(|(offset, record)| {
                            (offset, record.key.clone(), record.value.clone(), record.arrived)
                        })
                        .collect(),
                ),
            )
        };
        (
            self.now,
            self.logs.iter().map(log_image).collect(),
            self.groups.iter().map(|(&step, group)| (step, group.committed.clone())).collect(),
        )
    }

    pub(super) fn load(&mut self, (now, logs, offsets): Image) {
        (self.now, self.topology, self.logs) = (now, Topology::default(), BTreeMap::new());
        for (partition, (first, end, records)) in logs {
            let records = records.into_iter().map(|(offset, key, value, arrived)| {
                (offset, Record { key, value, arrived, transaction: None })
            });
            self.logs.insert(partition, Log { first, end, records: records.collect() });
            self.topology.0.insert(partition.topic, partition.number + 1);
        }
        self.groups.extend(
            offsets.into_iter().map(|(step, committed)| (step, Group { committed, ..Group::default() })),
        );
        // A worker creates the topics that an earlier release did without.
        for step in Step::ALL.into_iter().filter(|step| !step.has_state()) {
            self.create(step.changelog(), self.topology.count(step.changelog()).max(1));
        }
    }

    pub(super) fn trim(&mut self, partition: Partition, before: i64) {
        let log = self.logs.get_mut(&partition).expect("the topic exists");
        log.records = log.records.split_off(&before);
        log.first = log.first.max(before);
    }

    fn compact(&mut self, changelog: Partition) {
        let (mut position, mut latest) = (0, BTreeMap::new());
        while let Some((offset, record)) = self.read(changelog, &mut position) {
            latest.insert(record.key.clone(), record.value.is_some().then_some(offset));
        }
        let kept: BTreeSet<i64> = latest.into_values().flatten().collect();
        self.logs
            .get_mut(&changelog)
            .unwrap()
            .records
            .retain(|offset, _| *offset >= position || kept.contains(offset));
    }

    pub(super) fn begin(&mut self, step: Step) -> usize {
        let status = Status::Open { since: self.now, will_commit: false };
        self.transactions.push(Transaction { status, step, written: BTreeSet::new(), offsets: Vec::new() });
        self.open.insert(self.transactions.len() - 1);
        self.transactions.len() - 1
    }

    pub(super) fn stage(&mut self, id: usize, offsets: &[(Partition, i64)]) {
        self.transactions[id].offsets = offsets.to_vec();
    }

    /// The request to commit is on its way; it takes effect when the transaction is ended.
    pub(super) fn promise_commit(&mut self, id: usize) {
        self.transactions[id].status = Status::Open { since: self.now, will_commit: true };
    }

    pub(super) fn end(&mut self, id: usize) {
        let transaction = &mut self.transactions[id];
        let Status::Open { will_commit, .. } = transaction.status else { return };
        transaction.status = if will_commit { Status::Committed } else { Status::Aborted };
        if will_commit {
            self.groups
                .get_mut(&transaction.step)
                .unwrap()
                .committed
                .extend(transaction.offsets.iter().copied());
        }
        transaction.written.iter().for_each(|partition| self.logs.get_mut(partition).unwrap().end += 1);
        self.open.remove(&id);
    }

    /// Stands for waiting until no open transaction has a record or an offset in this partition.
    pub(super) fn wait_for(&mut self, partition: Partition) {
        self.end_where(|transaction| {
            transaction.written.contains(&partition)
                || transaction.offsets.iter().any(|(staged, _)| *staged == partition)
        });
    }

    fn end_where(&mut self, is_due: impl Fn(&Transaction) -> bool) {
        let due: Vec<usize> =
            self.open.iter().copied().filter(|&id| is_due(&self.transactions[id])).collect();
        due.into_iter().for_each(|id| self.end(id));
    }

    pub(super) fn join(&mut self, step: Step) -> usize {
        self.members_ever += 1;
        self.groups.get_mut(&step).unwrap().members.insert(self.members_ever, self.now);
        self.rebalance(step);
        self.members_ever
    }

    pub(super) fn leave(&mut self, step: Step, member: usize) {
        let group = self.groups.get_mut(&step).unwrap();
        group.members.remove(&member);
        group.owners.retain(|_, owner| *owner != member);
        self.rebalance(step);
    }

    fn rebalance(&mut self, step: Step) {
        let group = self.groups.get_mut(&step).unwrap();
        group.generation += 1;
        let partitions = self.topology.partitions(step.inputs()).into_iter();
        group.wanted_owners = partitions
            .filter_map(|partition| Some((partition, *group.members.keys().choose(&mut self.rng)?)))
            .collect();
    }
}
