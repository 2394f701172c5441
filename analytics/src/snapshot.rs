//! Which of a day's files count.
//!
//! A merged file names in its footer every file whose rows it holds. From the moment it appears
//! those files do not count, whether they are deleted, left by a crash, or written again later.

use std::collections::BTreeSet;

use futures::{StreamExt, TryStreamExt, stream};
use object_store::ObjectStoreExt;
use parquet::file::metadata::{FooterTail, ParquetMetaData, ParquetMetaDataReader};

use crate::layout::{DataFile, MERGED_PREFIX};
use crate::{Day, Error, TableName, Tables};

/// The footer key of a merged file: a JSON array of stems.
pub(crate) const REPLACES_KEY: &str = "geocert.replaces";
/// Requests to the store that are under way at once.
pub(crate) const CONCURRENT_REQUESTS: usize = 16;
const MAX_ATTEMPTS: usize = 20;

/// One day of one table at one moment.
#[derive(Debug)]
pub(crate) struct Snapshot {
    pub(crate) day: Day,
    /// Together these hold each row once.
    pub(crate) live: Vec<DataFile>,
    /// Files that are still there, though a merged file holds their rows.
    pub(crate) leftovers: Vec<DataFile>,
    replaced: BTreeSet<String>,
}

impl Snapshot {
    pub(crate) async fn take(tables: &Tables, table: TableName, day: Day) -> Result<Self, Error> {
        // A listing is not atomic: beside a compaction it can miss both a merged file and one that
        // it replaces. A second listing would then show that merged file, or its successor.
        let folder = table.day_folder(day);
        let mut files = tables.list(&folder).await?;
        for _ in 0..MAX_ATTEMPTS {
            let replaced = replaced_stems(tables, &files).await;
            let later = tables.list(&folder).await?;
            if merged(&files).map(|file| &file.stem).eq(merged(&later).map(|file| &file.stem)) {
                let replaced = replaced?;
                let (leftovers, live) = files.into_iter().partition(|file| replaced.contains(&file.stem));
                return Ok(Self { day, live, leftovers, replaced });
            }
            files = later;
        }
        Err(tables.failed("list", &folder, "it keeps changing"))
    }

    /// The stem of every file that a writer has added, merged since or not.
    pub(crate) fn written_stems(&self) -> BTreeSet<String> {
        let stems = self.live.iter().map(|file| &file.stem).chain(&self.replaced);
        stems.filter(|stem| !stem.starts_with(MERGED_PREFIX)).cloned().collect()
    }

    /// Two compactions that saw the same merged files pick the same name, and only one can create it.
    pub(crate) fn next_merged_number(&self) -> u64 {
        let numbers = merged(&self.live).filter_map(|file| file.stem[MERGED_PREFIX.len()..].parse().ok());
        numbers.max().unwrap_or(0u64).saturating_add(1)
    }
}

pub(crate) fn merged_stem(number: u64) -> String {
    format!("{MERGED_PREFIX}{number:010}")
}

pub(crate) async fn of_days(
    tables: &Tables,
    table: TableName,
    days: Vec<Day>,
) -> Result<Vec<Snapshot>, Error> {
    let snapshots = stream::iter(days).map(|day| Snapshot::take(tables, table, day));
    snapshots.buffered(CONCURRENT_REQUESTS).try_collect().await
}

fn merged(files: &[DataFile]) -> impl DoubleEndedIterator<Item = &DataFile> {
    files.iter().filter(|file| file.stem.starts_with(MERGED_PREFIX))
}

async fn replaced_stems(tables: &Tables, files: &[DataFile]) -> Result<BTreeSet<String>, Error> {
    let mut replaced = BTreeSet::new();
    // Newest first, since a merged file that is itself replaced has no say.
    for file in merged(files).rev() {
        if !replaced.contains(&file.stem) {
            replaced.extend(replaced_by(tables, file, &footer(tables, file).await?)?);
        }
    }
    Ok(replaced)
}

/// The stems that a file's footer says it replaces.
pub(crate) fn replaced_by(
    tables: &Tables,
    file: &DataFile,
    footer: &ParquetMetaData,
) -> Result<Vec<String>, Error> {
    let mut entries = footer.file_metadata().key_value_metadata().into_iter().flatten();
    let json = entries.find(|entry| entry.key == REPLACES_KEY).and_then(|entry| entry.value.as_deref());
    serde_json::from_str(json.unwrap_or("[]"))
        .map_err(|why| tables.failed("read", &file.object.location, why))
}

pub(crate) async fn footer(tables: &Tables, file: &DataFile) -> Result<ParquetMetaData, Error> {
    const TAIL_BYTES: u64 = 8;
    let path = &file.object.location;
    let read = async {
        let end = file.object.size.checked_sub(TAIL_BYTES).ok_or("it is not a Parquet file")?;
        let tail = tables.store.get_range(path, end..end + TAIL_BYTES).await?;
        let length = FooterTail::try_new(tail.as_ref().try_into()?)?.metadata_length() as u64;
        let start = end.checked_sub(length).ok_or("its footer is damaged")?;
        let bytes = tables.store.get_range(path, start..end).await?;
        Ok::<_, Box<dyn std::error::Error + Send + Sync>>(ParquetMetaDataReader::decode_metadata(&bytes)?)
    };
    read.await.map_err(|why| tables.failed("read", path, why))
}
