//! Moves a track's doubt by the evidence on its latest claim.

use super::evidence::beyond_margin;
use super::model::Model;
use super::parameters::{
    CERTIFIED, COLLUDES, HAS_LEFT, LEAST_DOUBT, LEAST_SLIDE, MOST_DOUBT, MOST_SILENCE, NEWCOMER,
    ORDINARY_STEP, RECENCY, RENEWED, REPEATED, UNPROVEN,
};
use super::track::{Backing, Prior, Track};
use super::weighing::Weights;

/// All the evidence on one claim, as weights.
pub(super) struct Evidence {
    pub(super) witnesses: Weights,
    pub(super) own_list: f32,
    pub(super) gateways: Option<f32>,
    pub(super) poll: f32,
    /// Whether an honest device could be unheard for a reason that it has given: it sends no list, and so
    /// perhaps no beacon, or its fix is poor beside the radio's reach.
    pub(super) has_excuse: bool,
}

impl Evidence {
    /// Whether anything but its own track speaks against the claim.
    pub(super) fn is_adverse(&self) -> bool {
        let Weights { silences, from_afar, .. } = &self.witnesses;
        [silences.weight, from_afar.weight, self.own_list, self.gateways.unwrap_or(0.0), self.poll]
            .iter()
            .any(|&weight| weight < 0.0)
    }
}

pub(super) struct Belief {
    pub(super) track: Track,
    /// The odds that the claim is a wild fix.
    pub(super) wildness: f32,
    /// The doubt that can refute the claim.
    pub(super) proven_doubt: f32,
    /// All of its doubt.
    pub(super) doubt: f32,
}

impl Belief {
    pub(super) fn new(prior: &Prior, evidence: &Evidence, model: &Model) -> Self {
        let (mut track, weights) = (prior.track, &evidence.witnesses);
        let before = track.old_doubt + track.new_doubt;
        let intervals = prior.from.map_or(1.0, |from| from.seconds_to(track.last.time) / model.interval_s);

        let mut silence = weights.silences.weight.max(-MOST_SILENCE);
        if evidence.has_excuse {
            silence = silence.max(libm::logf((before + prior.wildness) / UNPROVEN).min(0.0));
        }
        let against =
            silence + weights.from_afar.weight + RENEWED * weights.worst_from_afar * intervals.min(1.0);
        let renewed =
            if track.has_jumped { 0.0 } else { RENEWED * weights.best_sighting * intervals.min(1.0) };
        let by_all = factor(against + weights.sightings.weight);
        track.old_doubt *= factor(against + weights.new_sightings + renewed);
        let gateways = evidence.gateways.map_or(0.0, beyond_margin);
        track.new_doubt *= by_all * factor(gateways.max(0.0));
        // Old companions cannot make it more believed than they are, so a group that no one else hears fades.
        if let Some(least) = weights.least_doubt.filter(|_| model.has_anchors) {
            track.old_doubt = track.old_doubt.max(least.min(before * factor(against)) - track.new_doubt);
        }
        track.gateways_ratio = gateways_ratio(prior, evidence.gateways, intervals, model);

        let has_left = track.new_doubt.max(HAS_LEFT * factor(weights.sightings.weight));
        let lapsed = has_left * (factor(weights.lapses.weight) - 1.0);
        let walled = COLLUDES * NEWCOMER * (factor(weights.walls.weight) - 1.0);
        track.passing_doubt = (lapsed + walled).min(UNPROVEN);
        let wildness = prior.wildness * by_all * factor(evidence.own_list + gateways);
        // With no top speed set, a break of pace may be a bus. It withholds a certificate, and proves little.
        let at_most = |odds: f32| {
            if model.speed_limit_mps.is_none() && prior.wildness > odds {
                wildness * odds / prior.wildness
            } else {
                wildness
            }
        };
        let with = |wildness: f32| (track.doubt() + wildness * (1.0 + track.doubt())) * factor(evidence.poll);
        let (proven_doubt, doubt) = (with(at_most(1.0)), with(wildness) + track.passing_doubt);

        track.new_doubt += at_most(UNPROVEN);
        // Whoever bore it out is from now on among those who may be in on a lie.
        let heard = weights.best_credibility;
        track.old_doubt = (track.old_doubt + heard * track.new_doubt).clamp(LEAST_DOUBT, MOST_DOUBT);
        track.new_doubt = ((1.0 - heard) * track.new_doubt).min(MOST_DOUBT);
        let is_sponsored =
            matches!(prior.track.backing, Backing::Sponsor(..)) && weights.new_sightings < REPEATED;
        let forgiven_m =
            if is_sponsored { 2.0 * LEAST_SLIDE * model.tolerance_m * intervals } else { f32::MAX };
        track.unheard_m =
            (track.unheard_m - heard * track.unheard_m.min(forgiven_m)) * factor(gateways.max(0.0));
        track.weighed_to = track.last.time.plus_s(model.hold_s);
        track.has_jumped &= doubt > CERTIFIED;
        Self { track, wildness, proven_doubt, doubt }
    }

    /// Whether the claim is too wild to be taken for a step of its track.
    pub(super) fn is_wild(&self) -> bool {
        self.wildness > 3.0 * ORDINARY_STEP
    }
}

/// What a weight multiplies a doubt by.
fn factor(weight: f32) -> f32 {
    if weight == 0.0 { 1.0 } else { libm::expf(-weight.clamp(-25.0, 25.0)) }
}

/// A running mean of the gateways' weights, which forgets as the device moves or they fall silent.
fn gateways_ratio(prior: &Prior, weight: Option<f32>, intervals: f32, model: &Model) -> f32 {
    let Track { gateways_ratio, last, .. } = prior.track;
    if weight.is_none() && gateways_ratio == 1.0 {
        return 1.0;
    }
    let moved = prior.from.map_or(1.0, |from| from.travel_m(&last) / model.tolerance_m);
    let mean = libm::logf(gateways_ratio);
    let rate = match weight {
        Some(_) if mean == 0.0 => 1.0,
        Some(_) => RECENCY + moved,
        None => RECENCY * intervals + moved,
    };
    factor(-(mean + rate.min(1.0) * (weight.map_or(0.0, beyond_margin) - mean)))
}
