//! Readers of the output topics. A log keeps its records until they have had them.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use super::batch::Batch;
use super::ledger::{Holder, Ledger};
use super::store::Store;
use super::writer::Writer;
use crate::backend::contract::{Feed, Tap};
use crate::backend::error::Error;
use crate::backend::link::Incoming;
use crate::topic::Topic;

/// A follower's topics take turns of this many records.
const TURN_RECORDS: usize = 1024;

struct Cursor {
    store: Arc<Store>,
    topic: Topic,
    holder: Holder,
    position: i64,
}

impl Cursor {
    /// Starts at the end, unless told where.
    fn new(store: &Arc<Store>, topic: Topic, holder: Holder, position: Option<i64>) -> Self {
        let mut ledger = store.ledger();
        let position = position.unwrap_or(ledger.bounds[&topic].end);
        ledger.needs.insert((topic, holder.clone()), position);
        Self { store: Arc::clone(store), topic, holder, position }
    }

    fn has_news(&self, ledger: &Ledger) -> bool {
        ledger.fault.is_none() && ledger.bounds[&self.topic].end > self.position
    }

    fn read(&mut self, max_records: usize, each: &mut dyn FnMut(&[u8])) -> Result<(), Error> {
        let Self { store, topic, position, .. } = self;
        // The file shows a commit just before the ledger does, when it may yet fail.
        let end = store.sound_ledger(None).map_err(Error::Failed)?.bounds[topic].end;
        let (from, mut left) = (*position, max_records);
        let mut each = |record: Incoming<'_>| {
            if left == 0 || record.offset >= end {
                return ControlFlow::Break(());
            }
            each(record.value);
            (*position, left) = (record.offset + 1, left - 1);
            ControlFlow::Continue(())
        };
        if from < end {
            store.read(None, |file| file.read(*topic, from, &mut each)).map_err(Error::Failed)
        } else {
            Ok(())
        }
    }

    fn let_go(&self) {
        self.store.ledger().needs.insert((self.topic, self.holder.clone()), self.position);
    }
}

pub(super) struct Follower(Arc<Store>, Vec<Cursor>);

impl Follower {
    pub(super) fn new(store: &Arc<Store>, topics: &[Topic]) -> Self {
        let holder = {
            let mut ledger = store.ledger();
            ledger.followers_ever += 1;
            Holder::Follower(ledger.followers_ever)
        };
        Self(
            Arc::clone(store),
            topics.iter().map(|&topic| Cursor::new(store, topic, holder.clone(), None)).collect(),
        )
    }
}

impl Feed for Follower {
    fn next(&mut self, wait: Duration, each: &mut dyn FnMut(Topic, &[u8])) {
        let Self(store, cursors) = self;
        if !store.wait(wait, |ledger| cursors.iter().any(|cursor| cursor.has_news(ledger))) {
            return;
        }
        for cursor in cursors {
            let topic = cursor.topic;
            if cursor.read(TURN_RECORDS, &mut |value| each(topic, value)).is_err() {
                // The steps read the same file, and say why.
                return std::thread::sleep(wait);
            }
            cursor.let_go();
        }
    }

    fn refresh(&mut self) -> Result<(), Error> {
        self.0.sound_ledger(None).map(drop).map_err(Error::Failed)
    }
}

impl Drop for Follower {
    fn drop(&mut self) {
        self.1.drain(..).for_each(|cursor| _ = self.0.ledger().needs.remove(&(cursor.topic, cursor.holder)));
    }
}

/// Once dropped it still holds its log, for the next of its name.
pub(super) struct EmbeddedTap {
    cursor: Cursor,
    writer: Arc<Writer>,
    name: String,
    committed: Option<i64>,
}

impl EmbeddedTap {
    pub(super) fn new(
        store: &Arc<Store>,
        writer: Arc<Writer>,
        name: &str,
        topic: Topic,
    ) -> Result<Self, Error> {
        let name = format!("tap.{name}");
        let committed = store.read(None, |file| file.offset(&name, topic)).map_err(Error::Failed)?;
        let mut tap = Self {
            cursor: Cursor::new(store, topic, Holder::Tap(name.clone()), committed),
            writer,
            name,
            committed,
        };
        tap.commit().map(|()| tap)
    }
}

impl Tap for EmbeddedTap {
    fn take(&mut self, wait: Duration, max_records: usize, each: &mut dyn FnMut(&[u8])) -> Result<(), Error> {
        let cursor = &mut self.cursor;
        cursor.store.wait(wait, |ledger| cursor.has_news(ledger));
        let first = cursor.store.ledger().bounds[&cursor.topic].start;
        if cursor.position < first {
            tracing::warn!(
                "{}: {} records expired before they were read",
                self.name,
                first - cursor.position
            );
            cursor.position = first;
        }
        cursor.read(max_records, each)
    }

    fn commit(&mut self) -> Result<(), Error> {
        let Cursor { topic, position, .. } = self.cursor;
        if self.committed != Some(position) {
            let offsets = vec![(self.name.clone(), topic, position)];
            self.writer
                .write_now(Batch { offsets, is_durable: true, ..Batch::default() })
                .map_err(Error::Failed)?;
            self.committed = Some(position);
            self.cursor.let_go();
        }
        Ok(())
    }
}
