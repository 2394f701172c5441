//! The scales of the model, which follow from the settings.

use geocert_schemas::Settings;

use super::parameters::{
    CERTIFIED, FIRST_WALLS, FIX_ERROR_M, FULLY_CREDIBLE, HOLD_INTERVALS, NEWCOMER, SUSPECT, TRACK_INTERVALS,
    UNSET_SPEED_MPS,
};
use super::report::Waypoint;

#[derive(Debug)]
pub(super) struct Model {
    pub(super) interval_s: f32,
    pub(super) hold_s: f64,
    pub(super) track_s: f32,
    /// The data sheet's, from which each region's radio is learned.
    pub(super) range_m: f32,
    /// The chance of being heard at arm's length, until that is learned.
    pub(super) first_chance: f32,
    /// The top speed, if the user set one.
    pub(super) speed_limit_mps: Option<f32>,
    /// The speed that devices are expected to keep under, set or not.
    pub(super) speed_mps: f32,
    pub(super) tolerance_m: f32,
    /// Whether anything is trusted. If not, mutual witnesses have to serve.
    pub(super) has_anchors: bool,
}

impl Model {
    pub(super) fn new(settings: &Settings) -> Self {
        let Settings { radio, devices, verify, gateways, .. } = settings;
        Self {
            interval_s: devices.report_interval_s as f32,
            hold_s: HOLD_INTERVALS * devices.report_interval_s,
            track_s: TRACK_INTERVALS * devices.report_interval_s as f32,
            range_m: radio.range_m as f32,
            first_chance: FIRST_WALLS * (1.0 - verify.beacon_loss as f32),
            speed_limit_mps: devices.speed_limit_mps().map(|limit_mps| limit_mps as f32),
            speed_mps: devices.max_speed_mps as f32,
            tolerance_m: verify.tolerance_m as f32,
            has_anchors: !(devices.trusted.is_empty() && gateways.is_empty()),
        }
    }

    /// The speed beyond which a step begins another track.
    #[inline]
    pub(super) fn top_speed_mps(&self) -> f32 {
        self.speed_limit_mps.unwrap_or(UNSET_SPEED_MPS)
    }

    /// How far off a fix may honestly be. Any larger error than the Earth is as good as that.
    pub(super) fn slack_m(&self, accuracy_m: Option<f32>) -> f32 {
        FIX_ERROR_M.min(self.tolerance_m / 20.0).max(accuracy_m.unwrap_or(0.0).min(2e7))
    }

    /// Whether a fix says itself that it may be further off than the tolerance.
    #[inline]
    pub(super) fn is_vague(&self, place: &Waypoint) -> bool {
        place.slack_m > self.tolerance_m
    }

    /// What the word of a witness with this doubt is worth, from 0 to 1.
    #[inline]
    pub(super) fn credibility(&self, doubt: f32) -> f32 {
        // With nothing to trust, belief has to start among newcomers.
        if self.has_anchors { standing(doubt) } else { ramp(doubt, SUSPECT, NEWCOMER) }
    }
}

/// How well a track with this doubt has been borne out, from 0 for a newcomer to 1.
#[inline]
pub(super) fn standing(doubt: f32) -> f32 {
    ramp(doubt, NEWCOMER.midpoint(CERTIFIED), FULLY_CREDIBLE)
}

/// From 0 at the doubt `none` to 1 at `whole`, evenly in belief.
#[inline]
fn ramp(doubt: f32, none: f32, whole: f32) -> f32 {
    ((none - doubt) * (1.0 + whole) / ((none - whole) * (1.0 + doubt))).clamp(0.0, 1.0)
}
