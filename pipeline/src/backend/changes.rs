//! The registry as a backend keeps it: a log of changes.

use std::time::Duration;

use geocert_schemas::Timestamp;

use super::error::Error;

/// A device's new entry as JSON, or `None` for its removal.
pub(crate) type Edit = (String, Option<Vec<u8>>);

/// What reading the log brings.
#[derive(Clone, Copy, Debug)]
pub(crate) enum News<'a> {
    /// It is not the log that was read so far. All of it follows.
    Replaced,
    Change {
        /// When it was stored.
        time: Timestamp,
        /// The record's key.
        device: &'a [u8],
        entry: Option<&'a [u8]>,
    },
}

pub(crate) trait ChangeLog: Send {
    /// Gives `each` what is new, up to at least all that had been stored when it was called. After an
    /// error it carries on from where it had got to.
    fn read_on(&mut self, patience: Duration, each: &mut dyn FnMut(News<'_>)) -> Result<(), Error>;

    /// Ends once the edits are stored, in their order.
    fn append(&mut self, edits: &[Edit]) -> Result<(), Error>;
}
