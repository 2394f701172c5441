//! Deleting old days.

use std::io::ErrorKind;

use futures::TryStreamExt;

use crate::store::wait;
use crate::{Day, Error, TableName, Tables};

/// What one day of one table held.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Expired {
    /// How many files.
    pub files: usize,
    /// Their size.
    pub bytes: u64,
}

impl Tables {
    /// Deletes a day's folder, with whatever a crash left in it. A dry run only counts.
    pub fn expire(&self, table: TableName, day: Day, dry_run: bool) -> Result<Expired, Error> {
        let folder = table.day_folder(day);
        let objects: Vec<_> = wait(self.store.list(Some(&folder)).try_collect())
            .map_err(|why| self.failed("list", &folder, why))?;
        let expired = Expired { files: objects.len(), bytes: objects.iter().map(|object| object.size).sum() };
        if dry_run {
            return Ok(expired);
        }
        wait(self.delete(&folder, objects.into_iter().map(|object| object.location).collect()))?;
        // The local store does not list its own half-written files, and they too hold people's positions.
        match self.folder.as_ref().map(|root| std::fs::remove_dir_all(root.join(folder.as_ref()))) {
            Some(Err(why)) if why.kind() != ErrorKind::NotFound => Err(self.failed("delete", &folder, why)),
            _ => Ok(expired),
        }
    }
}
