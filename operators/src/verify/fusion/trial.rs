//! One claim from its prior to its verdict, and what the region learns from it.

use super::belief::{Belief, Evidence};
use super::device::Device;
use super::hearing::{Hearing, Witnesses};
use super::model::Model;
use super::parameters::{ORDINARY_STEP, SPONSORED_WAY};
use super::region::Witnessed;
use super::report::ShortKey;
use super::track::{Backing, Prior, Track};
use super::weighing::{Asking, Askings, Weighing, Weights};
use super::{evidence, verdict};
use crate::Claim;
use crate::verify::Finding;

/// `None` if the region has never observed the sender.
pub(super) fn hold(region: &mut Witnessed, claim: &Claim, is_anchor: bool, model: &Model) -> Option<Finding> {
    region.radio.adopt(model);
    let (place, sender) = (region.waypoint(claim, model), ShortKey::of(claim.sender));
    let device = region.devices.get(sender)?;
    if claim.is_bare() && !is_anchor && device.tracks.is_empty() && !region.has_listeners(claim.time, model) {
        return Some(verdict::unheard(claim, &place, model));
    }
    let mut prior = device.tracks.prior(&place, &device.habits, model);
    if is_anchor {
        let Track { began, weighed_to, .. } = prior.track;
        prior.track = Track { began, weighed_to, backing: Backing::Several, ..Track::new(place) };
        prior.wildness = 0.0;
    }
    let (curve, mut witnesses) = (region.radio.curve(model).clone(), Witnesses::new());
    let is_sharp = !model.is_vague(&place);
    if is_sharp {
        Hearing::new(model, region, sender, device, &prior).find(&curve, &mut witnesses);
    }

    let device = region.devices.get_mut(sender)?;
    device.age_links(place.time, model);
    let mut askings = Askings::new();
    let weights = Weighing {
        model,
        curve: &curve,
        radio: &mut region.radio,
        sender,
        credibility: model.credibility(prior.doubt()),
        pace_mps: device.habits.pace_mps(model),
        audibility: device.audibility.factor(),
        has_outrun_sponsor: matches!(prior.track.backing, Backing::Sponsor(..))
            && prior.track.unheard_m > SPONSORED_WAY * model.tolerance_m,
        among_siblings: 0.0,
        backing: &mut prior.track.backing,
        weights: Weights::default(),
    }
    .weigh(&witnesses, &mut device.links, &mut askings);
    let evidence = Evidence {
        witnesses: weights,
        own_list: if prior.wildness > 1e-3 { evidence::own_list(&witnesses, &curve, model) } else { 0.0 },
        gateways: evidence::gateways(claim, model),
        poll: evidence::poll(claim, &curve, model),
        has_excuse: claim.neighbors.is_none() || place.slack_m > curve.reach_m / 2.0,
    };
    let belief = Belief::new(&prior, &evidence, model);
    if is_sharp {
        remember(device, &prior, &belief, model);
    }
    for &Asking { witness, chance, worth } in &askings {
        device.audibility.learn(chance * witness.sensitivity, witness.has_heard, worth * witness.credibility);
    }
    for &Asking { witness, chance, worth } in &askings {
        if let Some(listener) = region.devices.get_mut_from(witness.seat, witness.key) {
            listener.sensitivity.learn(chance, witness.has_heard, worth);
        }
    }
    Some(verdict::judge(claim, &prior, &evidence, &belief, model))
}

fn remember(device: &mut Device, prior: &Prior, belief: &Belief, model: &Model) {
    let mut track = belief.track;
    match prior.from {
        // The track stays as it was, and the claim branches off it.
        Some(from) if belief.is_wild() => {
            track.began = track.last.time;
            // A second wild step from the first is a bus that it has boarded, unless the user ruled that out.
            if model.speed_limit_mps.is_none() && prior.track.began == from.time {
                device.habits.learn_pace(&from, &track.last, model);
            }
        }
        Some(from) => device.habits.learn_pace(&from, &track.last, model),
        None => {}
    }
    device.habits.learn_wildness(if prior.is_leap { 1.0 } else { belief.wildness / (1.0 + belief.wildness) });
    if prior.is_leap || prior.wildness > ORDINARY_STEP {
        device.links.forget_uncounted();
    }
    device.tracks.keep(track, model);
}
