//! How far a likelihood is to be believed.
//!
//! Links that the graph lacks, links of unknown pace and the approximations of the model all show as jitter. But
//! their errors are shared among monitors, and do not average out as jitter does. So log likelihoods are scaled
//! down as the fitted jitter grows. The constants suit simulated floods on meshes, lattices, near-trees and random
//! graphs, with and without those faults.

use super::report::Posterior;

const WEIGHT: f64 = 0.8;
/// Up to this jitter, as a share of the delay, a fit is as good as any.
const USUAL_SPREAD: f64 = 0.25;
/// The weight has halved at this much more.
const HALVING_SPREAD: f64 = 0.33;
/// Learned paces are surer of themselves than they should be.
const WEIGHT_OF_LEARNED: f64 = 0.55;

#[derive(Clone, Copy)]
pub(super) struct Misfit {
    pub has_learned_paces: bool,
}

impl Misfit {
    pub(super) fn weight(self, spread: f64) -> f64 {
        let weight = WEIGHT / (1.0 + (spread - USUAL_SPREAD).max(0.0) / HALVING_SPREAD);
        weight * if self.has_learned_paces { WEIGHT_OF_LEARNED } else { 1.0 }
    }

    /// Gives it the weight of its best fit.
    pub(super) fn weigh(self, posterior: Posterior) -> Posterior {
        let best = posterior.fits.values().max_by(|a, b| a.0.log_likelihood.total_cmp(&b.0.log_likelihood));
        Posterior { weight: self.weight(best.map_or(0.0, |(evidence, _)| evidence.spread)), ..posterior }
    }
}
