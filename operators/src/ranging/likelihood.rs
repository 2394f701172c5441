//! How well a place explains what the gateways heard.

use geocert_schemas::settings::PathLoss;

use super::signal::{Shadows, Signal};

/// The most receptions of one message that are used.
pub(super) const MAX_LINKS: usize = 32;
/// Errors follow Student's t with these degrees of freedom, so one wild reading cannot decide.
const FREEDOM: f64 = 5.0;
/// A range is no wall: beyond it, hearing fades as a normal curve this wide in log distance.
const RANGE_FADE: f64 = 0.15;

/// One reception, in a plane whose origin is the gateway that is probably nearest.
#[derive(Clone, Copy, Debug)]
pub(super) struct Link<'a> {
    pub(super) at: [f64; 2],
    pub(super) range_m: f64,
    pub(super) rssi: Option<f64>,
    pub(super) path_loss: &'a PathLoss,
    pub(super) shadows: Option<&'a Shadows>,
}

impl Link<'_> {
    /// A rough distance to the device, to rank gateways by.
    pub(super) fn rough_distance_m(&self) -> f64 {
        let PathLoss { rssi_at_1m, exponent, .. } = *self.path_loss;
        let ranged_m = self.rssi.map(|rssi| libm::exp10((rssi_at_1m - rssi) / (10.0 * exponent)));
        ranged_m.map_or(self.range_m, |ranged_m| ranged_m.clamp(1.0, self.range_m.max(1.0)))
    }
}

#[derive(Debug)]
pub(super) struct Likelihood<'a> {
    links: &'a [Link<'a>],
    power_variance: f64,
    /// The worth of one reading, given that their errors go together.
    weight: f64,
}

impl<'a> Likelihood<'a> {
    pub(super) fn new(links: &'a [Link<'a>], power_spread_db: f64, correlation: f64) -> Self {
        let others = links.iter().filter(|link| link.rssi.is_some()).count().saturating_sub(1);
        Self {
            links,
            power_variance: power_spread_db * power_spread_db,
            weight: 1.0 / (1.0 + others as f64 * correlation),
        }
    }

    /// The log likelihood, up to a constant, of a device in a square of this side about `place`.
    pub(super) fn log_at(&self, place: [f64; 2], side_m: f64) -> f64 {
        let mut errors = [Error::default(); MAX_LINKS];
        let (mut count, mut log_in_range) = (0, 0.0);
        for link in self.links {
            let offset = [place[0] - link.at[0], place[1] - link.at[1]];
            // The root mean square over the square, so that one about a gateway is not all at its foot.
            let distance_m = (offset[0] * offset[0] + offset[1] * offset[1] + side_m * side_m / 6.0).sqrt();
            if distance_m > link.range_m {
                let beyond = libm::log(distance_m / link.range_m) / RANGE_FADE;
                log_in_range -= beyond * beyond / 2.0;
            }
            if let Some(rssi) = link.rssi {
                let mut signal = Signal::at(link.path_loss, distance_m);
                link.shadows.inspect(|shadows| shadows.correct(&mut signal, offset));
                errors[count] = Error::of(rssi, signal);
                count += 1;
            }
        }
        log_in_range + self.weight * self.log_of_errors(&errors[..count])
    }

    /// Integrates the unknown transmit power out, by Laplace's method about its least-squares value.
    fn log_of_errors(&self, errors: &[Error]) -> f64 {
        let information: f64 = errors.iter().map(|error| error.per_power_db * error.per_power_db).sum();
        let pull: f64 = errors.iter().map(|error| error.per_power_db * error.spreads).sum();
        let narrowing = 1.0 + self.power_variance * information;
        let power_db = self.power_variance * pull / narrowing;
        // Products stand for sums of logs. Readings are bounded, so they cannot overflow.
        let (mut spreads, mut tails) = (1.0, 1.0);
        for error in errors {
            let left = error.spreads - error.per_power_db * power_db;
            spreads *= error.spread_db;
            tails *= 1.0 + left * left / (FREEDOM - 2.0);
        }
        let power_cost = power_db * pull / narrowing;
        -(libm::log(spreads * spreads * narrowing) + power_cost + (FREEDOM + 1.0) * libm::log(tails)) / 2.0
    }
}

/// A reading less its prediction, in standard deviations.
#[derive(Clone, Copy, Debug, Default)]
struct Error {
    spreads: f64,
    /// How much of it one more decibel of transmit power would explain.
    per_power_db: f64,
    spread_db: f64,
}

impl Error {
    fn of(rssi: f64, signal: Signal) -> Self {
        Self {
            spreads: ((rssi - signal.rssi) / signal.spread_db).clamp(-100.0, 100.0),
            per_power_db: signal.share / signal.spread_db,
            spread_db: signal.spread_db,
        }
    }
}
