//! `[devices]` and `[[sensors]]`: how devices behave, and what is known of them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::check::{SettingsError, places, within};
use crate::Position;

/// A brisk walk.
const DEFAULT_MAX_SPEED_MPS: f64 = 2.0;

/// What every device is expected to do.
#[derive(Clone, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct DeviceSettings {
    /// The usual time between one device's notifications.
    pub report_interval_s: f64,
    /// The fastest that a device moves. While it is not set, `fusion` learns each device's own pace.
    pub max_speed_mps: f64,
    /// Whether `max_speed_mps` was set, which matters only while it has its default value.
    #[serde(skip)]
    pub is_max_speed_set: bool,
    /// Reports beyond this many from one device in one interval are delivered unchecked.
    pub max_reports_per_interval: u16,
    /// The trusted participants. Their records are accepted on trusted input, or if they are signed.
    pub trusted: Vec<String>,
    /// Whether to reject every name that is neither in the registry nor in these settings.
    pub registered_only: bool,
}

impl Default for DeviceSettings {
    fn default() -> Self {
        Self {
            report_interval_s: 60.0,
            max_speed_mps: DEFAULT_MAX_SPEED_MPS,
            is_max_speed_set: false,
            max_reports_per_interval: 120,
            trusted: Vec::new(),
            registered_only: false,
        }
    }
}

impl DeviceSettings {
    /// `max_speed_mps`, if it is the user's word and not the default.
    pub fn speed_limit_mps(&self) -> Option<f64> {
        (self.is_max_speed_set || self.max_speed_mps != DEFAULT_MAX_SPEED_MPS).then_some(self.max_speed_mps)
    }

    pub(super) fn check(&self) -> Result<(), SettingsError> {
        within("devices.report_interval_s", self.report_interval_s, 0.1..=86_400.0)?;
        within("devices.max_reports_per_interval", self.max_reports_per_interval, 1..=60_000)?;
        within("devices.max_speed_mps", self.max_speed_mps, 0.0..=1_000.0)
    }
}

/// A sensor that never moves. Its claims are checked against this position.
#[derive(Clone, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub struct FixedSensor {
    /// Its name in notifications.
    pub device: String,
    /// Degrees north.
    pub lat: f64,
    /// Degrees east.
    pub lon: f64,
}

impl FixedSensor {
    /// Where it stands.
    pub fn position(&self) -> Position {
        Position { lat: self.lat, lon: self.lon }
    }
}

pub(super) fn check_sensors(sensors: &[FixedSensor]) -> Result<(), SettingsError> {
    places("sensor", sensors.iter().map(|sensor| (sensor.device.as_str(), sensor.position())))
}
