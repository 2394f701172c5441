//! From a track and the evidence to a belief, a verdict and its reasons.

use geocert_schemas::{Reason, Reasons, Timestamp, Verdict, Witnesses};
use smallvec::SmallVec;

use super::evidence::Evidence;
use super::model::{CERTIFIED, Model, REFUTED, UNKNOWN};
use super::track::Track;
use crate::Claim;
use crate::verify::Finding;

/// No belief is carried on beyond these, so that new evidence can always move it.
const CARRIED_BELIEF: [f32; 2] = [0.001, 0.995];
/// The most that old companions together can add to a claim.
const MAX_COMPANIONS_RATIO: f64 = 5.0;
/// A track that began with a jump needs this many witnesses, or an anchor, to be believed.
const WITNESSES_TO_CLEAR_A_JUMP: u32 = 3;
/// Gateways anchor a claim whose signals are this much likelier if it is true.
const ANCHORING_RATIO: f64 = 3.0;
/// A gateway's path loss is never known well enough for more than this, as a natural log.
const MAX_GATEWAYS_LOG_RATIO: f64 = 7.0;

type Ratios = [(Reason, f64); 7];

/// Moves the track's belief by the evidence, and says what follows.
pub(super) fn judge(track: &mut Track, claim: &Claim, evidence: &Evidence, model: &Model) -> Finding {
    let (time, prior) = (claim.time, track.belief);
    let gateways = gateways_ratio(claim, model);
    let ratios = [
        (Reason::HeardNearby, evidence.heard_near.ratio),
        (Reason::NonceProof, evidence.nonces.ratio),
        (if gateways > 1.0 { Reason::GatewaysAgree } else { Reason::GatewaysDisagree }, gateways),
        poll_ratio(claim, model),
        (Reason::HeardElsewhere, evidence.heard_far.ratio),
        (Reason::NotHeard, evidence.unheard.ratio),
        (Reason::VouchesForJump, evidence.jumpers.ratio),
    ];
    // A clique bears itself out for ever, so old companions count for little, and never outvote strangers.
    let allowed = if evidence.unheard_by_strangers.ratio < 0.6 { 1.0 } else { MAX_COMPANIONS_RATIO };
    // An honest device is heard by most who are near, so a minority that hears it counts as one voice.
    let is_outnumbered = evidence.unheard.witnesses > evidence.heard_near.witnesses.max(2);
    let minority = if is_outnumbered { evidence.heard_near.ratio / MAX_COMPANIONS_RATIO } else { 1.0 };
    let echo = (evidence.of_companions.ratio / allowed).max(minority).max(1.0);
    let odds =
        f64::from(prior / (1.0 - prior)) * ratios.iter().map(|(_, ratio)| ratio).product::<f64>() / echo;
    let is_cleared = gateways > 1.0
        || evidence.is_heard_by_anchor
        || evidence.companions.count() >= WITNESSES_TO_CLEAR_A_JUMP;
    let belief = ((1.0 - 1.0 / (1.0 + odds)) as f32).min(if track.jumped && !is_cleared { 0.3 } else { 1.0 });
    let is_witnessed = ratios.iter().any(|&(_, ratio)| ratio > 1.0);

    *track = Track {
        belief: belief.clamp(CARRIED_BELIEF[0], CARRIED_BELIEF[1]),
        unseen_m: if is_witnessed { 0.0 } else { track.unseen_m },
        anchored: if gateways >= ANCHORING_RATIO {
            time
        } else {
            track.anchored.max(evidence.anchored.unwrap_or(Timestamp::MIN))
        },
        weighed_to: time.plus_s(model.hold_s),
        jumped: track.jumped && belief < CERTIFIED,
        companions: evidence.companions,
        ..*track
    };

    let is_vague = !is_witnessed && claim.accuracy_m.is_some_and(|radius_m| radius_m > model.tolerance_m);
    let is_grounded = track.is_anchored(time, model) && !is_vague;
    let verdict = match belief {
        CERTIFIED.. if is_grounded => Verdict::Certified,
        ..=REFUTED => Verdict::Refuted,
        _ => Verdict::Unverified,
    };
    let mut reasons = weightiest(ratios, verdict == Verdict::Certified);
    if verdict == Verdict::Certified {
        reasons.extend((!is_witnessed).then_some(Reason::CarriedByTrack));
        reasons.extend((!model.has_anchors && gateways <= 1.0).then_some(Reason::MutualWitnessesOnly));
    } else if track.jumped {
        reasons.insert(0, Reason::ImpossibleJump);
    } else if verdict == Verdict::Unverified && claim.is_bare() && reasons.is_empty() && !is_grounded {
        reasons.push(Reason::NoEvidence);
    } else if prior < UNKNOWN {
        reasons.push(Reason::DoubtedTrack);
    } else if verdict == Verdict::Unverified {
        reasons.push(match () {
            () if is_vague || is_placed_by_gateways(claim) => Reason::PoorFix,
            () if is_grounded || !model.has_anchors => Reason::NoWitness,
            () => Reason::NoChainToAnchor,
        });
    }
    let confidence = Some(if is_grounded { belief } else { belief.min(UNKNOWN) });
    Finding {
        verdict,
        reasons,
        confidence,
        witnesses: Some(witnesses(claim, evidence, gateways)),
        moved_to: None,
    }
}

