//! Where the device may be, as weighted places, and what follows from that.

use std::f64::consts::PI;

use super::fingerprints::Spot;

/// A true claim is out by a normal error whose standard deviation is this share of the tolerance.
const HONEST_SPREAD: f64 = 0.25;
const MEDIAN_STEPS: usize = 8;

/// A patch of ground.
#[derive(Clone, Copy, Debug)]
pub(super) struct Patch {
    pub(super) centre: [f64; 2],
    /// Its side, if it is a square.
    pub(super) side_m: f64,
    /// The log of its area times the likelihood there.
    pub(super) log_mass: f64,
}

pub(super) fn distance_m(a: [f64; 2], b: [f64; 2]) -> f64 {
    let (east_m, north_m) = (a[0] - b[0], a[1] - b[1]);
    (east_m * east_m + north_m * north_m).sqrt()
}

#[derive(Clone, Copy, Debug)]
struct Place {
    centre: [f64; 2],
    side_m: f64,
    probability: f64,
}

/// Places and their probabilities.
#[derive(Clone, Debug)]
pub(super) struct Posterior(Vec<Place>);

impl Posterior {
    pub(super) fn new(patches: impl Iterator<Item = Patch>) -> Self {
        let place = |Patch { centre, side_m, log_mass }| Place { centre, side_m, probability: log_mass };
        let mut places: Vec<_> = patches.map(place).collect();
        let peak = places.iter().map(|place| place.probability).fold(f64::MIN, f64::max);
        places.iter_mut().for_each(|place| place.probability = libm::exp(place.probability - peak));
        let total: f64 = places.iter().map(|place| place.probability).sum();
        Self(places).scaled(1.0 / total)
    }

    fn scaled(mut self, factor: f64) -> Self {
        self.0.iter_mut().for_each(|place| place.probability *= factor);
        self
    }

    /// With each place, which is due north of the origin, turned to each of these directions.
    pub(super) fn turned(&self, directions: &[[f64; 2]]) -> Self {
        let mut places = Vec::with_capacity(self.0.len() * directions.len());
        for place in &self.0 {
            let turned = |way: &[f64; 2]| Place { centre: way.map(|part| part * place.centre[1]), ..*place };
            places.extend(directions.iter().map(turned));
        }
        Self(places).scaled(1.0 / directions.len() as f64)
    }

    fn leaving_room_for(self, spots: &[Spot]) -> Self {
        self.scaled(1.0 - spots.iter().map(|spot| spot.share).sum::<f64>())
    }

    /// With each spot's share at its centre, which does for an estimate.
    pub(super) fn with_centres(self, spots: &[Spot]) -> Self {
        let mut all = self.leaving_room_for(spots);
        // A square of three blurs has about the same spread.
        let place =
            |spot: &Spot| Place { centre: spot.centre, side_m: 3.0 * spot.blur_m, probability: spot.share };
        all.0.extend(spots.iter().map(place));
        all
    }

    /// With each spot's share spread over the squares, which a ratio needs.
    pub(super) fn with_blurs(&self, spots: &[Spot]) -> Self {
        let mut all = self.clone().leaving_room_for(spots);
        for place in &mut all.0 {
            place.probability +=
                spots.iter().map(|spot| spot.share_of(place.centre, place.side_m)).sum::<f64>();
        }
        all
    }

    /// The geometric median, which has the least expected error: Weiszfeld's steps from the mean.
    pub(super) fn median(&self) -> [f64; 2] {
        let mean = self.weighted_mean(|_| 1.0);
        (0..MEDIAN_STEPS).fold(mean, |at, _| self.weighted_mean(|place| 1.0 / distance_m(place, at).max(1.0)))
    }

    fn weighted_mean(&self, weight: impl Fn([f64; 2]) -> f64) -> [f64; 2] {
        let total = self.0.iter().fold([0.0; 3], |[east, north, total], place| {
            let weight = place.probability * weight(place.centre);
            [east + weight * place.centre[0], north + weight * place.centre[1], total + weight]
        });
        [total[0] / total[2], total[1] / total[2]]
    }

    /// The root mean square distance from the mean.
    pub(super) fn spread_m(&self) -> f64 {
        self.rms_error_m(self.weighted_mean(|_| 1.0))
    }

    pub(super) fn rms_error_m(&self, estimate: [f64; 2]) -> f64 {
        let squares = self.0.iter().map(|place| {
            let error_m = distance_m(place.centre, estimate);
            place.probability * (error_m * error_m + place.side_m * place.side_m / 6.0)
        });
        squares.sum::<f64>().sqrt()
    }

    /// Compares two laws for the truth: normal about the claim, or beyond the tolerance with a
    /// density that falls as the cube of the distance. The second has no scale but the tolerance,
    /// and half of its lies are under two tolerances: the ones that are hardest to see.
    pub(super) fn claim_ratio(&self, claim: [f64; 2], tolerance_m: f64) -> f64 {
        let variance = HONEST_SPREAD * HONEST_SPREAD;
        // The start keeps the quotient finite.
        let (mut if_true, mut if_false) = (0.0, 1e-100);
        for &Place { centre, probability, .. } in &self.0 {
            let away = distance_m(centre, claim) / tolerance_m;
            if away <= 1.0 {
                if_true += probability * libm::exp(-away * away / (2.0 * variance)) / (2.0 * PI * variance);
            } else {
                if_false += probability / (2.0 * PI * away * away * away);
            }
        }
        if_true / if_false
    }
}
