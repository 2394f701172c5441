//! A run of fixes that one device could have made, and where it can go next.

use geocert_schemas::Timestamp;
use serde::{Deserialize, Serialize};

use super::fix::Fix;
use super::parameters::{
    BRAKING_MPS2, CATCH_UP_M, DASH_MPS2, FROZEN_REPEATS, LIMIT_MARGIN, LONGEST_LAG_S, LONGEST_USUAL_GAP_S,
    PACE_MARGIN, PACE_MEMORY_S, ROAD_SPEED_MPS, SETTLED_INTERVALS, SETTLED_STEPS, SILENT_BEATS, STRAIGHT,
    SUDDEN_HALT_MPS, TAKE_OFF_MPS2, TOP_SPEED_MPS,
};
use crate::verify::fusion::report::length_m;

/// What a step is measured by.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scales {
    /// The top speed, if the user set one.
    pub(super) limit_mps: Option<f32>,
    pub(super) tolerance_m: f32,
    pub(super) interval_s: f32,
    /// The device's usual gap between fixes.
    pub(super) rhythm_s: f32,
}

impl Scales {
    /// An error within the tolerance, or within the stated accuracy, is no lie.
    fn slack_m(&self, a: &Fix, b: &Fix) -> f32 {
        self.tolerance_m + a.accuracy_m + b.accuracy_m
    }

    fn lag_s(&self) -> f32 {
        self.rhythm_s.min(LONGEST_LAG_S)
    }
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(super) struct Route {
    pub(super) last: Fix,
    /// When it began, or last broke its pace.
    began: Timestamp,
    /// When it came to its last place. A repeated position is no news, so reach counts from then.
    moved: Timestamp,
    /// How far it is ahead of a pursuer at the speed that was set. Many small steps add up here.
    lead_m: [f32; 2],
    /// The speed of its fastest recent step. `None` at first, and after a silence.
    pace_mps: Option<f32>,
    /// The speed of its last move, but no more than its pace was before.
    steady_mps: f32,
    /// How long that move took. A feed that is polled faster than it changes repeats each fix meanwhile.
    move_s: f32,
    repeats: u8,
    /// Its steps since it last broke its pace, up to [`SETTLED_STEPS`].
    steps: u8,
    pub(super) is_false: bool,
    /// Whether witnesses have ever borne it out.
    pub(super) is_certified: bool,
    /// Whether its last fix was doubted by its region, or stood in a crowd that came from nowhere.
    pub(super) is_suspect: bool,
}

impl Route {
    pub(super) fn new(fix: Fix) -> Self {
        Self {
            last: fix,
            began: fix.time,
            moved: fix.time,
            lead_m: [0.0; 2],
            pace_mps: None,
            steady_mps: 0.0,
            move_s: 0.0,
            repeats: 0,
            steps: 0,
            is_false: false,
            is_certified: false,
            is_suspect: false,
        }
    }

    pub(super) fn began(&self) -> Timestamp {
        self.began
    }

    pub(super) fn age_s(&self) -> f32 {
        self.last.seconds_since(self.began)
    }

    pub(super) fn steady_mps(&self) -> f32 {
        self.steady_mps
    }

    /// The speed that it would travel at without surprising anyone.
    fn own_mps(&self) -> f32 {
        (PACE_MARGIN * self.pace_mps.unwrap_or(0.0)).max(ROAD_SPEED_MPS)
    }

    /// The same, unless the user has set one.
    fn usual_mps(&self, scales: &Scales) -> f32 {
        scales.limit_mps.map_or_else(|| self.own_mps(), |limit_mps| LIMIT_MARGIN * limit_mps)
    }

    /// How long it would take to get there.
    pub(super) fn journey_s(&self, fix: &Fix, scales: &Scales) -> f32 {
        self.last.distance_m(fix) / self.own_mps().min(self.usual_mps(scales))
    }

