//! How far away a device is, given how loudly it was heard: a line through the log of distance.
//!
//! Distance is fitted to strength, not strength to distance. Gateways miss the weak messages,
//! which bends the second fit and leaves the first alone.

use std::f64::consts::LN_10;

use geocert_schemas::settings::{PathLoss, RadioSettings};
use serde::{Deserialize, Serialize};

use super::link::Curve;

/// The start is worth this many devices: more than any one can weigh.
const START_WEIGHT: f64 = 3.0;
/// Its slope is worth as many, were their readings this far apart.
const START_SPAN_DB: f64 = 10.0;
/// Distance falls by at least this share for each decibel, so that the line can be turned round.
const MIN_FALL_PER_DB: f64 = 0.01;
/// No link is longer than its trend says by more standard deviations than this.
const RANGE_SPREADS: f64 = 3.5;
/// A sample counts as no further from the line than these standard deviations. Nearer may be a
/// wall, and further a lie.
const NEAR_CLIP: f64 = 2.0;
const FAR_CLIP: f64 = 2.5;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
pub(super) struct Trend {
    /// A usual strength, in dBm.
    rssi: f64,
    /// The mean log of the distance in metres at that strength.
    log_m: f64,
    /// What a decibel more takes from it.
    fall_per_db: f64,
    /// Of the log of the distance about the line.
    variance: f64,
    /// The share of the variance that all gateways of a message have in common.
    shared: f64,
}

/// One reading at a known distance.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    pub(super) rssi: f64,
    pub(super) log_m: f64,
}

/// The weighted sums of 1, x, y, x², xy and y², where x is strength and y the log of distance.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Moments([f64; 6]);

impl Moments {
    pub(super) fn plus(&self, other: &Self, weight: f64) -> Self {
        Self(std::array::from_fn(|index| self.0[index] + weight * other.0[index]))
    }

    pub(super) fn weight(&self) -> f64 {
        self.0[0]
    }
}

impl Trend {
    /// The start for a gateway that only the message describes, such as LoRaWAN's or Sigfox's: a
    /// kilometre at -110 dBm and ten times that 50 dB lower, give or take a factor of e.
    pub(super) const WIDE_AREA: Self =
        Self { rssi: -110.0, log_m: 3.0 * LN_10, fall_per_db: LN_10 / 50.0, variance: 1.0, shared: 0.3 };

    /// The trend whose [`Trend::curve`] is that of `[radio]`.
    pub(super) fn of(radio: &RadioSettings) -> Self {
        let fall_per_db = LN_10 / (10.0 * radio.path_loss_exponent);
        let [own, shared] =
            [radio.shadowing_db.max(1.0), radio.power_spread_db].map(|db| (db * fall_per_db).powi(2));
        let variance = own + shared;
        Self {
            rssi: radio.rssi_at_1m,
            log_m: 2.0 * variance,
            fall_per_db,
            variance,
            shared: shared / variance,
        }
    }

    fn log_m_at(&self, rssi: f64) -> f64 {
        self.log_m - self.fall_per_db * (rssi - self.rssi)
    }

    /// How much longer a link is than the line says, in standard deviations.
    pub(super) fn excess(&self, sample: Sample) -> f64 {
        (sample.log_m - self.log_m_at(sample.rssi)) / self.variance.sqrt()
    }

    /// The sample, moved to as far from the line as one may count for.
    pub(super) fn clipped(&self, sample: Sample) -> Sample {
        let excess = self.excess(sample).clamp(-NEAR_CLIP, FAR_CLIP);
        Sample { log_m: self.log_m_at(sample.rssi) + excess * self.variance.sqrt(), ..sample }
    }

    /// Of how a sample departs from this line.
    pub(super) fn moments(&self, sample: Sample) -> Moments {
        let (x, y) = (sample.rssi - self.rssi, sample.log_m - self.log_m_at(sample.rssi));
        Moments([1.0, x, y, x * x, x * y, y * y])
    }

    /// The least-squares line through samples with these [`Trend::moments`], held towards this one.
    pub(super) fn fitted(&self, &Moments([weight, x, y, xx, xy, yy]): &Moments) -> Self {
        // Sums from which all was taken again are not quite zero.
        if weight < 1e-6 {
            return *self;
        }
        let (louder_db, level) = (x / weight, y / (weight + START_WEIGHT));
        let (xx, xy) = (xx - louder_db * x, xy - louder_db * y);
        let tilt = xy / (xx + START_WEIGHT * START_SPAN_DB * START_SPAN_DB);
        let tilt = tilt.min(self.fall_per_db - MIN_FALL_PER_DB);
        let squares = yy - level * (2.0 * y - level * weight) - tilt * (2.0 * xy - tilt * xx);
        Self {
            rssi: self.rssi + louder_db,
            log_m: self.log_m_at(self.rssi + louder_db) + level,
            fall_per_db: self.fall_per_db - tilt,
            variance: (squares.max(0.0) + START_WEIGHT * self.variance) / (weight + START_WEIGHT),
            shared: self.shared,
        }
    }

    /// The trend of one gateway, whose links are so many standard deviations longer.
    pub(super) fn shifted(&self, excess: f64) -> Self {
        Self { log_m: self.log_m + excess * self.variance.sqrt(), ..*self }
    }

    /// The length of a usual link.
    pub(super) fn usual_m(&self) -> f64 {
        libm::exp(self.log_m)
    }

    /// The curve under which a lone reading of this strength gives these distances.
    pub(super) fn curve(&self, rssi: Option<f64>) -> Curve {
        let spread_db = |share: f64| (share * self.variance).sqrt() / self.fall_per_db;
        // There is more ground far from a gateway, which the search will count again.
        let log_m = self.log_m - 2.0 * self.variance;
        let path_loss = PathLoss {
            rssi_at_1m: self.rssi + log_m / self.fall_per_db,
            exponent: LN_10 / (10.0 * self.fall_per_db),
            shadowing_db: spread_db(1.0 - self.shared),
            breakpoint: None,
            noise_floor: None,
        };
        let log_range_m = self.log_m_at(rssi.unwrap_or(self.rssi)) + RANGE_SPREADS * self.variance.sqrt();
        let range_m = libm::exp(log_range_m).clamp(1.0, 1e6);
        // The spread is that of the distances themselves, so its tail needs no allowance.
        Curve { path_loss, shared_db: spread_db(self.shared), range_m, loud_spreads: f64::INFINITY }
    }
}
