//! The published JSON Schemas, derived from the Rust types.

use schemars::{Schema, schema_for};

use crate::{
    ExposureReport, Notification, Outcome, Registration, Rejection, Settings, Sighting, SourceReport,
};

/// Every published schema with its name; `schemas/json/NAME.json` holds a copy of each.
pub fn all() -> Vec<(&'static str, Schema)> {
    vec![
        ("notification", schema_for!(Notification)),
        ("outcome", schema_for!(Outcome)),
        ("rejection", schema_for!(Rejection)),
        ("registration", schema_for!(Registration)),
        ("sighting", schema_for!(Sighting)),
        ("source", schema_for!(SourceReport)),
        ("exposure", schema_for!(ExposureReport)),
        ("settings", schema_for!(Settings)),
    ]
}
