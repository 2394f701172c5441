//! The cheap case: one gateway gives a distance and no direction, so rings do for squares.

use std::f64::consts::{LN_2, SQRT_2};

use super::likelihood::Likelihood;
use super::posterior::{Patch, Posterior, distance_m};

/// About the gateway, from its reach to a thousandth of it.
const RINGS: usize = 20;
/// About a claim, so many within the tolerance, down to a sixteenth of it, and at most so many beyond.
const CLAIM_RINGS: usize = 8;
/// Four directions that divide a half circle evenly. The other half is its mirror image.
const DIRECTIONS: [[f64; 2]; 4] = [[0.9239, 0.3827], [0.3827, 0.9239], [-0.3827, 0.9239], [-0.9239, 0.3827]];

/// The radii of rings inwards from `outer_m`, each with the log of its area up to a constant.
/// Each ring has half the area of the one before.
fn rings(outer_m: f64, count: usize) -> impl Iterator<Item = (f64, f64)> {
    let first = (outer_m / SQRT_2.sqrt(), 2.0 * libm::log(outer_m));
    std::iter::successors(Some(first), |(radius_m, log_area)| Some((radius_m / SQRT_2, log_area - LN_2)))
        .take(count)
}

/// How far the device is from a lone gateway at the origin.
#[derive(Debug)]
pub(super) struct Rings<'a> {
    likelihood: &'a Likelihood<'a>,
    /// One patch a ring, due north.
    patches: Vec<Patch>,
    posterior: Posterior,
}

impl<'a> Rings<'a> {
    pub(super) fn new(likelihood: &'a Likelihood<'a>, reach_m: f64) -> Self {
        let patch = |(radius_m, log_area)| {
            let centre = [0.0, radius_m];
            Patch { centre, side_m: 0.0, log_mass: likelihood.log_at(centre, 0.0) + log_area }
        };
        let patches: Vec<_> = rings(reach_m, RINGS).map(patch).collect();
        Self { likelihood, posterior: Posterior::new(patches.iter().copied()), patches }
    }

    pub(super) fn rms_distance_m(&self) -> f64 {
        self.posterior.rms_error_m([0.0; 2])
    }

    /// For a claim this far from the gateway.
    pub(super) fn claim_ratio(&self, claimed_m: f64, tolerance_m: f64) -> f64 {
        let claim = [claimed_m, 0.0];
        if claimed_m < tolerance_m {
            return self.posterior.turned(&DIRECTIONS).claim_ratio(claim, tolerance_m);
        }
        // Out here the gateway's rings are too coarse to resolve the claim, so others go round the
        // claim, up to half way to the gateway.
        let (mut outer_m, mut count) = (tolerance_m, CLAIM_RINGS);
        while SQRT_2 * outer_m < claimed_m / 2.0 && count < 2 * CLAIM_RINGS {
            (outer_m, count) = (SQRT_2 * outer_m, count + 1);
        }
        let near = rings(outer_m, count).flat_map(|(radius_m, log_area)| {
            DIRECTIONS.map(|[east, north]| {
                let centre = [claimed_m + east * radius_m, north * radius_m];
                Patch {
                    centre,
                    side_m: 0.0,
                    log_mass: self.likelihood.log_at(centre, radius_m / 2.0) + log_area,
                }
            })
        });
        let far = self.patches.iter().flat_map(|ring| {
            DIRECTIONS.map(|way| Patch { centre: way.map(|part| part * ring.centre[1]), ..*ring })
        });
        let far = far.filter(|patch| distance_m(patch.centre, claim) > outer_m);
        Posterior::new(near.chain(far)).claim_ratio(claim, tolerance_m)
    }
}
