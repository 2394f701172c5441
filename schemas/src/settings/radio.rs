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
    /// The standard deviation of transmit power between devices, which every gateway sees alike.
    pub power_spread_db: f64,
    /// How far the gateways' remaining errors go together: at 1, many count for no more than one.
    pub gateway_correlation: f64,
}

impl Default for RadioSettings {
    fn default() -> Self {
        Self {
            range_m: 100.0,
            rssi_at_1m: -40.0,
            path_loss_exponent: 2.7,
            shadowing_db: 6.0,
            power_spread_db: 4.0,
            gateway_correlation: 0.05,
        }
    }
}

impl RadioSettings {
    /// The path loss between devices, and of a gateway that has none of its own.
    pub fn path_loss(&self) -> PathLoss {
        PathLoss {
            rssi_at_1m: self.rssi_at_1m,
            exponent: self.path_loss_exponent,
            shadowing_db: self.shadowing_db,
            breakpoint: None,
            noise_floor: None,
        }
    }

    pub(super) fn check(&self) -> Result<(), SettingsError> {
        within("radio.range_m", self.range_m, 1.0..=100_000.0)?;
        within("radio.rssi_at_1m", self.rssi_at_1m, -200.0..=200.0)?;
        within("radio.path_loss_exponent", self.path_loss_exponent, 0.1..=10.0)?;
        within("radio.shadowing_db", self.shadowing_db, 0.0..=50.0)?;
        within("radio.power_spread_db", self.power_spread_db, 0.0..=50.0)?;
        within("radio.gateway_correlation", self.gateway_correlation, 0.0..=1.0)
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
    /// How loudly it hears; as in `[radio]` if left out. `geocert calibrate` writes it.
    pub path_loss: Option<PathLoss>,
    /// Where it hears better or worse than its path loss says. `geocert calibrate` writes it.
    pub shadow_map: Option<ShadowMap>,
}

impl Gateway {
    /// Where it stands.
    pub fn position(&self) -> Position {
        Position { lat: self.lat, lon: self.lon }
    }
}

/// One gateway's signal strength against distance.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub struct PathLoss {
    /// Signal strength at one metre, in dBm.
    pub rssi_at_1m: f64,
    /// How fast the signal falls with distance.
    pub exponent: f64,
    /// The standard deviation of signal strength at one distance.
    pub shadowing_db: f64,
    /// A second slope, for the far field.
    pub breakpoint: Option<Breakpoint>,
    /// What the receiver reads when the signal is too weak to tell from noise.
    pub noise_floor: Option<NoiseFloor>,
}

/// Where path loss changes its slope.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Breakpoint {
    /// The distance at which it changes.
    pub distance_m: f64,
    /// How fast the signal falls beyond it.
    pub exponent: f64,
}

/// A receiver's own noise, which adds to the signal's power.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub struct NoiseFloor {
    /// Its strength in dBm.
    pub rssi: f64,
    /// Its standard deviation.
    pub spread_db: f64,
}

impl PathLoss {
    fn check(&self, key: impl Fn(&str) -> String) -> Result<(), SettingsError> {
        within(&key("path_loss.rssi_at_1m"), self.rssi_at_1m, -300.0..=300.0)?;
        within(&key("path_loss.exponent"), self.exponent, 0.1..=10.0)?;
        within(&key("path_loss.shadowing_db"), self.shadowing_db, 0.0..=50.0)?;
        if let Some(Breakpoint { distance_m, exponent }) = self.breakpoint {
            within(&key("path_loss.breakpoint.distance_m"), distance_m, 1.0..=1e6)?;
            within(&key("path_loss.breakpoint.exponent"), exponent, 0.1..=10.0)?;
        }
        if let Some(NoiseFloor { rssi, spread_db }) = self.noise_floor {
            within(&key("path_loss.noise_floor.rssi"), rssi, -300.0..=300.0)?;
            within(&key("path_loss.noise_floor.spread_db"), spread_db, 0.0..=50.0)?;
        }
        Ok(())
    }
}

/// A raster of one gateway's local shadowing, one letter a point.
#[derive(Clone, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub struct ShadowMap {
    /// How far east of the gateway the first column stands.
    pub east_m: f64,
    /// How far north of the gateway the first row stands.
    pub north_m: f64,
    /// The distance between points.
    pub spacing_m: f64,
    /// The worth of one letter.
    pub step_db: f64,
    /// The share of the shadowing's standard deviation that is left where the map has a value.
    pub unexplained: f64,
    /// Rows from north to south, with spaces or line ends between. `A` to `Z` is 1 to 26 steps louder
    /// than the path loss says, `a` to `z` as many weaker, `0` neither, and `.` was not surveyed.
    pub rows: String,
}

impl ShadowMap {
    /// The most steps that a letter holds.
    pub const MAX_STEPS: i8 = 26;

    /// The letter for so many steps, or for an unsurveyed point.
    pub fn letter(steps: Option<i8>) -> char {
        match steps.map(|steps| steps.clamp(-Self::MAX_STEPS, Self::MAX_STEPS)) {
            None => '.',
            Some(0) => '0',
            Some(steps) => char::from(if steps > 0 { b'A' } else { b'a' } + steps.unsigned_abs() - 1),
        }
    }

    /// The inverse of [`ShadowMap::letter`].
    pub fn steps(letter: u8) -> Option<i8> {
        match letter {
            b'0' => Some(0),
            b'A'..=b'Z' => Some((letter - b'A' + 1) as i8),
            b'a'..=b'z' => Some(-((letter - b'a' + 1) as i8)),
            _ => None,
        }
    }

    fn check(&self, key: impl Fn(&str) -> String) -> Result<(), SettingsError> {
        within(&key("shadow_map.east_m"), self.east_m, -1e7..=1e7)?;
        within(&key("shadow_map.north_m"), self.north_m, -1e7..=1e7)?;
        within(&key("shadow_map.spacing_m"), self.spacing_m, 0.1..=1e6)?;
        within(&key("shadow_map.step_db"), self.step_db, 0.0..=50.0)?;
        within(&key("shadow_map.unexplained"), self.unexplained, 0.1..=1.0)?;
        let width = self.rows.split_ascii_whitespace().next().map_or(0, str::len);
        let is_letter = |letter| letter == b'.' || Self::steps(letter).is_some();
        let is_broken = |row: &str| row.len() != width || !row.bytes().all(is_letter);
        self.rows.split_ascii_whitespace().position(is_broken).map_or(Ok(()), |row| {
            Err(SettingsError::new(format_args!(
                "row {} in {} must be {width} letters, zeros or dots",
                row + 1,
                key("shadow_map.rows")
            )))
        })
    }
}

pub(super) fn check_gateways(gateways: &[Gateway]) -> Result<(), SettingsError> {
    places("gateway", gateways.iter().map(|gateway| (gateway.id.as_str(), gateway.position())))?;
    gateways.iter().try_for_each(|gateway| {
        let key = |name: &str| format!("{name} of gateway `{}`", gateway.id);
        within(&key("range_m"), gateway.range_m.unwrap_or(1.0), 1.0..=1e6)?;
        gateway.path_loss.iter().try_for_each(|path_loss| path_loss.check(key))?;
        gateway.shadow_map.iter().try_for_each(|map| map.check(key))
    })
}
