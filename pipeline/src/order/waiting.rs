//! The records that wait for the watermark.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use foldhash::HashMap;
use geocert_operators::Event;
use geocert_schemas::{DeviceKey, Timestamp};
use serde::{Deserialize, Serialize};

use super::compare::{content_order, event_order};

/// Records are kept unsorted in slots of this length, and each slot is sorted once, when it is due.
const SLOT_S: f64 = 0.125;
/// A device with more than one in this many of the waiting records is flooding.
const FLOOD_SHARE: usize = 100;

#[derive(Clone, Deserialize, Serialize)]
pub(super) struct Entry<E> {
    pub(super) input: E,
    /// Whether it was answered early, and so must give no output again.
    pub(super) answered: bool,
}

impl<E: Event> Entry<E> {
    pub(super) fn bytes(&self) -> usize {
        size_of::<Self>() + self.input.heap_bytes()
    }
}

#[derive(Deserialize, Serialize)]
pub(super) struct Waiting<E> {
    slots: BTreeMap<Timestamp, Vec<Entry<E>>>,
    bytes: usize,
}

impl<E> Default for Waiting<E> {
    fn default() -> Self {
        Self { slots: BTreeMap::new(), bytes: 0 }
    }
}

impl<E: Event> Waiting<E> {
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Entry<E>> {
        self.slots.values().flatten()
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Entry<E>> {
        self.slots.values_mut().flatten()
    }

    pub(super) fn push(&mut self, entry: Entry<E>) {
        self.bytes += entry.bytes();
        // A sparse stream has one record a slot, and `Vec` would make room for four.
        self.slots
            .entry(entry.input.time().floor_s(SLOT_S))
            .or_insert_with(|| Vec::with_capacity(1))
            .push(entry);
    }

    pub(super) fn retain(&mut self, keep: impl Fn(&Entry<E>) -> bool) {
        self.slots.retain(|_, entries| {
            entries.retain(&keep);
            !entries.is_empty()
        });
        self.bytes = self.iter().map(Entry::bytes).sum();
    }

    /// The next run of records dated before `watermark`, in order.
    pub(super) fn pop_before(&mut self, watermark: Timestamp) -> Option<Vec<Entry<E>>> {
        let mut slot = self.slots.first_entry().filter(|slot| *slot.key() < watermark)?;
        let mut due: Vec<_> = if slot.key().plus_s(SLOT_S) <= watermark {
            slot.remove()
        } else {
            slot.get_mut().extract_if(.., |entry| entry.input.time() < watermark).collect()
        };
        if due.is_empty()
            && self.slots.first_key_value().is_none_or(|(start, _)| start.plus_s(SLOT_S) > watermark)
        {
            return None;
        }
        self.bytes = self.bytes.saturating_sub(due.iter().map(Entry::bytes).sum());
        // Records are large, so they are moved once by time, and only ties are compared in full.
        due.sort_by_cached_key(|entry| entry.input.time());
        for tied in due.chunk_by_mut(|a, b| a.input.time() == b.input.time()) {
            // Of a record and its repeat, the one that already has its outcome must be the one that counts.
            tied.sort_unstable_by(|a, b| {
                (event_order(&a.input, &b.input).then(a.input.key().cmp(&b.input.key())))
                    .then(b.answered.cmp(&a.answered))
                    .then_with(|| content_order(&a.input, &b.input))
            });
        }
        Some(due)
    }

    /// Gives up records until `target_bytes` are left: first those already answered, then a
    /// flooding device's, then unknown devices', and within each kind the latest first.
    pub(super) fn shed(&mut self, target_bytes: usize, is_known: impl Fn(&E) -> bool) -> Vec<Entry<E>> {
        let device = |entry: &Entry<E>| DeviceKey::of(entry.input.names().0);
        let mut entries: Vec<_> = std::mem::take(self).slots.into_values().flatten().collect();
        let mut counts: HashMap<DeviceKey, usize> = HashMap::default();
        entries.iter().for_each(|entry| *counts.entry(device(entry)).or_default() += 1);
        let flood = (entries.len() / FLOOD_SHARE).max(FLOOD_SHARE);
        entries.sort_by_cached_key(|entry| {
            (
                !entry.answered,
                counts[&device(entry)] <= flood,
                is_known(&entry.input),
                Reverse(entry.input.time()),
            )
        });
        while let Some(entry) = entries.pop_if(|entry| self.bytes + entry.bytes() <= target_bytes) {
            self.push(entry);
        }
        entries
    }
}

impl<E: Event> FromIterator<Entry<E>> for Waiting<E> {
    fn from_iter<I: IntoIterator<Item = Entry<E>>>(entries: I) -> Self {
        let mut waiting = Self::default();
        entries.into_iter().for_each(|entry| waiting.push(entry));
        waiting
    }
}
