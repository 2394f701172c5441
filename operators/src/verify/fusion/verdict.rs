//! From a belief to a verdict and its reasons.

use geocert_schemas::{Reason, Reasons, Verdict, Witnesses};
use smallvec::SmallVec;

use super::belief::{Belief, Evidence};
use super::model::Model;
use super::parameters::{CAUTION, CERTIFIED, NEWCOMER, REFUTED, SUSPECT};
use super::report::Waypoint;
use super::track::{Backing, Prior};
use crate::Claim;
use crate::verify::Finding;

/// Evidence of less weight is not given as a reason against a claim.
const NOTABLE_WEIGHT: f32 = 0.3;

pub(super) fn judge(
    claim: &Claim,
    prior: &Prior,
    evidence: &Evidence,
    belief: &Belief,
    model: &Model,
) -> Finding {
    let gateways = evidence.gateways.unwrap_or(0.0);
    // A vague fix is never certified, and refuted only by what allows for its accuracy.
    let is_vague = model.is_vague(&belief.track.last);
    let doubt = if is_vague { belief.doubt.max(NEWCOMER) } else { belief.doubt };
    let can_refute = !is_vague || prior.is_leap || gateways < 0.0;
    // The device half judges a track by itself, unless the user has said what is too fast.
    let can_refute = can_refute
        && (model.speed_limit_mps.is_some() || evidence.is_adverse() || prior.track.doubt() >= REFUTED);
    let verdict = match () {
        () if doubt <= CERTIFIED => Verdict::Certified,
        () if belief.proven_doubt >= REFUTED && can_refute => Verdict::Refuted,
        () => Verdict::Unverified,
    };
    let reasons = if verdict == Verdict::Certified {
        reasons_for(evidence, model)
    } else {
        reasons_against(claim, prior, evidence, belief, verdict, model)
    };
    let weights = &evidence.witnesses;
    let on_side = |is_their_side: bool| if is_their_side { claim.gateways().len() as u16 } else { 0 };
    let witnesses = Witnesses {
        supporting: weights.sightings.witnesses + on_side(gateways > 0.0),
        opposing: weights.from_afar.witnesses
            + weights.silences.witnesses.max(weights.lapses.witnesses + weights.walls.witnesses)
            + on_side(gateways < 0.0),
    };
    let caution = if verdict == Verdict::Certified { CAUTION } else { 1.0 };
    let confidence = Some(caution / (caution + doubt));
    Finding { verdict, reasons, confidence, witnesses: Some(witnesses), moved_to: None }
}

/// The finding on a bare claim where nobody listens, which a region can say nothing of.
pub(super) fn unheard(claim: &Claim, place: &Waypoint, model: &Model) -> Finding {
    let reason = if model.is_vague(place) { Reason::PoorFix } else { claim.why_bare() };
    let (confidence, witnesses) = (Some(1.0 / (1.0 + NEWCOMER)), Some(Witnesses::default()));
    Finding { confidence, witnesses, ..Finding::new(Verdict::Unverified, reason) }
}

fn reasons_for(evidence: &Evidence, model: &Model) -> Reasons {
    let (weights, gateways) = (&evidence.witnesses, evidence.gateways.unwrap_or(0.0));
    let mut reasons = weightiest(
        [
            (Reason::HeardNearby, weights.sightings.weight - weights.proofs),
            (Reason::NonceProof, weights.proofs),
            (Reason::GatewaysAgree, gateways),
        ],
        1e-4,
    );
    reasons.extend(reasons.is_empty().then_some(Reason::CarriedByTrack));
    reasons
        .extend((!model.has_anchors && evidence.gateways.is_none()).then_some(Reason::MutualWitnessesOnly));
    reasons
}

fn reasons_against(
    claim: &Claim,
    prior: &Prior,
    evidence: &Evidence,
    belief: &Belief,
    verdict: Verdict,
    model: &Model,
) -> Reasons {
    let (weights, track) = (&evidence.witnesses, &belief.track);
    let has_been_believed = track.backing != Backing::Nobody || track.gateways_ratio > 1.0;
    let mut reasons = weightiest(
        [
            (Reason::GatewaysDisagree, -evidence.gateways.unwrap_or(0.0)),
            (Reason::PollDisagrees, -evidence.poll),
            (Reason::HeardElsewhere, -weights.from_afar.weight.min(weights.worst_from_afar)),
            (Reason::NotHeard, -weights.silences.weight - weights.lapses.weight - weights.walls.weight),
            (
                Reason::OutOfPace,
                if belief.is_wild() && !claim.is_bare() { libm::log1pf(belief.wildness) + 0.1 } else { 0.0 },
            ),
        ],
        NOTABLE_WEIGHT,
    );
    if track.has_jumped {
        reasons.insert(0, Reason::ImpossibleJump);
    } else if model.is_vague(&track.last) && verdict == Verdict::Unverified {
        reasons.insert(0, Reason::PoorFix);
    } else if claim.is_bare() && !has_been_believed && reasons.is_empty() && verdict == Verdict::Unverified {
        reasons.push(claim.why_bare());
    } else if prior.track.doubt() > SUSPECT {
        reasons.push(Reason::DoubtedTrack);
    } else if reasons.is_empty() || verdict == Verdict::Unverified {
        reasons.push(match () {
            () if claim.is_placed_by_gateways() => Reason::PoorFix,
            () if model.has_anchors && !has_been_believed => Reason::NoChainToAnchor,
            () => Reason::NoWitness,
        });
    }
    reasons
}

fn weightiest<const KINDS: usize>(weights: [(Reason, f32); KINDS], least: f32) -> Reasons {
    let mut weighty: SmallVec<[_; 5]> = weights.into_iter().filter(|&(_, weight)| weight >= least).collect();
    weighty.sort_by(|a, b| b.1.total_cmp(&a.1));
    weighty.iter().map(|&(reason, _)| reason).collect()
}
