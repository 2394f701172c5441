//! What the verify stage tells the locate stage of a device that stays put.

use geocert_schemas::{DeviceKey, Name, Position, Timestamp};
use serde::{Deserialize, Serialize};

use crate::versioned;

/// A certified device, and those that it has kept hearing from one place.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
#[serde(remote = "Self")]
pub struct Neighborhood {
    pub(crate) key: DeviceKey,
    pub(crate) device: Name,
    pub(crate) time: Timestamp,
    pub(crate) at: Position,
    /// In order.
    pub(crate) heard: Vec<DeviceKey>,
}

versioned!(Neighborhood = 1);