    /// Whether it is sound enough to tell against a fix that it cannot reach.
    pub(super) fn can_accuse(&self, scales: &Scales) -> bool {
        let is_settled = self.steps >= SETTLED_STEPS || self.age_s() >= SETTLED_INTERVALS * scales.interval_s;
        !(self.is_false || self.is_suspect || self.last.place.has_zero()) && is_settled
    }

    /// A certificate that its track alone carried is no news, and does not settle it.
    pub(super) fn certify(&mut self, is_heard: bool) {
        (self.is_certified, self.is_suspect) = (true, false);
        self.steps = if is_heard { SETTLED_STEPS } else { self.steps };
    }

    /// Whether a step to this fix is like its others.
    pub(super) fn keeps_pace(&self, fix: &Fix, scales: &Scales) -> bool {
        self.last.distance_m(fix) <= self.by_pace_m(fix, scales) + scales.slack_m(&self.last, fix)
    }

    fn by_pace_m(&self, fix: &Fix, scales: &Scales) -> f32 {
        PACE_MARGIN * self.pace_mps.unwrap_or(0.0) * (fix.seconds_since(self.last.time) + scales.lag_s())
    }

    /// Has it earn its standing anew.
    pub(super) fn unsettle(&mut self) {
        (self.began, self.steps) = (self.last.time, 0);
    }

    /// From the pursuer to a fix.
    fn way_m(&self, fix: &Fix) -> [f32; 2] {
        let ([east, north], [lead_east, lead_north]) = (self.last.place.offset_m(fix.place), self.lead_m);
        [east + lead_east, north + lead_north]
    }

    /// Whether a fix is its next step, with no need of a second look.
    pub(super) fn leads_to(&self, fix: &Fix, scales: &Scales) -> bool {
        let gap_s = fix.seconds_since(self.last.time);
        let reach_m = if scales.limit_mps.is_some() {
            self.usual_mps(scales) * gap_s
        } else {
            self.by_pace_m(fix, scales).max(ROAD_SPEED_MPS * gap_s.min(LONGEST_USUAL_GAP_S))
        };
        length_m(self.way_m(fix)) <= reach_m + scales.slack_m(&self.last, fix)
    }

    /// Whether a fix is both its next step and one like its others.
    pub(super) fn goes_on_to(&self, fix: &Fix, scales: &Scales) -> bool {
        self.keeps_pace(fix, scales) && self.leads_to(fix, scales)
    }

    /// Whether any honest device could have taken the step.
    pub(super) fn can_reach(&self, fix: &Fix, next: Option<&Fix>, scales: &Scales) -> bool {
        let gap_s = fix.seconds_since(self.moved);
        let reach_m = if scales.limit_mps.is_some() {
            self.usual_mps(scales) * gap_s
        } else {
            let (speed_mps, gain_mps2) = match next.and_then(|next| self.speed_after_mps(fix, next, scales)) {
                // It has half of the gap to gain speed, and half to lose it.
                Some(after_mps) => (after_mps.max(self.pace_mps.unwrap_or(0.0)), DASH_MPS2 / 2.0),
                None => (self.pace_mps.unwrap_or(TOP_SPEED_MPS), TAKE_OFF_MPS2),
            };
            let lagged_s = gap_s + scales.lag_s();
            (PACE_MARGIN * speed_mps * lagged_s + gain_mps2 * gap_s * gap_s / 2.0)
                .min(TOP_SPEED_MPS * lagged_s)
        };
        length_m(self.way_m(fix)) <= reach_m + scales.slack_m(&self.last, fix) || self.leads_to(fix, scales)
    }

    /// How fast it goes on from `fix`, unless `next` is no part of that journey.
    fn speed_after_mps(&self, fix: &Fix, next: &Fix, scales: &Scales) -> Option<f32> {
        let (out_m, on_m) = (self.last.distance_m(fix), fix.distance_m(next));
        let speed_mps = speed_mps(on_m, next.seconds_since(fix.time));
        let is_journey =
            self.last.distance_m(next) >= STRAIGHT * (out_m + on_m) && speed_mps <= TOP_SPEED_MPS;
        (is_journey || self.is_usual(fix, next, scales)).then_some(speed_mps)
    }

