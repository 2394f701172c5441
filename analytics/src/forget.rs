//! Erasing devices. A file that holds one is replaced as compaction replaces files, by a merged file of one input.

use std::collections::{BTreeMap, BTreeSet};
use std::io::ErrorKind;
use std::path::Path;
use std::time::Duration;

use bytes::Bytes;
use object_store::PutMode;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use crate::compact::READ_ROWS;
use crate::layout::{DataFile, MERGED_PREFIX, STAGED_MARK};
use crate::scrub::{Forgotten, Scrub};
use crate::snapshot::{self, Snapshot};
use crate::store::wait;
use crate::{Day, Error, TableName, Tables};

/// So many files are replaced before the old ones are deleted. Until then other programs see their rows twice.
const FILES_A_PASS: u64 = 16;
/// A file that has been staged for this long has lost its writer.
const STAGING: Duration = Duration::from_secs(10);

/// What is known of a day's files.
#[derive(Default)]
struct Progress {
    clean: BTreeSet<String>,
    /// By file. Only a snapshot shows whether one has been replaced, so it may be found again.
    found: BTreeMap<String, Forgotten>,
    /// The number of the merged file that it would write next.
    next_number: u64,
}

impl Tables {
    /// Takes these devices out of one day of a table. Rows that are written meanwhile may stay.
    ///
    /// It may be killed at any point and run again, and may run beside writers, queries and compactions.
    pub fn forget(&self, table: TableName, day: Day, devices: &[String]) -> Result<Forgotten, Error> {
        let (scrub, mut progress) = (Scrub { table, devices }, Progress::default());
        wait(async {
            let mut snapshot = Snapshot::take(self, table, day).await?;
            let at_start = snapshot.written_stems();
            loop {
                self.delete_leftovers(table, &snapshot).await?;
                let is_due = |file: &&DataFile| {
                    let is_old = at_start.contains(&file.stem) || file.stem.starts_with(MERGED_PREFIX);
                    is_old && !progress.clean.contains(&file.stem)
                };
                let due: Vec<_> = snapshot.live.iter().filter(is_due).collect();
                if due.is_empty() {
                    return Ok::<_, Error>(());
                }
                progress.next_number = snapshot.next_merged_number();
                let replaced = self.replace_some(&due, &scrub, &mut progress).await;
                snapshot = Snapshot::take(self, table, day).await?;
                // Another takes the name, or deletes the input, only once its own merged file is there.
                if snapshot.next_merged_number() <= progress.next_number {
                    replaced?;
                }
            }
        })?;
        if let Some(root) = &self.folder {
            let folder = table.day_folder(day);
            sweep_staged(&root.join(folder.as_ref()), &scrub)
                .map_err(|why| self.failed("sweep", &folder, why))?;
        }
        Ok(progress.found.into_values().fold(Forgotten::default(), Forgotten::and))
    }

    /// The numbers of merged files have no gaps, so another's file stops it before it can replace what is gone.
    async fn replace_some(
        &self,
        files: &[&DataFile],
        scrub: &Scrub<'_>,
        progress: &mut Progress,
    ) -> Result<(), Error> {
        let last_number = progress.next_number.saturating_add(FILES_A_PASS);
        for &file in files {
            let path = &file.object.location;
            let content = self.fetch(file).await.map_err(|why| self.failed("read", path, why))?;
            let found = search(content, scrub).map_err(|why| self.failed("read", path, why))?;
            if found.rows > 0 {
                let inputs = [(file, snapshot::footer(self, file).await?)];
                let content = self.merge(&inputs, &|rows| Ok(scrub.rows(&rows)?.0)).await?;
                let stem = snapshot::merged_stem(progress.next_number);
                self.publish(&scrub.table.file(file.day, &stem), content, PutMode::Create).await?;
                progress.clean.insert(stem);
                progress.next_number += 1;
            } else {
                progress.clean.insert(file.stem.clone());
            }
            progress.found.insert(file.stem.clone(), found);
            if progress.next_number == last_number {
                break;
            }
        }
        Ok(())
    }
}

/// What scrubbing a file would find.
fn search(content: Bytes, scrub: &Scrub<'_>) -> Result<Forgotten, Box<dyn std::error::Error>> {
    let reader = ParquetRecordBatchReaderBuilder::try_new(content)?;
    let needed = reader.schema().fields().iter().enumerate().filter(|(_, field)| scrub.reads(field.name()));
    let columns = ProjectionMask::roots(reader.parquet_schema(), needed.map(|(index, _)| index));
    let mut found = Forgotten::default();
    for rows in reader.with_projection(columns).with_batch_size(READ_ROWS).build()? {
        found = found.and(scrub.rows(&rows?)?.1);
    }
    Ok(found)
}

/// A writer that was killed leaves its file under a hidden name. It goes unless it can be seen to be clean.
fn sweep_staged(folder: &Path, scrub: &Scrub<'_>) -> std::io::Result<()> {
    let sweep = |path: &Path| {
        if !search(std::fs::read(path)?.into(), scrub).is_ok_and(|found| found.rows == 0) {
            let age = || Ok::<_, std::io::Error>(path.metadata()?.modified()?.elapsed().unwrap_or(STAGING));
            while age()? < STAGING {
                std::thread::sleep(STAGING / 100);
            }
            std::fs::remove_file(path)?;
        }
        Ok(())
    };
    let unless_gone = |done: std::io::Result<()>| {
        done.or_else(|why| if why.kind() == ErrorKind::NotFound { Ok(()) } else { Err(why) })
    };
    unless_gone(std::fs::read_dir(folder).and_then(|mut entries| {
        entries.try_for_each(|entry| {
            let entry = entry?;
            let is_staged =
                entry.file_name().to_str().is_some_and(|it| it.starts_with('.') && it.contains(STAGED_MARK));
            if is_staged { unless_gone(sweep(&entry.path())) } else { Ok(()) }
        })
    }))
}
