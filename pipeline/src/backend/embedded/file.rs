//! The file's tables. Their names and types are a stored format.
//!
//! A log is a table of chunks, each under the offset after its last record. A changelog is a table of its
//! latest values. Both are named as their topic.

use std::collections::BTreeMap;
use std::ops::{ControlFlow, Range};

use geocert_schemas::Timestamp;
use redb::{
    Database, Durability, ReadOnlyTable, ReadableDatabase, ReadableTable, TableDefinition, TableError,
    WriteTransaction,
};

use super::batch::Batch;
use super::chunk::Records;
use crate::backend::link::{Incoming, Tail};
use crate::topic::Topic;

pub(super) const FORMAT: u64 = 1;
const ABOUT: TableDefinition<&str, u64> = TableDefinition::new("about");
/// Each log's first offset and its end.
const BOUNDS: TableDefinition<&str, (i64, i64)> = TableDefinition::new("bounds");
/// By reader and topic.
const OFFSETS: TableDefinition<(&str, &str), i64> = TableDefinition::new("offsets");

pub(super) type Names = BTreeMap<Topic, String>;
/// The offsets that each log has.
pub(super) type Bounds = BTreeMap<Topic, Range<i64>>;

pub(super) struct File {
    database: Database,
    names: Names,
}

impl File {
    /// Also gives its format, which must be checked before anything is read.
    pub(super) fn open(database: Database, names: Names) -> Result<(Self, u64), redb::Error> {
        let file = Self { database, names };
        let found = file.table(ABOUT)?.map(|about| about.get_owned("format")).transpose()?.flatten();
        let format = found.map(|format| format.value());
        if format.is_none() {
            let transaction = file.begin(true)?;
            transaction.open_table(ABOUT)?.insert("format", FORMAT)?;
            transaction.commit()?;
        }
        Ok((file, format.unwrap_or(FORMAT)))
    }

    fn log(&self, topic: Topic) -> TableDefinition<'_, i64, &'static [u8]> {
        TableDefinition::new(&self.names[&topic])
    }

    fn changelog(&self, topic: Topic) -> TableDefinition<'_, &'static [u8], &'static [u8]> {
        TableDefinition::new(&self.names[&topic])
    }

    /// A table is made by its first write.
    fn table<K: redb::Key, V: redb::Value>(
        &self,
        definition: TableDefinition<'_, K, V>,
    ) -> Result<Option<ReadOnlyTable<K, V>>, redb::Error> {
        match self.database.begin_read()?.open_table(definition) {
            Err(TableError::TableDoesNotExist(_)) => Ok(None),
            table => Ok(Some(table?)),
        }
    }

    pub(super) fn bounds(&self) -> Result<Bounds, redb::Error> {
        let table = self.table(BOUNDS)?;
        let bounds = |(&topic, name): (&Topic, &String)| {
            let found = table.as_ref().map(|table| table.get(name.as_str())).transpose()?.flatten();
            let (first, end) = found.map_or((0, 0), |found| found.value());
            Ok((topic, first..end))
        };
        self.names.iter().map(bounds).collect()
    }

    pub(super) fn offset(&self, reader: &str, topic: Topic) -> Result<Option<i64>, redb::Error> {
        let Some(table) = self.table(OFFSETS)? else { return Ok(None) };
        Ok(table.get((reader, self.names[&topic].as_str()))?.map(|offset| offset.value()))
    }

    /// Gives `each` a log's records from an offset on, until it breaks.
    pub(super) fn read(
        &self,
        topic: Topic,
        from: i64,
        each: &mut dyn FnMut(Incoming<'_>) -> ControlFlow<()>,
    ) -> Result<(), redb::Error> {
        let Some(table) = self.table(self.log(topic))? else { return Ok(()) };
        for chunk in table.range(from + 1..)? {
            let (end, bytes) = chunk?;
            let damaged = || format!("the records of {} before offset {}", self.names[&topic], end.value());
            let records =
                Records::open(end.value(), bytes.value()).ok_or_else(|| redb::Error::Corrupted(damaged()))?;
            let arrived = records.arrived;
            for (offset, value) in records.skip_while(|&(offset, _)| offset < from) {
                if each(Incoming { from: topic.partition(0), offset, value, arrived, stamp: arrived })
                    .is_break()
                {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    /// All that a log or a changelog holds.
    pub(super) fn whole(&self, topic: Topic) -> Result<Tail, redb::Error> {
        let mut tail = Tail { records: Vec::new(), is_whole: true };
        if !topic.is_changelog() {
            let mut keep = |record: Incoming<'_>| {
                tail.records.push((Vec::new(), Some(record.value.to_vec())));
                ControlFlow::Continue(())
            };
            return self.read(topic, 0, &mut keep).map(|()| tail);
        }
        let Some(table) = self.table(self.changelog(topic))? else { return Ok(tail) };
        for record in table.iter()? {
            let (key, value) = record?;
            tail.records.push((key.value().to_vec(), Some(value.value().to_vec())));
        }
        Ok(tail)
    }

    fn begin(&self, is_durable: bool) -> Result<WriteTransaction, redb::Error> {
        let mut transaction = self.database.begin_write()?;
        transaction.set_durability(if is_durable { Durability::Immediate } else { Durability::None })?;
        // Otherwise the start after a crash would have to read the whole file.
        transaction.set_quick_repair(is_durable);
        Ok(transaction)
    }

    /// Stores batches in one transaction, and deletes what lies before each log's `wanted` offsets. Gives the new bounds.
    pub(super) fn write<'a>(
        &self,
        batches: impl Iterator<Item = &'a mut Batch>,
        (before, mut wanted): (&Bounds, Bounds),
        now: Timestamp,
        is_durable: bool,
    ) -> Result<Bounds, redb::Error> {
        let transaction = self.begin(is_durable)?;
        for batch in batches {
            self.add(&transaction, batch, &mut wanted, now)?;
        }
        for (&topic, offsets) in wanted.iter().filter(|&(topic, offsets)| before[topic] != *offsets) {
            if offsets.start > before[&topic].start {
                transaction.open_table(self.log(topic))?.retain_in(..=offsets.start, |_, _| false)?;
            }
            transaction
                .open_table(BOUNDS)?
                .insert(self.names[&topic].as_str(), (offsets.start, offsets.end))?;
        }
        transaction.commit()?;
        Ok(wanted)
    }

    fn add(
        &self,
        transaction: &WriteTransaction,
        batch: &mut Batch,
        bounds: &mut Bounds,
        now: Timestamp,
    ) -> Result<(), redb::Error> {
        for (&topic, chunks) in &mut batch.chunks {
            let (mut log, offsets) =
                (transaction.open_table(self.log(topic))?, bounds.entry(topic).or_default());
            for (count, bytes) in chunks.iter_mut().map(|chunk| chunk.seal(now)) {
                offsets.end += count;
                log.insert(offsets.end, bytes)?;
            }
        }
        for (topic, key, value) in &batch.states {
            let mut changelog = transaction.open_table(self.changelog(*topic))?;
            match value {
                Some(value) => changelog.insert(&key[..], &value[..])?,
                None => changelog.remove(&key[..])?,
            };
        }
        for (reader, topic, offset) in &batch.offsets {
            transaction.open_table(OFFSETS)?.insert((reader.as_str(), self.names[topic].as_str()), offset)?;
        }
        Ok(())
    }
}
