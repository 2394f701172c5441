//! How exactly the network can place a device.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Timestamp;

/// The exposure of one fix.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
pub struct ExposureReport {
    /// The notification's id.
    pub id: String,
    /// The device.
    pub device: String,
    /// When, by the device's clock.
    pub time: Timestamp,
}
