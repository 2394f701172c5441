//! Integrates the likelihood of several receptions over squares that split where it matters.
//! Unlike a descent from a guess, it sees both sides of collinear gateways and needs no circles to meet.

use super::likelihood::Likelihood;
use super::posterior::{Patch, Posterior, distance_m};

/// The likeliest squares are split in so many rounds, so many at a time.
const ROUNDS: usize = 8;
const SPLITS_A_ROUND: usize = 16;
/// About a point of interest, a square's side is at most this share of its distance.
const SIDE_PER_DISTANCE: f64 = 0.5;

#[derive(Clone, Copy, Debug)]
struct Square {
    patch: Patch,
    side_m: f64,
}

#[derive(Debug)]
pub(super) struct Quadtree<'a> {
    likelihood: &'a Likelihood<'a>,
    leaves: Vec<Square>,
}

impl<'a> Quadtree<'a> {
    /// Covers `reach_m` each way from the origin, where a gateway stands about `near_m` from the device.
    pub(super) fn search(likelihood: &'a Likelihood<'a>, reach_m: f64, near_m: f64) -> Self {
        let mut tree = Self { likelihood, leaves: Vec::with_capacity(1024) };
        // Signal strength follows the log of distance, so detail is finest near the gateway.
        tree.cover([0.0; 2], 2.0 * reach_m, [0.0; 2], (near_m / 2.0).clamp(reach_m / 256.0, reach_m / 8.0));
        for _ in 0..ROUNDS {
            // Weighing by side as well keeps the effort from all going to one narrow peak.
            let urgency = |square: &Square| square.patch.log_mass + libm::log(square.side_m);
            let mut ranked: Vec<_> = tree.leaves.drain(..).map(|square| (urgency(&square), square)).collect();
            ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
            for (rank, (_, square)) in ranked.into_iter().enumerate() {
                if rank < SPLITS_A_ROUND {
                    quarters(square.patch.centre, square.side_m)
                        .for_each(|at| tree.add(at, square.side_m / 2.0));
                } else {
                    tree.leaves.push(square);
                }
            }
        }
        tree
    }

    /// Splits the squares about a point until the nearest are no wider than `finest_m`.
    pub(super) fn sharpen(&mut self, about: [f64; 2], finest_m: f64) {
        for square in std::mem::take(&mut self.leaves) {
            if is_too_wide(square.patch.centre, square.side_m, about, finest_m) {
                self.cover(square.patch.centre, square.side_m, about, finest_m);
            } else {
                self.leaves.push(square);
            }
        }
    }

    pub(super) fn posterior(&self) -> Posterior {
        Posterior::new(self.leaves.iter().map(|square| square.patch))
    }

    fn cover(&mut self, centre: [f64; 2], side_m: f64, about: [f64; 2], finest_m: f64) {
        if is_too_wide(centre, side_m, about, finest_m) {
            quarters(centre, side_m).for_each(|at| self.cover(at, side_m / 2.0, about, finest_m));
        } else {
            self.add(centre, side_m);
        }
    }

    fn add(&mut self, centre: [f64; 2], side_m: f64) {
        let log_mass = self.likelihood.log_at(centre, side_m) + 2.0 * libm::log(side_m);
        self.leaves.push(Square { patch: Patch { centre, log_mass }, side_m });
    }
}

fn is_too_wide(centre: [f64; 2], side_m: f64, about: [f64; 2], finest_m: f64) -> bool {
    side_m > finest_m.max(SIDE_PER_DISTANCE * distance_m(centre, about))
}

fn quarters([east_m, north_m]: [f64; 2], side_m: f64) -> impl Iterator<Item = [f64; 2]> {
    let step_m = side_m / 4.0;
    [[-step_m, -step_m], [step_m, -step_m], [-step_m, step_m], [step_m, step_m]]
        .into_iter()
        .map(move |[east, north]| [east_m + east, north_m + north])
}
