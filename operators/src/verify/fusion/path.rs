//! Where a claim puts its device shortly before and after it.

use geocert_schemas::Timestamp;

use super::model::Model;
use super::report::{Point, Waypoint, distance_m};

#[derive(Clone, Copy)]
pub(super) struct Path {
    pub(super) claim: Waypoint,
    /// To the furthest reports before and after, within the hold, that the claim leads to.
    legs: [Leg; 2],
}

/// Where there is no such report, it ends at the claim and takes no time.
#[derive(Clone, Copy)]
struct Leg {
    end: Point,
    seconds: f32,
}

impl Path {
    /// `ends` are the device's first and last places within the hold.
    #[inline(always)]
    pub(super) fn new(claim: Waypoint, [first, last]: [Option<Waypoint>; 2], model: &Model) -> Self {
        let leg = |end: Option<Waypoint>| {
            let end =
                end.filter(|end| distance_m(claim.at, end.at) <= claim.reach_m(end, model)).unwrap_or(claim);
            Leg { end: end.at, seconds: claim.seconds_to(end.time) }
        };
        let legs =
            [leg(first.filter(|end| end.time < claim.time)), leg(last.filter(|end| end.time > claim.time))];
        Self { claim, legs }
    }

    /// The likeliest place at this time, and how far from it the device may be.
    #[inline(always)]
    pub(super) fn at(&self, time: Timestamp, model: &Model) -> (Point, f32) {
        let Self { claim, legs } = self;
        let (away_s, leg) = (claim.seconds_to(time), legs[usize::from(time > claim.time)]);
        if away_s >= leg.seconds {
            return (leg.end, claim.slack_m + model.speed_mps * (away_s - leg.seconds));
        }
        let done = away_s / leg.seconds;
        let at = [0, 1].map(|axis| claim.at[axis] + done * (leg.end[axis] - claim.at[axis]));
        (at, claim.slack_m + model.speed_mps * away_s * (1.0 - done))
    }

    /// The box that holds everything in range of the path from `from` on.
    pub(super) fn surroundings(&self, from: Timestamp, model: &Model) -> [Point; 2] {
        let (here, [before, after]) = (self.claim.at, self.legs.map(|leg| leg.end));
        let before = if from < self.claim.time { before } else { here };
        let low = [0, 1].map(|axis| here[axis].min(before[axis]).min(after[axis]));
        let high = [0, 1].map(|axis| here[axis].max(before[axis]).max(after[axis]));
        let margin_m = model.range_m + self.claim.slack_m;
        [low.map(|metres| metres - margin_m), high.map(|metres| metres + margin_m)]
    }
}
