//! One reception, with what is known of its gateway.

use geocert_schemas::settings::PathLoss;
use geocert_schemas::{DeviceKey, Position};

use super::signal::Shadows;

/// The most receptions of one message that are used.
pub(super) const MAX_LINKS: usize = 32;
/// A range is no wall, so a device is sought within this many ranges of a gateway.
const REACH_IN_RANGES: f64 = 1.5;

#[derive(Clone, Copy, Debug)]
pub(super) struct Link<'a> {
    pub(super) gateway: DeviceKey,
    pub(super) position: Position,
    pub(super) rssi: Option<f64>,
    pub(super) curve: Curve,
    pub(super) shadows: Option<&'a Shadows>,
    /// The chance that the gateway does not stand at `position`.
    pub(super) doubt: f64,
    /// A rough distance to the device, to rank gateways by.
    pub(super) rough_m: f64,
}

/// How a gateway's readings go with distance.
#[derive(Clone, Copy, Debug)]
pub(super) struct Curve {
    pub(super) path_loss: PathLoss,
    /// The standard deviation of the error that all gateways share, such as the transmit power.
    pub(super) shared_db: f64,
    pub(super) range_m: f64,
    /// A reading that is too loud by more standard deviations than this pulls no harder.
    pub(super) loud_spreads: f64,
}

impl Curve {
    pub(super) fn rough_m(&self, rssi: Option<f64>) -> f64 {
        let PathLoss { rssi_at_1m, exponent, .. } = self.path_loss;
        let ranged_m = rssi.map(|rssi| libm::exp10((rssi_at_1m - rssi) / (10.0 * exponent)));
        ranged_m.map_or(self.range_m, |ranged_m| ranged_m.min(self.range_m).max(1.0))
    }
}

impl Link<'_> {
    /// The device is no further from the gateway than this.
    pub(super) fn reach_m(&self) -> f64 {
        REACH_IN_RANGES * self.curve.range_m
    }
}