fn witnesses(claim: &Claim, evidence: &Evidence, gateways_ratio: f64) -> Witnesses {
    let gateways = |is_their_side: bool| if is_their_side { claim.gateways().len() as u16 } else { 0 };
    Witnesses {
        supporting: evidence.heard_near.witnesses.max(evidence.nonces.witnesses)
            + gateways(gateways_ratio > 1.0),
        opposing: evidence.heard_far.witnesses + evidence.unheard.witnesses + gateways(gateways_ratio < 1.0),
    }
}

fn is_placed_by_gateways(claim: &Claim) -> bool {
    claim.rare.as_ref().is_some_and(|rare| rare.placed_by_gateways)
}

fn weightiest(ratios: Ratios, in_favour: bool) -> Reasons {
    let weight = |ratio: f64| if in_favour { ratio.recip() } else { ratio };
    let mut weighty = SmallVec::<Ratios>::new();
    for (reason, ratio) in ratios.into_iter().filter(|&(_, ratio)| ratio != 1.0) {
        weighty.extend(Some((reason, weight(ratio))).filter(|&(_, weight)| weight < 1.0));
    }
    weighty.sort_by(|a, b| a.1.total_cmp(&b.1));
    weighty.iter().map(|&(reason, _)| reason).collect()
}

fn gateways_ratio(claim: &Claim, model: &Model) -> f64 {
    let Some(fix) = claim.fix() else { return 1.0 };
    let log_ratio = if is_placed_by_gateways(claim) {
        // The estimate is the claim. Were its error Gaussian, these would be its odds of being within the tolerance.
        libm::log(libm::expm1((f64::from(model.tolerance_m) / fix.error_m).powi(2))).max(0.0)
    } else {
        fix.claim_log_ratio
    };
    libm::exp(log_ratio.clamp(-MAX_GATEWAYS_LOG_RATIO, MAX_GATEWAYS_LOG_RATIO))
}

/// The sender relays the replies, so they can only count against it. Its own verdict counts on trusted input.
fn poll_ratio(claim: &Claim, model: &Model) -> (Reason, f64) {
    if claim.rare.as_ref().is_some_and(|rare| rare.poll_decided == Some(true)) {
        return (Reason::PollDecidedOnDevice, 3.0);
    }
    let is_far = |(_, place): &&(_, _)| {
        claim.position.distance_m(*place) > f64::from(model.range_m + model.tolerance_m / 2.0)
    };
    let far = claim.poll().iter().filter(is_far).count();
    (Reason::PollDisagrees, if far >= 2 && far == claim.poll().len() { 0.3 } else { 1.0 })
}
