//! The ids that a device has used lately, by which its repeats are known.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::prefetch::prefetch;

/// A memory of this many takes no allocation.
pub(crate) const INLINE_IDS: usize = 3;

/// The hashes of the ids, newest first, each with a note.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(crate) struct RecentIds<Note = ()>(SmallVec<[(u64, Note); INLINE_IDS]>);

impl<Note> RecentIds<Note> {
    #[inline]
    pub(crate) fn contains(&self, id: &str) -> bool {
        self.holds(hash(id))
    }

    /// The hash that the next new id would push out.
    #[inline]
    pub(super) fn last_of(&self, capacity: usize) -> Option<u64> {
        self.0.get(capacity - 1).map(|&(hash, _)| hash)
    }

    /// Remembers a new id, and of all no more than `capacity`. Returns false for a repeat.
    #[inline]
    pub(crate) fn admit(&mut self, id: &str, note: Note, capacity: usize) -> bool {
        let hash = hash(id);
        let is_new = !self.holds(hash);
        if is_new {
            self.0.truncate(capacity - 1);
            self.0.insert(0, (hash, note));
        }
        is_new
    }

    pub(crate) fn retain(&mut self, keep: impl Fn(&Note) -> bool) {
        self.0.retain(|(_, note)| keep(note));
    }

    #[cfg(test)]
    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn warm(&self) {
        [self.0.first(), self.0.last()].into_iter().flatten().for_each(prefetch);
    }

    #[inline]
    fn holds(&self, hash: u64) -> bool {
        self.0.iter().fold(false, |is_held, (known, _)| is_held | (*known == hash))
    }
}

impl RecentIds {
    /// From stored hashes, newest first.
    pub(crate) fn of_hashes(hashes: impl Iterator<Item = u64>) -> Self {
        Self(hashes.map(|hash| (hash, ())).collect())
    }
}

/// Stored state holds this hash, so it can never change.
#[inline]
pub(super) fn hash(id: &str) -> u64 {
    xxhash_rust::xxh3::xxh3_64(id.as_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oldest_id_makes_room_and_a_repeat_changes_nothing() {
        let mut ids = RecentIds::default();
        let admitted = ["a", "b", "a", "c", "b", "a"].map(|id| ids.admit(id, (), 2));
        assert_eq!(admitted, [true, true, false, true, false, true]);
        assert_eq!(["a", "b", "c"].map(|id| ids.contains(id)), [true, false, true]);
    }
}
