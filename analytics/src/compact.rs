//! Merging a day's small files. The appearance of the merged file is the one step that commits it.

use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::error::ArrowError;
use futures::{StreamExt, TryStreamExt, stream};
use object_store::PutMode;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::arrow::{ArrowWriter, parquet_to_arrow_schema};
use parquet::file::metadata::{KeyValue, ParquetMetaData};

use crate::layout::DataFile;
use crate::snapshot::{self, CONCURRENT_REQUESTS, REPLACES_KEY, Snapshot};
use crate::store::wait;
use crate::{Day, Error, TableName, Tables, encode};

/// A file of this size gains little from merging.
const SMALL_BYTES: u64 = 32 << 20;
/// A merged file is built in memory, from at most this much input.
const MAX_MERGED_BYTES: u64 = 128 << 20;
/// The `rejected` table has rows of hundreds of kilobytes.
pub(crate) const READ_ROWS: usize = 256;

/// What compaction did to one day of one table.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Compacted {
    /// The files that it had.
    pub files_before: usize,
    /// The files that it has now.
    pub files_after: usize,
}

type Input<'a> = (&'a DataFile, ParquetMetaData);
/// What becomes of rows on their way into a merged file.
type Edit<'a> = &'a dyn Fn(RecordBatch) -> Result<RecordBatch, ArrowError>;

impl Tables {
    /// The days before `before` that a table has, earliest first.
    pub fn days_before(&self, table: TableName, before: Day) -> Result<Vec<Day>, Error> {
        let mut days = wait(self.days(table))?;
        days.retain(|&day| day < before);
        Ok(days)
    }

    /// Merges a day's small files, and deletes those that a merged file replaces.
    ///
    /// It may be killed at any point, and may run beside writers, queries and other compactions.
    pub fn compact(&self, table: TableName, day: Day) -> Result<Compacted, Error> {
        wait(async {
            let mut snapshot = Snapshot::take(self, table, day).await?;
            let files_before = snapshot.live.len() + snapshot.leftovers.len();
            loop {
                self.delete_leftovers(table, &snapshot).await?;
                let merged = self.merge_once(table, &snapshot).await;
                if let Ok(false) = merged {
                    return Ok(Compacted { files_before, files_after: snapshot.live.len() });
                }
                let next = Snapshot::take(self, table, day).await?;
                // Another compaction takes the name, or deletes the inputs, only once its own merged file is there.
                if next.next_merged_number() == snapshot.next_merged_number() {
                    merged?;
                }
                snapshot = next;
            }
        })
    }

    /// Deleting only what a snapshot shows to be replaced is safe whoever wrote the merged file.
    pub(crate) async fn delete_leftovers(&self, table: TableName, snapshot: &Snapshot) -> Result<(), Error> {
        let leftovers = snapshot.leftovers.iter().map(|file| file.object.location.clone()).collect();
        self.delete(&table.day_folder(snapshot.day), leftovers).await
    }

    /// Returns whether there was anything to merge.
    async fn merge_once(&self, table: TableName, snapshot: &Snapshot) -> Result<bool, Error> {
        let Some(inputs) = self.choose(snapshot).await? else { return Ok(false) };
        let path = table.file(snapshot.day, &snapshot::merged_stem(snapshot.next_merged_number()));
        self.publish(&path, self.merge(&inputs, &Ok).await?, PutMode::Create).await.map(|()| true)
    }

    /// Two or more small files with the same columns: a file from another release loses none of its own.
    async fn choose<'a>(&self, snapshot: &'a Snapshot) -> Result<Option<Vec<Input<'a>>>, Error> {
        let small: Vec<_> = snapshot.live.iter().filter(|file| file.object.size < SMALL_BYTES).collect();
        if small.len() < 2 {
            return Ok(None);
        }
        let mut inputs = stream::iter(small)
            .map(async |file| snapshot::footer(self, file).await.map(|footer| (file, footer)))
            .buffered(CONCURRENT_REQUESTS);
        let mut groups: Vec<Vec<Input<'a>>> = Vec::new();
        while let Some((file, footer)) = inputs.try_next().await? {
            let columns = footer.file_metadata().schema();
            match groups.iter_mut().find(|group| group[0].1.file_metadata().schema() == columns) {
                Some(group) if bytes(group) + file.object.size > MAX_MERGED_BYTES => break,
                Some(group) => group.push((file, footer)),
                None => groups.push(vec![(file, footer)]),
            }
        }
        Ok(groups.into_iter().find(|group| group.len() > 1))
    }

    /// A file that replaces these.
    pub(crate) async fn merge(&self, inputs: &[Input<'_>], edit: Edit<'_>) -> Result<Vec<u8>, Error> {
        let schema = parquet_to_arrow_schema(inputs[0].1.file_metadata().schema_descr(), None)?;
        let mut writer = encode::writer(Arc::new(schema))?;
        let mut replaced = Vec::new();
        for (file, footer) in inputs {
            let path = &file.object.location;
            self.copy_rows(file, edit, &mut writer).await.map_err(|why| self.failed("merge", path, why))?;
            replaced.extend(snapshot::replaced_by(self, file, footer)?);
            replaced.push(file.stem.clone());
        }
        let replaced = serde_json::Value::from(replaced).to_string();
        writer.append_key_value_metadata(KeyValue::new(REPLACES_KEY.into(), replaced));
        Ok(writer.into_inner()?)
    }

    async fn copy_rows(
        &self,
        file: &DataFile,
        edit: Edit<'_>,
        writer: &mut ArrowWriter<Vec<u8>>,
    ) -> Result<(), Box<dyn std::error::Error>> {
        let content = self.fetch(file).await?;
        for rows in ParquetRecordBatchReaderBuilder::try_new(content)?.with_batch_size(READ_ROWS).build()? {
            writer.write(&edit(rows?)?)?;
        }
        Ok(())
    }
}

fn bytes(inputs: &[Input<'_>]) -> u64 {
    inputs.iter().map(|(file, _)| file.object.size).sum()
}