    fn is_usual(&self, from: &Fix, to: &Fix, scales: &Scales) -> bool {
        from.distance_m(to) <= self.usual_mps(scales) * to.seconds_since(from.time) + scales.slack_m(from, to)
    }

    /// Whether `fix` is the odd one out between its last and `next`, with no time to have come back.
    pub(super) fn is_spike(&self, fix: &Fix, next: &Fix, scales: &Scales) -> bool {
        let is_odd = self.last.distance_m(next) < self.last.distance_m(fix).min(fix.distance_m(next));
        // After a silence, it may be `next` that is wrong: an old fix sent again.
        let is_next_stale = next.place == self.last.place && self.is_usual(&self.last, fix, scales);
        is_odd
            && !is_next_stale
            && self.is_usual(&self.last, next, scales)
            && !self.is_usual(fix, next, scales)
    }

    /// Takes a step. A usual one may be noise, so it raises the pace no faster than a vehicle can.
    pub(super) fn extend(&mut self, fix: Fix, is_usual: bool, scales: &Scales) {
        if fix.place == self.last.place {
            (self.last, self.repeats) = (fix, self.repeats.saturating_add(1));
            return;
        }
        let (gap_s, way_m) = (fix.seconds_since(self.moved), self.way_m(&fix));
        let length_m = length_m(way_m);
        let lead_m = scales.limit_mps.map_or(0.0, |_| {
            length_m - self.usual_mps(scales) * gap_s - self.last.accuracy_m - fix.accuracy_m
        });
        let step_m = if self.lead_m == [0.0; 2] { length_m } else { self.last.distance_m(&fix) };
        self.lead_m = if lead_m > 0.0 { way_m.map(|metres| metres * lead_m / length_m) } else { [0.0; 2] };

        let most_mps = self.pace_mps.filter(|_| is_usual).map(|pace_mps| pace_mps + TAKE_OFF_MPS2 * gap_s);
        let step_mps = speed_mps(step_m, gap_s).min(most_mps.unwrap_or(f32::MAX)).min(TOP_SPEED_MPS);
        let kept_mps = self.pace_mps.unwrap_or(0.0) * PACE_MEMORY_S / (PACE_MEMORY_S + gap_s);
        let was_away = gap_s > SILENT_BEATS * scales.rhythm_s && step_m > CATCH_UP_M;
        self.steady_mps = step_mps.min(self.pace_mps.unwrap_or(0.0));
        self.pace_mps = (!was_away).then_some(step_mps.max(kept_mps));
        self.steps = (self.steps + 1 + u8::from(step_m <= scales.tolerance_m)).min(SETTLED_STEPS);
        (self.last, self.moved, self.move_s, self.repeats) = (fix, fix.time, gap_s, 0);
    }

    pub(super) fn is_frozen(&self) -> bool {
        self.repeats >= FROZEN_REPEATS
    }

    /// Whether it froze at a speed from which it cannot have halted, and would by now be far away.
    pub(super) fn has_frozen_on_the_move(&self, scales: &Scales) -> bool {
        let frozen_s = self.last.seconds_since(self.moved);
        self.is_frozen()
            && frozen_s >= f32::from(FROZEN_REPEATS) * self.move_s
            && self.steady_mps - BRAKING_MPS2 * self.move_s / 2.0 > SUDDEN_HALT_MPS
            && self.steady_mps * frozen_s > scales.slack_m(&self.last, &self.last)
    }
}

/// Clocks tick in seconds, so a shorter gap says nothing of a speed.
fn speed_mps(step_m: f32, gap_s: f32) -> f32 {
    step_m / gap_s.max(1.0)
}
