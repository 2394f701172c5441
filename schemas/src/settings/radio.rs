//! `[radio]` and `[[gateways]]`: who can hear whom, and how loudly.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::check::{SettingsError, places, within};
use crate::Position;

/// The short-range radio, as log-distance path loss with shadowing.
#[derive(Clone, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct RadioSettings {
    /// How far a beacon carries.
    pub range_m: f64,
    /// Signal strength at one metre, in dBm.
    pub rssi_at_1m: f64,
    /// How fast the signal falls with distance.
    pub path_loss_exponent: f64,
    /// The standard deviation of signal strength at one distance.
    pub shadowing_db: f64,
}

impl Default for RadioSettings {
    fn default() -> Self {
        Self { range_m: 100.0, rssi_at_1m: -40.0, path_loss_exponent: 2.7, shadowing_db: 6.0 }
    }
}

impl RadioSettings {
    pub(super) fn check(&self) -> Result<(), SettingsError> {
        within("radio.range_m", self.range_m, 1.0..=100_000.0)?;
        within("radio.rssi_at_1m", self.rssi_at_1m, -200.0..=200.0)?;
        within("radio.path_loss_exponent", self.path_loss_exponent, 0.1..=10.0)?;
        within("radio.shadowing_db", self.shadowing_db, 0.0..=50.0)
    }
}

/// A fixed receiver.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Gateway {
    /// Its name in notifications.
    pub id: String,
    /// Degrees north.
    pub lat: f64,
    /// Degrees east.
    pub lon: f64,
    /// How far it hears; `radio.range_m` if left out.
    pub range_m: Option<f64>,
}

impl Gateway {
    /// Where it stands.
    pub fn position(&self) -> Position {
        Position { lat: self.lat, lon: self.lon }
    }
}

pub(super) fn check_gateways(gateways: &[Gateway]) -> Result<(), SettingsError> {
    places("gateway", gateways.iter().map(|gateway| (gateway.id.as_str(), gateway.position())))?;
    gateways.iter().try_for_each(|gateway| {
        within(&format!("range_m of gateway `{}`", gateway.id), gateway.range_m.unwrap_or(1.0), 1.0..=1e6)
    })
}
