//! What reading has assumed, doubted or left unread: each thing once, with a count.

use std::fmt::Display;
use std::hash::BuildHasher;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;

use super::namesakes::Namesakes;
use super::weeks::Weeks;
use crate::Timestamp;

/// Of each kind. Input chooses the names of its keys, so it could make notes without end.
const MAX_NOTES: usize = 100;
const MAX_NOTE_BYTES: usize = 600;

/// What reading has assumed or left unread, with counts. All its clones share one list.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Notes {
    book: Arc<Mutex<Book>>,
    pub(super) keeps_sources: bool,
}

#[derive(Debug, Default)]
pub(super) struct Book {
    /// By kind, in the order in which they were first made.
    notes: [Vec<(String, u64)>; 4],
    places: HashMap<u64, usize>,
    has_overflowed: bool,
    pub namesakes: Namesakes,
    pub weeks: Weeks,
    pub lent_time: Option<Timestamp>,
}

#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(super) enum Kind {
    /// It is counted in files.
    File,
    /// It is counted in records.
    Record,
    /// The name of something that is left unread.
    Unread,
    /// A field and where it came from, with a tab between.
    Source,
}

impl Book {
    /// Adds to the count of the note that `key` stands for. Gives its text if it is new.
    pub fn add(&mut self, kind: Kind, key: [&str; 2], count: u64, text: impl Display) -> Option<String> {
        let (notes, hash) = (&mut self.notes[kind as usize], self.places.hasher().hash_one((kind, key)));
        if let Some(&place) = self.places.get(&hash) {
            notes[place].1 += count;
            return None;
        }
        if notes.len() == MAX_NOTES {
            self.has_overflowed |= kind != Kind::Source;
            return None;
        }
        let mut text = text.to_string();
        text.truncate(text.floor_char_boundary(MAX_NOTE_BYTES));
        self.places.insert(hash, notes.len());
        notes.push((text.clone(), count));
        Some(text)
    }
}

impl Notes {
    /// One that also keeps where each field came from, which makes reading slower.
    #[doc(hidden)]
    pub fn with_sources() -> Self {
        Self { keeps_sources: true, ..Self::default() }
    }

    pub(super) fn book(&self) -> MutexGuard<'_, Book> {
        self.book.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The notes, a line each.
    pub fn lines(&self) -> Vec<String> {
        let book = self.book();
        let [files, records, unread, _] = &book.notes;
        let mut lines: Vec<_> = (files.iter())
            .map(|(text, count)| if *count == 1 { text.clone() } else { format!("{text} ({count} files)") })
            .collect();
        let plural = |count: u64| if count == 1 { "" } else { "s" };
        lines
            .extend(records.iter().map(|(text, count)| format!("{text} ({count} record{})", plural(*count))));
        if !unread.is_empty() {
            let names: Vec<_> = unread.iter().map(|(name, count)| format!("{name} ({count})")).collect();
            lines.push(format!("left unread: {}", names.join(", ")));
        }
        lines.extend(
            book.has_overflowed.then(|| format!("only the first {MAX_NOTES} notes of a kind are kept")),
        );
        lines
    }

    /// The time that a record last took from the document around it, for want of its own.
    #[doc(hidden)]
    pub fn lent_time(&self) -> Option<Timestamp> {
        self.book().lent_time
    }

    /// Each field, where it came from, and how many times.
    #[doc(hidden)]
    pub fn sources(&self) -> Vec<(String, String, u64)> {
        let book = self.book();
        let source = |(text, count): &(String, u64)| {
            let (field, column) = text.split_once('\t')?;
            Some((field.to_owned(), column.to_owned(), *count))
        };
        book.notes[Kind::Source as usize].iter().filter_map(source).collect()
    }
}
