//! A device's impossible jumps, followed across regions by the stage that sees all its claims.
//!
//! A region knows only the claims in and around it. Without this, a device could jump out of its
//! sight, or jump and then walk into the next region, and start afresh there.

use geocert_schemas::{Position, Reason, Settings, Timestamp, Verdict};
use serde::{Deserialize, Serialize};

use super::parameters::JUMP_INTERVALS;
use crate::verify::Finding;
use crate::versioned;

/// A claim that follows a certified one within this many intervals, and can, is no part of a jump.
const RETURN_INTERVALS: f64 = 3.5;

/// Two fixes of one place, from ordinary GPS, are seldom further apart.
const GPS_SLACK_M: f64 = 20.0;

/// A claim, and the region that judged it.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(crate) struct Step {
    pub(crate) time: Timestamp,
    pub(crate) position: Position,
    pub(crate) region: u64,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(remote = "Self")]
pub(crate) struct Trail {
    certified: Option<Step>,
    /// The latest claim since a jump, with the region that can clear it; and the time of the jump.
    suspect: Option<Box<(Step, Timestamp)>>,
}

versioned!(Trail = 1);

#[derive(Debug)]
pub(crate) struct TrailCheck {
    speed_mps: f64,
    interval_s: f64,
    slack_m: f64,
}

impl TrailCheck {
    pub(crate) fn new(settings: &Settings) -> Self {
        Self {
            speed_mps: settings.devices.max_speed_mps,
            interval_s: settings.devices.report_interval_s,
            slack_m: (settings.verify.tolerance_m / 4.0).max(GPS_SLACK_M),
        }
    }

    /// Withdraws a certificate that was given in ignorance of a jump: for a while, only the region that
    /// knew the device before can clear it.
    pub(crate) fn review(&self, trail: &mut Trail, step: Step, finding: &mut Finding) {
        let intervals_since = |time: Timestamp| step.time.seconds_since(time) / self.interval_s;
        let can_reach = |from: &Step| {
            from.position.distance_m(step.position)
                <= self.speed_mps * step.time.seconds_since(from.time) + self.slack_m
        };
        let has_returned = |last: &Step| intervals_since(last.time) <= RETURN_INTERVALS && can_reach(last);
        let followed = trail.suspect.take().filter(|suspect| {
            let (last, jumped) = &**suspect;
            intervals_since(*jumped) <= JUMP_INTERVALS.into()
                && can_reach(last)
                && (last.time > *jumped || !trail.certified.as_ref().is_some_and(has_returned))
        });
        let left = trail.certified.filter(|last| last.region != step.region && !can_reach(last));
        let earlier = followed.map(|suspect| (suspect.0.region, suspect.1));
        let has_jumped = finding.reasons.contains(&Reason::ImpossibleJump);
        // Being caught again renews a suspicion; dated a moment back, it still counts as followed.
        let caught = if earlier.is_some() { step.time.minus_s(1.0) } else { step.time };
        let suspicion = has_jumped
            .then_some((step.region, caught))
            .or(earlier)
            .or(left.map(|last| (last.region, step.time)));
        let is_certified = finding.verdict == Verdict::Certified;
        match suspicion.filter(|&(region, _)| !is_certified || region != step.region) {
            Some((region, jumped)) => {
                trail.suspect = Some(Box::new((Step { region, ..step }, jumped)));
                if is_certified {
                    let (confidence, witnesses) =
                        (finding.confidence.map(|belief| belief.min(0.5)), finding.witnesses);
                    *finding = Finding {
                        confidence,
                        witnesses,
                        ..Finding::new(Verdict::Unverified, Reason::ImpossibleJump)
                    };
                }
            }
            None if is_certified => trail.certified = Some(step),
            None => {}
        }
    }
}
