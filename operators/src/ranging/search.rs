//! From the links that won the vote, and the fingerprints like them, to a fix.

use geocert_schemas::Position;

use super::Fix;
use super::fingerprints::{Likest, without_best};
use super::likelihood::Likelihood;
use super::link::Link;
use super::quadtree::Quadtree;
use super::rings::Rings;

/// No radio evidence is surer than about ten million to one.
const MAX_LOG_RATIO: f64 = 16.0;
/// The chance that a device is indoors or underground, and so too weak at every gateway at once.
const WALLED_IN: f64 = 0.2;

/// A claim, and how far it may be out.
#[derive(Clone, Copy, Debug)]
pub(super) struct Claimed {
    pub(super) position: Position,
    pub(super) tolerance_m: f64,
    /// What its own stated accuracy adds to the tolerance.
    pub(super) excuse_m: f64,
}

impl Claimed {
    /// `ratio_within` is the likelihood ratio at a tolerance. `doubt` is the chance that all the
    /// gateways are misplaced, and then they say nothing.
    fn log_ratio(&self, doubt: f64, could_be_walled_in: bool, ratio_within: impl Fn(f64) -> f64) -> f64 {
        let mut ratio = ratio_within(self.tolerance_m);
        if ratio < 1.0 && self.excuse_m > 0.0 {
            // Anyone can state a poor accuracy, so it may excuse a claim and never bear one out.
            ratio = ratio_within(self.tolerance_m + self.excuse_m).clamp(ratio, 1.0);
        }
        if could_be_walled_in {
            ratio = ratio.max(WALLED_IN);
        }
        libm::log(doubt + (1.0 - doubt) * ratio).clamp(-MAX_LOG_RATIO, MAX_LOG_RATIO)
    }
}

/// One gateway gives a distance and no direction, so the estimate is the gateway.
pub(super) fn alone(link: &Link, doubt: f64, claimed: Option<Claimed>) -> Fix {
    let links = [Link { shadows: None, ..*link }];
    let likelihood = Likelihood::new(&links, link.position, link.reach_m(), 0.0);
    let rings = Rings::new(&likelihood, link.reach_m());
    let claim_log_ratio = claimed.map_or(0.0, |claim| {
        let claimed_m = link.position.distance_m(claim.position);
        let could_be_walled_in = likelihood.could_be_walled_in([claimed_m, 0.0]);
        claim.log_ratio(doubt, could_be_walled_in, |tolerance_m| rings.claim_ratio(claimed_m, tolerance_m))
    });
    Fix { position: link.position, error_m: rings.rms_distance_m(), claim_log_ratio }
}

/// For two links or more, nearest first.
pub(super) fn together(
    links: &[Link],
    doubt: f64,
    correlation: f64,
    likest: Option<Likest>,
    claimed: Option<Claimed>,
) -> Fix {
    let origin = links[0].position;
    // The nearest may be the one that is misplaced, so the search covers the next one's reach too.
    let reach_m = links[0].reach_m().max(origin.distance_m(links[1].position) + links[1].reach_m());
    let likelihood = Likelihood::new(links, origin, reach_m, correlation);
    let mut tree = Quadtree::search(&likelihood, reach_m, links[0].rough_m);
    let ranged = tree.posterior();
    let is_hearsay = likest.as_ref().is_some_and(|likest| likest.is_hearsay);
    let spots = likest.map(|likest| likest.spots(origin, reach_m, ranged.spread_m())).unwrap_or_default();
    let posterior = ranged.with_centres(&spots);
    let estimate = posterior.median();
    let claim_log_ratio = claimed.map_or(0.0, |claim| {
        let at = origin.offset_m(claim.position);
        tree.sharpen(at, claim.tolerance_m / 3.0);
        let ranged = tree.posterior();
        let posterior = ranged.with_blurs(&spots);
        let ratio_within = |tolerance_m| match posterior.claim_ratio(at, tolerance_m) {
            // A claim that taught the region may have been a lie, so no one of them bears another out.
            ratio if ratio > 1.0 && is_hearsay => {
                let others = without_best(&spots, at, tolerance_m);
                ranged.with_blurs(&others).claim_ratio(at, tolerance_m).min(ratio).max(1.0)
            }
            ratio => ratio,
        };
        claim.log_ratio(doubt, likelihood.could_be_walled_in(at), ratio_within)
    });
    Fix { position: origin.moved_m(estimate), error_m: posterior.rms_error_m(estimate), claim_log_ratio }
}
