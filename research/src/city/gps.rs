//! How far a fix is from the place.

use std::ops::Range;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::plan::{Plan, Quirk};
use super::plane::Point;

/// An untidy receiver's error, as a share of the plan's.
const OWN_ERROR_SHARE: Range<f64> = 0.6..1.4;
/// The error lasts about this long, as satellites and reflections change slowly.
const WANDER_S: f64 = 120.0;
/// Fixes taken under a roof or between tall houses, and how many times worse they are.
const POOR_FIX_SHARE: f64 = 0.03;
const POOR_FIX_FACTOR: Range<f64> = 4.0..12.0;
/// Phones state the radius that holds 68% of their fixes, which is this many standard deviations.
const ACCURACY_IN_DEVIATIONS: f64 = 1.51;
/// They only estimate it.
const STATED_SHARE: Range<f64> = 0.7..1.3;

#[derive(Debug)]
pub(super) enum Gps {
    /// Each fix errs anew, and states no accuracy.
    Tidy {
        error_m: f64,
    },
    Wandering(Vec<Receiver>),
}

#[derive(Debug)]
pub(super) struct Receiver {
    deviation_m: f64,
    /// The last fix's error, in standard deviations.
    error: [f64; 2],
    fixed_s: f64,
}

impl Gps {
    pub(super) fn new(plan: &Plan, devices: usize) -> Self {
        let Some(mut rng) = plan.quirks(Quirk::Gps) else { return Self::Tidy { error_m: plan.gps_error_m } };
        let receiver = |_| Receiver {
            deviation_m: plan.gps_error_m * rng.random_range(OWN_ERROR_SHARE),
            error: [0.0; 2],
            fixed_s: f64::NEG_INFINITY,
        };
        Self::Wandering((0..devices).map(receiver).collect())
    }

    /// The fix, and its stated accuracy in metres. Time must not go back.
    pub(super) fn fix(
        &mut self,
        device: usize,
        at: Point,
        now_s: f64,
        rng: &mut ChaCha8Rng,
    ) -> (Point, Option<f32>) {
        let fresh: [f64; 2] = [(); 2].map(|()| rng.sample(StandardNormal));
        let off_by =
            |error: [f64; 2], deviation_m: f64| [0, 1].map(|axis| at[axis] + deviation_m * error[axis]);
        let receiver = match self {
            Self::Tidy { error_m } => return (off_by(fresh, *error_m), None),
            Self::Wandering(receivers) => &mut receivers[device],
        };
        let kept = ((receiver.fixed_s - now_s) / WANDER_S).exp();
        receiver.error =
            [0, 1].map(|axis| kept * receiver.error[axis] + (1.0 - kept * kept).sqrt() * fresh[axis]);
        receiver.fixed_s = now_s;
        let factor = if rng.random_bool(POOR_FIX_SHARE) { rng.random_range(POOR_FIX_FACTOR) } else { 1.0 };
        let deviation_m = factor * receiver.deviation_m;
        let accuracy_m = ACCURACY_IN_DEVIATIONS * deviation_m * rng.random_range(STATED_SHARE);
        (off_by(receiver.error, deviation_m), Some(accuracy_m.round().max(1.0) as f32))
    }
}
