//! A task's output, kept in memory until it is committed.
//!
//! No transaction is open while records are processed, so a partition can be given up at any
//! moment by dropping its task, and an aborted commit can simply be sent again.

use std::collections::BTreeMap;
use std::ops::Range;

use geocert_schemas::DeviceKey;
use serde::Serialize;

use crate::backend::link::Outgoing;
use crate::stored::codec;
use crate::stored::records::{Arrived, Item, Mark, Progress};
use crate::tally::Tally;
use crate::topic::{Inner, Partition, Topic};

/// With the largest record on top, a batch stays under Kafka's default limit of 1 MB.
const BATCH_BYTES: usize = 192 * 1024;

#[derive(Debug)]
struct Entry {
    topic: Topic,
    key: Option<Range<usize>>,
    value: Range<usize>,
}

#[derive(Debug, Default)]
pub(super) struct Outbox {
    /// What these records amount to. It reaches the metrics only when they are committed.
    pub(super) tally: Tally,
    /// Public records' keys and values, end to end.
    arena: Vec<u8>,
    entries: Vec<Entry>,
    batches: BTreeMap<Partition, Vec<Vec<u8>>>,
    batch_bytes: usize,
    /// The last commit's batches, to be filled again.
    spare: Vec<Vec<u8>>,
    progress: Vec<Vec<u8>>,
}

impl Outbox {
    /// Adds a public record, whose value `write` appends. Returns where that value stands.
    pub(super) fn publish(
        &mut self,
        topic: Topic,
        key: Option<&str>,
        write: impl FnOnce(&mut Vec<u8>),
    ) -> Range<usize> {
        let start = self.arena.len();
        self.arena.extend_from_slice(key.unwrap_or("").as_bytes());
        let middle = self.arena.len();
        write(&mut self.arena);
        self.entries.push(Entry { topic, key: key.map(|_| start..middle), value: middle..self.arena.len() });
        middle..self.arena.len()
    }

    /// Adds a public record with the value of an earlier one.
    pub(super) fn publish_again(&mut self, topic: Topic, key: &str, value: Range<usize>) {
        let start = self.arena.len();
        self.arena.extend_from_slice(key.as_bytes());
        self.entries.push(Entry { topic, key: Some(start..self.arena.len()), value });
    }

    pub(super) fn publish_json(&mut self, topic: Topic, key: Option<&str>, record: &impl Serialize) {
        self.publish(topic, key, |bytes| {
            serde_json::to_writer(bytes, record).expect("public records are valid JSON")
        });
    }

    /// Adds a record to the batch for the partition that owns `key`.
    pub(super) fn forward(&mut self, topic: Inner, partitions: i32, key: u64, record: &impl Serialize) {
        // Region keys are far from uniform, so they are mixed first. Stored state depends on this.
        let number =
            xxhash_rust::xxh3::xxh3_64(&key.to_le_bytes()) % u64::from(partitions.unsigned_abs().max(1));
        self.append(Topic::Inner(topic).partition(number as i32), &Item::Record(record));
    }

    /// Adds an item for the first partition of `inner.incidents`. One task takes them all, so that it can learn from all.
    pub(super) fn tell_locate(&mut self, item: &Item<Arrived>) {
        self.append(Topic::Inner(Inner::Incidents).partition(0), item);
    }

    /// Sends a mark to every partition, behind the records that it vouches for.
    pub(super) fn broadcast(&mut self, topic: Inner, partitions: i32, mark: Mark) {
        self.append_to_all(topic, partitions, &Item::Mark(mark));
    }

    /// Has every partition erase these keys, if there are any.
    pub(super) fn erase(&mut self, topic: Inner, partitions: i32, keys: &[DeviceKey]) {
        for keys in keys.chunks(BATCH_BYTES / size_of::<DeviceKey>()) {
            self.append_to_all(topic, partitions, &Item::Erase(keys.to_vec()));
        }
    }

    fn append_to_all(&mut self, topic: Inner, partitions: i32, item: &Item<()>) {
        (0..partitions).for_each(|number| self.append(Topic::Inner(topic).partition(number), item));
    }

    pub(super) fn report(&mut self, progress: &Progress) {
        self.progress.push(codec::encode(progress));
    }

    fn append(&mut self, to: Partition, item: &impl Serialize) {
        let batches = self.batches.entry(to).or_default();
        if batches.last().is_none_or(|batch| batch.len() >= BATCH_BYTES) {
            let mut batch = self.spare.pop().unwrap_or_default();
            batch.splice(.., [codec::VERSION]);
            batches.push(batch);
        }
        let batch = batches.last_mut().expect("one was just added");
        self.batch_bytes -= batch.len() - 1;
        codec::append(item, batch);
        self.batch_bytes += batch.len() - 1;
    }

    /// Empties it, and returns its tally. It keeps the room that it has just needed, which the next commit will too.
    pub(super) fn clear(&mut self) -> Tally {
        let Self { tally, mut arena, mut entries, batches, .. } = std::mem::take(self);
        arena.shrink_to(4 * arena.len());
        entries.shrink_to(4 * entries.len());
        arena.clear();
        entries.clear();
        (self.arena, self.entries, self.spare) = (arena, entries, batches.into_values().flatten().collect());
        tally
    }

    pub(super) fn bytes(&self) -> usize {
        self.arena.len() + self.batch_bytes
    }

    pub(super) fn is_empty(&self) -> bool {
        self.entries.is_empty() && self.batches.is_empty() && self.progress.is_empty()
    }

    /// Every record but the progress reports.
    pub(super) fn records(&self) -> impl Iterator<Item = Outgoing<'_>> {
        let public = self.entries.iter().map(|entry| Outgoing {
            topic: entry.topic,
            partition: None,
            key: entry.key.clone().map(|key| &self.arena[key]),
            value: Some(&self.arena[entry.value.clone()]),
        });
        public.chain(
            self.batches.iter().flat_map(|(to, batches)| batches.iter().map(|batch| unkeyed(*to, batch))),
        )
    }

    /// The progress reports, which must not be seen before the records that they cover.
    pub(super) fn reports(&self) -> impl Iterator<Item = Outgoing<'_>> {
        self.progress.iter().map(|report| unkeyed(Topic::Inner(Inner::Progress).partition(0), report))
    }
}

fn unkeyed(to: Partition, value: &[u8]) -> Outgoing<'_> {
    Outgoing { topic: to.topic, partition: Some(to.number), key: None, value: Some(value) }
}
