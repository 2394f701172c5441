//! How a device moves: its pace, and how often a fix of it is wild.

use serde::{Deserialize, Serialize};

use super::model::Model;
use super::parameters::{BREAKS_PACE, ERRATIC, FIRST_PACE, GLITCH, RECENCY, WILD_FIXES};
use super::report::{Waypoint, distance_m};

#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub(super) struct Habits {
    pace_mps: Option<f32>,
    wild_share: f32,
}

impl Habits {
    #[inline]
    pub(super) fn pace_mps(&self, model: &Model) -> f32 {
        self.pace_mps.unwrap_or(FIRST_PACE * model.speed_mps)
    }

    /// The odds that `to` is a wild fix, and not the step after `from`. `None` if no device could take it.
    #[inline(always)]
    pub(super) fn wildness(&self, from: &Waypoint, to: &Waypoint, model: &Model) -> Option<f32> {
        let (gap_s, step_m) = (from.seconds_to(to.time), distance_m(from.at, to.at));
        let slack_m = from.slack_m + to.slack_m;
        // Either fix may be off by more than it says, and still be no lie.
        let longest_m = model.top_speed_mps() * gap_s + slack_m + GLITCH * model.tolerance_m;
        if step_m > longest_m {
            return None;
        }
        // The ground that each chance is spread over, without π. A step at its pace follows Student's t.
        let usual_m = slack_m + 0.7 * self.pace_mps(model) * gap_s;
        let tail = 1.0 + square(step_m / usual_m) / 2.0;
        let per_step_m2 = square(usual_m) * tail * tail * tail;
        let breaks = (BREAKS_PACE / model.interval_s * gap_s).min(0.5);
        // A wild fix may land anywhere, but one within the tolerance is no lie.
        let is_beyond_tolerance = square((step_m + usual_m) / model.tolerance_m).min(1.0);
        let per_wild_fix_m2 = 2.0 * (square(step_m) + square(2.0 * model.tolerance_m));
        let steps = per_wild_fix_m2 / per_step_m2 + per_wild_fix_m2 * breaks / square(longest_m);
        Some((WILD_FIXES + self.wild_share) * is_beyond_tolerance / steps)
    }

    /// The odds that a fix which no track can reach is wild, by this device's record alone.
    pub(super) fn erratic(&self) -> f32 {
        ERRATIC * self.wild_share
    }

    /// Learns from a fix that was wild with this chance.
    pub(super) fn learn_wildness(&mut self, chance: f32) {
        self.wild_share += RECENCY * (chance - self.wild_share);
    }

    /// Learns from a step. Poor fixes say little of the pace.
    pub(super) fn learn_pace(&mut self, from: &Waypoint, to: &Waypoint, model: &Model) {
        let gap_s = from.seconds_to(to.time).max(model.interval_s / 10.0);
        let speed_mps = (from.travel_m(to) / gap_s).min(model.top_speed_mps());
        let sharpness = 1.0 / (1.0 + 2.0 * (from.slack_m + to.slack_m) / model.tolerance_m);
        let rate = if self.pace_mps.is_some() { RECENCY * sharpness } else { 0.7 };
        let pace_mps = self.pace_mps(model);
        self.pace_mps = Some(pace_mps + rate * (speed_mps - pace_mps));
    }
}

#[inline]
fn square(value: f32) -> f32 {
    value * value
}
