//! How well a place explains what the gateways heard.

use geocert_schemas::Position;
use smallvec::SmallVec;

use super::link::{Link, MAX_LINKS};
use super::signal::Signal;

/// A reading that is too weak may have come through a wall, so that side of its error follows
/// Student's t with these degrees of freedom. Nothing makes a signal louder: that side is far dearer.
const WEAK_FREEDOM: f64 = 3.0;
/// A range is no wall: beyond it, hearing fades as a normal curve this wide in log distance.
const RANGE_FADE: f64 = 0.15;
/// Over a square as wide as it is far, the standard deviation of 10 log(distance): 10 / ln(10) / √12.
const DB_PER_SIDE: f64 = 1.25;
/// A reading is plainly too loud for a place beyond this many standard deviations.
const TOO_LOUD: f64 = 2.0;

/// A link in the plane of the search.
#[derive(Debug)]
struct Placed<'a> {
    link: &'a Link<'a>,
    at: [f64; 2],
    /// The most that it can count against a place: beyond that, the gateway is likelier misplaced.
    max_cost: f64,
}

#[derive(Debug)]
pub(super) struct Likelihood<'a> {
    links: Vec<Placed<'a>>,
    /// The worth of one reading, given that their errors go together.
    weight: f64,
}

impl<'a> Likelihood<'a> {
    /// For places up to `reach_m` from `origin`.
    pub(super) fn new(links: &'a [Link<'a>], origin: Position, reach_m: f64, correlation: f64) -> Self {
        let place = |link: &'a Link| Placed {
            link,
            at: origin.offset_m(link.position),
            // Misplaced, it leaves the device anywhere in the search. A lone one has nobody to outvote it.
            max_cost: match links.len() {
                1 => f64::INFINITY,
                _ => libm::log((reach_m / link.rough_m).powi(2).max(1.0) / link.doubt),
            },
        };
        let others = links.iter().filter(|link| link.rssi.is_some()).count().saturating_sub(1);
        Self { links: links.iter().map(place).collect(), weight: 1.0 / (1.0 + others as f64 * correlation) }
    }

    /// The log likelihood, up to a constant, of a device in a square of this side about `place`.
    pub(super) fn log_at(&self, place: [f64; 2], side_m: f64) -> f64 {
        let mut errors = SmallVec::<[_; MAX_LINKS]>::new();
        self.links.iter().for_each(|placed| errors.push(placed.error(place, side_m)));
        // The shared error is integrated out, by Laplace's method. Its value is that of least
        // squares, and then that of least squares which heed wild readings less.
        let (rough, information) = shared_error(errors.iter().map(|error| (error, 1.0)));
        let heeded = errors.iter().zip(&self.links).map(|(error, it)| (error, it.heed(error.left(rough))));
        let (shared, _) = shared_error(heeded);
        // Products stand for sums of logs. Readings are bounded, so they cannot overflow.
        let (mut spreads, mut weak_tails, mut cost) = (1.0, 1.0, 0.0);
        for (error, placed) in errors.iter().zip(&self.links) {
            let left = error.left(shared);
            spreads *= error.spread_db;
            weak_tails *= 1.0 + left.min(0.0) * left.min(0.0) / WEAK_FREEDOM;
            cost += (self.weight * placed.loud_cost(left) + error.range_cost).min(placed.max_cost);
        }
        let widths = libm::log(spreads * spreads * information);
        -cost - self.weight * (widths + shared * shared + (WEAK_FREEDOM + 1.0) * libm::log(weak_tails)) / 2.0
    }

    /// Whether walls could explain the readings from this place: all are in range, and none too loud.
    pub(super) fn could_be_walled_in(&self, place: [f64; 2]) -> bool {
        let is_quiet = |error: Error| {
            error.range_cost == 0.0 && error.spreads < TOO_LOUD * (1.0 + error.shared * error.shared).sqrt()
        };
        self.links.iter().all(|placed| is_quiet(placed.error(place, 0.0)))
    }
}

/// A reading less its prediction.
#[derive(Clone, Copy, Debug)]
struct Error {
    /// In standard deviations.
    spreads: f64,
    /// How much of it one standard deviation of the shared error would explain.
    shared: f64,
    spread_db: f64,
    /// Minus the log of the chance of being heard at all.
    range_cost: f64,
}

impl Error {
    /// What is left of it, given the shared error.
    fn left(&self, shared: f64) -> f64 {
        self.spreads - self.shared * shared
    }
}

/// The weighted least-squares value of the shared error in standard deviations, and its precision.
fn shared_error<'a>(errors: impl Iterator<Item = (&'a Error, f64)>) -> (f64, f64) {
    let (pull, information) = errors.fold((0.0, 1.0), |(pull, information), (error, weight)| {
        (pull + weight * error.shared * error.spreads, information + weight * error.shared * error.shared)
    });
    (pull / information, information)
}

impl Placed<'_> {
    /// Huber's loss, for a reading that is so many standard deviations too loud.
    fn loud_cost(&self, left: f64) -> f64 {
        let held = left.clamp(0.0, self.link.curve.loud_spreads);
        held * (2.0 * left - held) / 2.0
    }

    /// How hard such a reading pulls, for its size, beside one that fits.
    fn heed(&self, left: f64) -> f64 {
        if left <= 0.0 {
            ((WEAK_FREEDOM + 1.0) / (WEAK_FREEDOM + left * left)).min(1.0)
        } else if self.loud_cost(left) < self.max_cost {
            (self.link.curve.loud_spreads / left).min(1.0)
        } else {
            0.0
        }
    }

    fn error(&self, place: [f64; 2], side_m: f64) -> Error {
        let Link { rssi, curve, shadows, .. } = self.link;
        let offset = [place[0] - self.at[0], place[1] - self.at[1]];
        // The root mean square over the square, so that one about a gateway is not all at its foot.
        let distance_m = (offset[0] * offset[0] + offset[1] * offset[1] + side_m * side_m / 6.0).sqrt();
        let beyond =
            if distance_m > curve.range_m { libm::log(distance_m / curve.range_m) / RANGE_FADE } else { 0.0 };
        let range_cost = beyond * beyond / 2.0;
        let Some(rssi) = rssi else { return Error { spreads: 0.0, shared: 0.0, spread_db: 1.0, range_cost } };
        let mut signal = Signal::at(&curve.path_loss, distance_m);
        if let Some(shadows) = shadows {
            shadows.correct(&mut signal, offset);
        }
        // The signal varies over the square too. Without that, a wide square would hide a narrow peak.
        let varies_db = DB_PER_SIDE * curve.path_loss.exponent * signal.share * side_m / distance_m.max(1.0);
        let spread_db = (signal.spread_db * signal.spread_db + varies_db * varies_db).sqrt();
        let per_db = 1.0 / spread_db;
        Error {
            spreads: ((rssi - signal.rssi) * per_db).clamp(-100.0, 100.0),
            shared: curve.shared_db * signal.share * per_db,
            spread_db,
            range_cost,
        }
    }
}
