//! Where a claim puts its device shortly before and after it.

use geocert_schemas::Timestamp;

use super::model::Model;
use super::report::{Point, Report, Waypoint, distance_m};

#[derive(Clone, Copy)]
pub(super) struct Path {
    pub(super) claim: Waypoint,
    /// The furthest reports before and after, within the hold, that the claim leads to.
    ends: [Option<Waypoint>; 2],
}

impl Path {
    pub(super) fn new(claim: Waypoint, reports: &[Report], model: &Model) -> Self {
        let fits = |place: &Waypoint| distance_m(claim.at, place.at) <= claim.reach_m(place, model);
        let mut places = reports.iter().map(|report| report.place);
        let before = places.clone().next().filter(|place| place.time < claim.time).filter(fits);
        Self {
            claim,
            ends: [before, places.next_back().filter(|place| place.time > claim.time).filter(fits)],
        }
    }

    /// The likeliest place at this time, and how far from it the device may be.
    #[inline(always)]
    pub(super) fn at(&self, time: Timestamp, model: &Model) -> (Point, f32) {
        let Self { claim, ends } = self;
        let away_s = claim.seconds_to(time);
        let Some(end) = ends[usize::from(time > claim.time)] else {
            return (claim.at, claim.slack_m + model.speed_mps * away_s);
        };
        let leg_s = claim.seconds_to(end.time);
        if away_s >= leg_s {
            return (end.at, claim.slack_m + model.speed_mps * (away_s - leg_s));
        }
        let done = away_s / leg_s;
        let at = [0, 1].map(|axis| claim.at[axis] + done * (end.at[axis] - claim.at[axis]));
        (at, claim.slack_m + model.speed_mps * away_s * (1.0 - done))
    }

    /// The box that holds everything in range of the path from `from` on.
    pub(super) fn surroundings(&self, from: Timestamp, model: &Model) -> [Point; 2] {
        let ends =
            self.ends.iter().flatten().filter(|end| end.time > self.claim.time || from < self.claim.time);
        let [low, high] = ends.fold([self.claim.at; 2], |[low, high], end| {
            [[0, 1].map(|axis| low[axis].min(end.at[axis])), [0, 1].map(|axis| high[axis].max(end.at[axis]))]
        });
        let margin_m = model.range_m + self.claim.slack_m;
        [low.map(|metres| metres - margin_m), high.map(|metres| metres + margin_m)]
    }
}
