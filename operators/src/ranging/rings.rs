//! The cheap case: one gateway gives a distance and no direction, so rings do for squares.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, SQRT_2};

use super::likelihood::Likelihood;
use super::posterior::{Patch, Posterior};

const RINGS: usize = 20;
/// Six directions that divide a half circle evenly. The other half is its mirror image.
const DIRECTIONS: [[f64; 2]; 6] = [
    [0.965_926, 0.258_819],
    [FRAC_1_SQRT_2, FRAC_1_SQRT_2],
    [0.258_819, 0.965_926],
    [-0.258_819, 0.965_926],
    [-FRAC_1_SQRT_2, FRAC_1_SQRT_2],
    [-0.965_926, 0.258_819],
];

/// The radii of rings inwards from `outer_m`, each with the log of its area up to a constant.
/// Each ring has half the area of the one before.
fn rings(outer_m: f64, count: usize) -> impl Iterator<Item = (f64, f64)> {
    let first = (outer_m / SQRT_2.sqrt(), 0.0);
    std::iter::successors(Some(first), |(radius_m, log_area)| Some((radius_m / SQRT_2, log_area - LN_2)))
        .take(count)
}

/// How far the device is from a lone gateway at the origin.
#[derive(Debug)]
pub(super) struct Rings<'a> {
    likelihood: &'a Likelihood<'a>,
    /// One patch a ring, due east.
    patches: Vec<Patch>,
}

impl<'a> Rings<'a> {
    pub(super) fn new(likelihood: &'a Likelihood<'a>, reach_m: f64) -> Self {
        let patch = |(radius_m, log_area)| {
            let centre = [radius_m, 0.0];
            Patch { centre, log_mass: likelihood.log_at(centre, 0.0) + log_area }
        };
        Self { likelihood, patches: rings(reach_m, RINGS).map(patch).collect() }
    }

    pub(super) fn rms_distance_m(&self) -> f64 {
        Posterior::new(self.patches.iter().copied()).rms_error_m([0.0; 2])
    }

    /// For a claim this far from the gateway.
    pub(super) fn claim_log_ratio(&self, claimed_m: f64, tolerance_m: f64) -> f64 {
        let claim = [claimed_m, 0.0];
        let posterior = if claimed_m < tolerance_m {
            Posterior::new(self.patches.iter().flat_map(|ring| {
                DIRECTIONS.map(|way| Patch { centre: way.map(|part| part * ring.centre[0]), ..*ring })
            }))
        } else {
            // Out here the gateway's rings are too coarse to resolve the claim, so they go round the claim.
            Posterior::new(rings(8.0 * tolerance_m, 14).flat_map(|(radius_m, log_area)| {
                DIRECTIONS.map(|[east, north]| {
                    let centre = [claimed_m + east * radius_m, north * radius_m];
                    Patch { centre, log_mass: self.likelihood.log_at(centre, radius_m / 2.0) + log_area }
                })
            }))
        };
        posterior.claim_log_ratio(claim, tolerance_m)
    }
}
