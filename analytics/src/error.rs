//! What can go wrong with the tables.

use arrow::error::ArrowError;
use parquet::errors::ParquetError;

/// A failure to open, write or query the tables.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The location is not a folder, a `file://` URL or an `s3://` URL that can be used.
    #[error("cannot use the tables at {location}: {why}")]
    Location {
        /// As it was given.
        location: String,
        /// What is wrong with it.
        why: String,
    },
    /// A file stem has characters that are not safe in every store, or is reserved.
    #[error("`{0}` cannot name a file: use up to 200 letters, digits, `-` and `_`, not `merged-` first")]
    Stem(String),
    /// The disk or the object store failed. Trying again may help.
    #[error("cannot {doing}: {why}")]
    Storage {
        /// What was being done, and to which file.
        doing: String,
        /// The store's own message.
        why: String,
    },
    /// The SQL is wrong, or does more than read.
    #[error("{0}")]
    Query(String),
    /// The query went over a limit on time, memory or size, and was stopped.
    #[error("{0}")]
    Limit(String),
    /// The query was stopped on request.
    #[error("interrupted")]
    Interrupted,
    /// Rows could not be turned into Parquet, or back.
    #[error(transparent)]
    Parquet(#[from] ParquetError),
    /// Columns could not be put together.
    #[error(transparent)]
    Arrow(#[from] ArrowError),
    /// Other queries left it no turn. Trying again may help.
    #[error("too many queries are running")]
    Busy,
}

impl Error {
    /// The stores' errors repeat their causes in their messages, so only the message is kept.
    pub(crate) fn storage(doing: impl Into<String>, why: impl ToString) -> Self {
        Self::Storage { doing: doing.into(), why: why.to_string() }
    }
}
