//! Each kind of evidence, as a weight: the log of how much likelier it is if the claim is true.

use super::links::Link;
use super::model::{Model, standing};
use super::parameters::{
    BROKEN_LINK, COLLUDES, FAR_POLL, FREAK_LINK, FURTHER_MISS, GATEWAYS_MARGIN, LISTED_NEIGHBOR,
    LUCKY_DIRECTIONS, MOST_DOUBT, NEWCOMERS_CHARGE, RARE, SILENCE_SLACK, SMALLEST_LIE, SUREST_BEACON,
    USELESS_SIGHTING, WALLS_A_RANGE,
};
use super::radio::Curve;
use super::witness::Witness;
use crate::Claim;

/// No witness is sure enough to weigh more against a claim than one in this.
const SUREST_WITNESS: f32 = 0.995;

/// How often a lie would be heard from this far, for each time that the truth is. At 1 it tells nothing.
pub(super) fn heard_if_false(away_m: f32, slack_m: f32, curve: &Curve, model: &Model) -> f32 {
    // The lie needs a link as long as the rest of the way, and the truth only one as long as this.
    let long_enough = curve.share_beyond(SMALLEST_LIE * model.tolerance_m - away_m - slack_m);
    let directions = LUCKY_DIRECTIONS + (1.0 - LUCKY_DIRECTIONS) * long_enough * long_enough;
    let as_long = curve.share_beyond(away_m - slack_m);
    // A link that hardly any honest pair has is no better for being too long for the lie as well.
    let by_luck = (directions * long_enough).max(FREAK_LINK) / as_long;
    // However long links are, a witness cannot place a device more closely than it stands to it.
    let distance = away_m / (SMALLEST_LIE * model.tolerance_m);
    let share = (by_luck + COLLUDES).max(distance * distance);
    if share < USELESS_SIGHTING { share } else { 1.0 }
}

/// The witness heard it near the claimed place.
pub(super) fn sighting(witness: &Witness, heard_if_false: f32) -> f32 {
    -witness.credibility * libm::logf(heard_if_false)
}

/// It and the witness heard each other, from further than nearly all links carry. Either may be the liar.
pub(super) fn sighting_from_afar(witness: &Witness, curve: &Curve) -> f32 {
    let if_true = (curve.share_beyond(witness.away_m - witness.slack_m) / RARE).min(1.0);
    let belief = standing(witness.doubt).max(NEWCOMERS_CHARGE * witness.credibility);
    libm::logf(1.0 - SUREST_WITNESS * belief * (1.0 - if_true))
}

/// The chance that this listener hears a true claim's device, with nothing known of their link.
pub(super) fn chance_of_hearing(witness: &Witness, audibility: f32, curve: &Curve) -> f32 {
    let chance = curve.chance(witness.away_m + SILENCE_SLACK * witness.slack_m);
    (chance * witness.sensitivity * audibility).min(SUREST_BEACON).min(witness.most_listed_share)
}

/// The chance that the walls between two devices are those of an interval ago.
pub(super) fn same_walls(witness: &Witness, own_pace_mps: f32, model: &Model) -> f32 {
    let changes = WALLS_A_RANGE * (witness.pace_mps + own_pace_mps) * model.interval_s / model.range_m;
    1.0 / (1.0 + changes + changes * changes * (0.5 + changes / 6.0))
}

/// The witness did not hear it, and had this chance to.
pub(super) fn silence(witness: &Witness, chance: f32, heard_if_false: f32) -> f32 {
    let chance = witness.credibility * chance;
    libm::logf((1.0 - chance) / (1.0 - chance * heard_if_false))
}

/// The chance that a link is as it was when last heard: behind the same walls, and no longer.
pub(super) fn same_link(
    witness: &Witness,
    link: &Link,
    same_walls: f32,
    curve: &Curve,
    model: &Model,
) -> f32 {
    let [now, then] = [witness.away_m, link.heard_from_m(model)].map(|away_m| curve.chance(away_m));
    same_walls * if now < then { now / then } else { 1.0 }
}

/// A witness that used to hear it has stopped.
pub(super) fn lapse(witness: &Witness, link: &Link, same_link: f32, curve: &Curve) -> f32 {
    let first_miss = silence(witness, same_link * curve.holds(link.streak).min(SUREST_WITNESS), 0.0);
    let misses = 1.0 + FURTHER_MISS * f32::from(link.misses.min(3));
    first_miss * misses * if witness.is_listed_soon { 1.0 } else { BROKEN_LINK }
}

/// Whether those whom it lists are near the claimed place. A list can be forged, so this tells only an
/// honest step from a wild fix.
pub(super) fn own_list(witnesses: &[Witness], curve: &Curve, model: &Model) -> f32 {
    let listed = |is_there: &dyn Fn(&Witness) -> bool| -> f32 {
        witnesses.iter().filter(|it| it.is_listed && is_there(it)).map(|it| it.credibility).sum()
    };
    let near = listed(&|witness| witness.away_m < 0.5 * model.tolerance_m);
    let far =
        listed(&|witness| witness.away_m - witness.slack_m > curve.reach_m.max(0.7 * model.tolerance_m));
    LISTED_NEIGHBOR * (near.min(1.0) - far.min(2.0))
}

/// What the gateways heard of this one message.
pub(super) fn gateways(claim: &Claim, model: &Model) -> Option<f32> {
    let fix = claim.fix()?;
    let weight = if claim.is_placed_by_gateways() {
        // The estimate is the claim. Were its error Gaussian, these would be its odds of being within the tolerance.
        libm::log(libm::expm1((f64::from(model.tolerance_m) / fix.error_m).powi(2))).max(0.0)
    } else {
        fix.claim_log_ratio
    };
    let most = libm::logf(MOST_DOUBT);
    Some((weight as f32).clamp(-most, most))
}

/// The part of the gateways' weight that is believed.
pub(super) fn beyond_margin(weight: f32) -> f32 {
    weight - weight.clamp(0.0, GATEWAYS_MARGIN)
}

/// Every reply to its poll, and more than one, is from further than it could have heard.
pub(super) fn poll(claim: &Claim, curve: &Curve, model: &Model) -> f32 {
    let furthest_m = f64::from(curve.reach_m + model.tolerance_m / 2.0);
    let is_far = |&(_, place): &(_, _)| claim.position.distance_m(place) > furthest_m;
    if claim.poll().len() >= 2 && claim.poll().iter().all(is_far) { -FAR_POLL } else { 0.0 }
}
