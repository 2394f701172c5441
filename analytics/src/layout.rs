//! Where a table's files stand: `TABLE/date=YYYY-MM-DD/STEM.parquet`.

use std::fmt;

use object_store::ObjectMeta;
use object_store::path::Path;

use crate::{Day, Error};

/// Compaction names its files with this, and nothing else may.
pub(crate) const MERGED_PREFIX: &str = "merged-";
/// In the hidden name of a local file that is being written.
pub(crate) const STAGED_MARK: &str = ".staged";
const MAX_STEM_BYTES: usize = 200;

/// One of the stored tables.
#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
#[non_exhaustive]
pub enum TableName {
    /// One row a notification.
    Outcomes,
    /// One row an unusable record.
    Rejected,
    /// One row an answer to an incident.
    Sources,
}

impl TableName {
    /// Every table.
    pub const ALL: &[Self] = &[Self::Outcomes, Self::Rejected, Self::Sources];

    /// Its name in SQL, and its folder.
    pub const fn code(self) -> &'static str {
        match self {
            Self::Outcomes => "outcomes",
            Self::Rejected => "rejected",
            Self::Sources => "sources",
        }
    }

    pub(crate) fn folder(self) -> Path {
        self.code().into()
    }

    pub(crate) fn day_folder(self, day: Day) -> Path {
        format!("{self}/date={day}").into()
    }

    pub(crate) fn file(self, day: Day, stem: &str) -> Path {
        format!("{}/{stem}.parquet", self.day_folder(day)).into()
    }
}

impl fmt::Display for TableName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.code())
    }
}

/// A Parquet file of a table.
#[derive(Clone, Debug)]
pub(crate) struct DataFile {
    pub(crate) day: Day,
    pub(crate) stem: String,
    pub(crate) object: ObjectMeta,
}

impl DataFile {
    /// Anything else in a table's folder, such as a file still being written, is no part of the table.
    pub(crate) fn recognise(object: ObjectMeta) -> Option<Self> {
        let [_table, folder, name] = *object.location.as_ref().split('/').collect::<Vec<_>>() else {
            return None;
        };
        let stem = name.strip_suffix(".parquet").filter(|stem| !stem.starts_with(['.', '_']))?;
        Some(Self { day: day_of_folder(folder)?, stem: stem.to_owned(), object })
    }
}

pub(crate) fn day_of_folder(name: &str) -> Option<Day> {
    let text = name.strip_prefix("date=")?;
    text.parse().ok().filter(|day: &Day| day.to_string() == text)
}

pub(crate) fn check_stem(stem: &str) -> Result<(), Error> {
    let is_safe = stem.starts_with(|first: char| first.is_ascii_alphanumeric())
        && stem.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
        && stem.len() <= MAX_STEM_BYTES
        && !stem.starts_with(MERGED_PREFIX);
    if is_safe { Ok(()) } else { Err(Error::Stem(stem.to_owned())) }
}
