//! Integrates the likelihood of several receptions over squares that split where it matters.
//! Unlike a descent from a guess, it sees both sides of collinear gateways and needs no circles to meet.

use std::f64::consts::LN_2;

use super::likelihood::Likelihood;
use super::posterior::{Patch, Posterior, distance_m};

/// The likeliest squares are split in so many rounds, so many at a time.
const ROUNDS: usize = 6;
const SPLITS_A_ROUND: usize = 6;
/// About a point of interest, a square's side is at most this share of its distance.
const SIDE_PER_DISTANCE: f64 = 0.8;

#[derive(Debug)]
pub(super) struct Quadtree<'a> {
    likelihood: &'a Likelihood<'a>,
    leaves: Vec<Square>,
}

#[derive(Clone, Copy, Debug)]
struct Square {
    patch: Patch,
    /// The log of its side, up to a constant.
    log_side: f64,
}

impl<'a> Quadtree<'a> {
    /// Covers `reach_m` each way from the origin, where a gateway stands about `near_m` from the device.
    pub(super) fn search(likelihood: &'a Likelihood<'a>, reach_m: f64, near_m: f64) -> Self {
        let mut tree = Self { likelihood, leaves: Vec::with_capacity(512) };
        // Signal strength follows the log of distance, so detail is finest near the gateway.
        tree.cover([0.0; 2], 2.0 * reach_m, 0.0, [0.0; 2], near_m.clamp(reach_m / 256.0, reach_m / 4.0));
        for _ in 0..ROUNDS {
            // Weighing by side as well keeps the effort from all going to one narrow peak.
            let urgency = |square: &Square| square.patch.log_mass + square.log_side;
            let mut urgent = Vec::with_capacity(SPLITS_A_ROUND + 1);
            for (index, square) in tree.leaves.iter().enumerate() {
                let urgency = urgency(square);
                if urgent.get(SPLITS_A_ROUND - 1).is_none_or(|&(least, _)| urgency > least) {
                    urgent.insert(urgent.partition_point(|&(more, _)| more >= urgency), (urgency, index));
                    urgent.truncate(SPLITS_A_ROUND);
                }
            }
            for (_, index) in urgent {
                let Square { patch, log_side } = tree.leaves[index];
                let [first, rest @ ..] = quarters(patch.centre, patch.side_m)
                    .map(|centre| tree.square(centre, patch.side_m / 2.0, log_side - LN_2));
                tree.leaves[index] = first;
                tree.leaves.extend(rest);
            }
        }
        tree
    }

    /// Splits the squares about a point until the nearest are no wider than `finest_m`.
    pub(super) fn sharpen(&mut self, about: [f64; 2], finest_m: f64) {
        for square @ Square { patch, log_side } in
            std::mem::replace(&mut self.leaves, Vec::with_capacity(512))
        {
            if is_too_wide(patch.centre, patch.side_m, about, finest_m) {
                self.cover(patch.centre, patch.side_m, log_side, about, finest_m);
            } else {
                self.leaves.push(square);
            }
        }
    }

    pub(super) fn posterior(&self) -> Posterior {
        Posterior::new(self.leaves.iter().map(|square| square.patch))
    }

    fn cover(&mut self, centre: [f64; 2], side_m: f64, log_side: f64, about: [f64; 2], finest_m: f64) {
        if is_too_wide(centre, side_m, about, finest_m) {
            for centre in quarters(centre, side_m) {
                self.cover(centre, side_m / 2.0, log_side - LN_2, about, finest_m);
            }
        } else {
            self.leaves.push(self.square(centre, side_m, log_side));
        }
    }

    fn square(&self, centre: [f64; 2], side_m: f64, log_side: f64) -> Square {
        let log_mass = self.likelihood.log_at(centre, side_m) + 2.0 * log_side;
        Square { patch: Patch { centre, side_m, log_mass }, log_side }
    }
}

fn is_too_wide(centre: [f64; 2], side_m: f64, about: [f64; 2], finest_m: f64) -> bool {
    side_m > finest_m.max(SIDE_PER_DISTANCE * distance_m(centre, about))
}

fn quarters([east_m, north_m]: [f64; 2], side_m: f64) -> [[f64; 2]; 4] {
    let step_m = side_m / 4.0;
    [[-step_m, -step_m], [step_m, -step_m], [-step_m, step_m], [step_m, step_m]]
        .map(|[east, north]| [east_m + east, north_m + north])
}
