//! Quarantines in the registry's log. Each has a key of its own, so that it never overwrites an operator's entry.

use std::sync::{Mutex, PoisonError};

use geocert_schemas::{Registration, Timestamp, names};
use serde::{Deserialize, Serialize};

use crate::backend::changes::{ChangeLog, Edit};
use crate::backend::error::Error;

#[derive(Deserialize, Serialize)]
pub(super) struct Quarantine {
    pub(super) device: String,
    pub(super) quarantined_until: Timestamp,
}

/// With no time, the device's quarantine is lifted.
pub(super) fn edit(device: &str, until: Option<Timestamp>) -> Edit {
    let record = until.map(|quarantined_until| Quarantine { device: device.to_owned(), quarantined_until });
    (
        format!("{}{}", Registration::QUARANTINE_PREFIX, names::plain(device)),
        record.map(|record| serde_json::to_vec(&record).expect("a quarantine is valid JSON")),
    )
}

/// Puts devices in quarantine.
pub(crate) struct Warden(Mutex<Box<dyn ChangeLog>>);

impl Warden {
    pub(crate) fn new(log: Box<dyn ChangeLog>) -> Self {
        Self(log.into())
    }

    pub(crate) fn quarantine(&self, devices: &[String], until: Timestamp) -> Result<(), Error> {
        let edits: Vec<_> = devices.iter().map(|device| edit(device, Some(until))).collect();
        self.0.lock().unwrap_or_else(PoisonError::into_inner).append(&edits)
    }
}
