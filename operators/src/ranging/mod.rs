//! Gateway ranging: a position from the signal strengths at fixed receivers.

use geocert_schemas::{Position, Settings};
use serde::{Deserialize, Serialize};

use crate::Reception;

/// Where the gateways place a device.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
pub struct Fix {
    /// The best estimate.
    pub position: Position,
    /// The root mean square error expected of it.
    pub error_m: f64,
    /// The natural log of how much likelier the signals are if the claim is true than if it is
    /// out by more than the tolerance. Zero when nothing was claimed.
    pub claim_log_ratio: f64,
}

/// Places devices from their gateway receptions.
#[derive(Debug)]
pub struct Ranger {}

impl Ranger {
    /// A ranger for the gateways in these settings.
    pub fn new(_settings: &Settings) -> Self {
        Self {}
    }

    /// The fix from these receptions, if any has a signal strength.
    pub fn fix(&self, _receptions: &[Reception], _claimed: Option<Position>) -> Option<Fix> {
        None
    }
}
