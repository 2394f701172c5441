//! The records that a device has sent lately, by which its repeats are known.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::prefetch::prefetch;
use super::print::{Likeness, Print};

/// A memory of this many takes no allocation.
pub(crate) const INLINE_IDS: usize = 3;

/// Their prints, newest first, each with a note.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(crate) struct RecentIds<Note = ()>(SmallVec<[(Print, Note); INLINE_IDS]>);

impl<Note> RecentIds<Note> {
    /// From the hashes of ids that format 1 stored, newest first.
    pub(crate) fn of_stored_ids(hashes: impl IntoIterator<Item = (u64, Note)>) -> Self {
        Self(hashes.into_iter().map(|(hash, note)| (Print::of_stored_id(hash), note)).collect())
    }

    #[inline]
    pub(crate) fn likeness(&self, print: Print, is_latest: bool) -> Likeness {
        print.likeness(self.0.iter().map(|(known, _)| known), is_latest)
    }

    /// Remembers a record, and of all no more than `capacity`. Returns the one that it pushes out.
    #[inline]
    pub(crate) fn push(&mut self, print: Print, note: Note, capacity: usize) -> Option<Print> {
        let pushed_out = self.0.get(capacity - 1).map(|&(print, _)| print);
        self.0.truncate(capacity - 1);
        self.0.insert(0, (print, note));
        pushed_out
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
}
