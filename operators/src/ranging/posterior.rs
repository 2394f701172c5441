//! Where the device may be, as weighted places, and what follows from that.

use std::f64::consts::PI;

/// No radio evidence is surer than about ten million to one.
const MAX_LOG_RATIO: f64 = 16.0;
/// A true claim is out by a normal error whose standard deviation is this share of the tolerance.
const HONEST_SPREAD: f64 = 0.25;
const MEDIAN_STEPS: usize = 12;

/// A patch of ground.
#[derive(Clone, Copy, Debug)]
pub(super) struct Patch {
    pub(super) centre: [f64; 2],
    /// The log of its area times the likelihood there.
    pub(super) log_mass: f64,
}

pub(super) fn distance_m(a: [f64; 2], b: [f64; 2]) -> f64 {
    let (east_m, north_m) = (a[0] - b[0], a[1] - b[1]);
    (east_m * east_m + north_m * north_m).sqrt()
}

/// Places and their probabilities.
#[derive(Debug)]
pub(super) struct Posterior(Vec<([f64; 2], f64)>);

impl Posterior {
    pub(super) fn new(patches: impl Iterator<Item = Patch>) -> Self {
        let mut places: Vec<_> = patches.map(|patch| (patch.centre, patch.log_mass)).collect();
        let peak = places.iter().map(|place| place.1).fold(f64::MIN, f64::max);
        places.iter_mut().for_each(|place| place.1 = libm::exp(place.1 - peak));
        let total: f64 = places.iter().map(|place| place.1).sum();
        places.iter_mut().for_each(|place| place.1 /= total);
        Self(places)
    }

    /// The geometric median, which has the least expected error: Weiszfeld's steps from the mean.
    pub(super) fn median(&self) -> [f64; 2] {
        let mean = self.weighted_mean(|_| 1.0);
        (0..MEDIAN_STEPS).fold(mean, |at, _| self.weighted_mean(|place| 1.0 / distance_m(place, at).max(1.0)))
    }

    fn weighted_mean(&self, weight: impl Fn([f64; 2]) -> f64) -> [f64; 2] {
        let total = self.0.iter().fold([0.0; 3], |[east, north, total], &(place, probability)| {
            let weight = probability * weight(place);
            [east + weight * place[0], north + weight * place[1], total + weight]
        });
        [total[0] / total[2], total[1] / total[2]]
    }

    pub(super) fn rms_error_m(&self, estimate: [f64; 2]) -> f64 {
        let squares = self.0.iter().map(|&(place, probability)| {
            let error_m = distance_m(place, estimate);
            probability * error_m * error_m
        });
        squares.sum::<f64>().sqrt()
    }

    /// Compares two laws for the truth: normal about the claim, or beyond the tolerance with a
    /// density that falls as the cube of the distance. The second has no scale but the tolerance,
    /// and half of its lies are under two tolerances: the ones that are hardest to see.
    pub(super) fn claim_log_ratio(&self, claim: [f64; 2], tolerance_m: f64) -> f64 {
        let variance = HONEST_SPREAD * HONEST_SPREAD;
        let (mut if_true, mut if_false) = (f64::MIN_POSITIVE, f64::MIN_POSITIVE);
        for &(place, probability) in &self.0 {
            let away = distance_m(place, claim) / tolerance_m;
            if away <= 1.0 {
                if_true += probability * libm::exp(-away * away / (2.0 * variance)) / (2.0 * PI * variance);
            } else {
                if_false += probability / (2.0 * PI * away * away * away);
            }
        }
        libm::log(if_true / if_false).clamp(-MAX_LOG_RATIO, MAX_LOG_RATIO)
    }
}
