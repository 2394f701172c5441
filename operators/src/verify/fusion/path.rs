//! Where a claim puts its device shortly before and after it.

use geocert_schemas::Timestamp;

use super::habits::Habits;
use super::model::Model;
use super::parameters::ORDINARY_STEP;
use super::report::{Point, Waypoint};
use super::track::Prior;

/// Of the sender's reports within the hold, the claim and at most this many later ones are read.
pub(super) const MAX_LATER_REPORTS: usize = 3;
const MAX_POINTS: usize = MAX_LATER_REPORTS + 2;

pub(super) struct Path {
    /// In the order of their times. The last is repeated to the end.
    points: [Waypoint; MAX_POINTS],
    pace_mps: f32,
}

impl Path {
    /// The claim, with those before and after it that ordinary steps join it to.
    pub(super) fn new(
        prior: &Prior,
        later: impl Iterator<Item = Waypoint>,
        habits: &Habits,
        model: &Model,
    ) -> Self {
        let mut points = [prior.track.last; MAX_POINTS];
        points[0] = prior.from.filter(|_| prior.wildness <= ORDINARY_STEP).unwrap_or(points[0]);
        let mut last = 1;
        for next in later.take(MAX_LATER_REPORTS) {
            if habits.wildness(&points[last], &next, model).is_some_and(|odds| odds <= ORDINARY_STEP) {
                last += 1;
                points[last..].fill(next);
            }
        }
        Self { points, pace_mps: habits.pace_mps(model) }
    }

    /// The likeliest place at this time, and how far from it the device may be.
    #[inline]
    pub(super) fn at(&self, time: Timestamp) -> (Point, f32) {
        let points = &self.points;
        let next = points.iter().filter(|point| point.time < time).count();
        let (before, after) = (&points[next.saturating_sub(1)], &points[next.min(points.len() - 1)]);
        let gone_s = before.seconds_to(time);
        if before.time == after.time {
            return (before.at, before.slack_m + self.pace_mps * gone_s);
        }
        let done = gone_s / before.seconds_to(after.time);
        let between = |from: f32, to: f32| from + done * (to - from);
        let detour_m = self.pace_mps * gone_s * (1.0 - done) / 2.0;
        (
            [0, 1].map(|axis| between(before.at[axis], after.at[axis])),
            between(before.slack_m, after.slack_m) + detour_m,
        )
    }

    /// The box that holds everything within `reach_m` of the path from `from` on.
    pub(super) fn surroundings(&self, from: Timestamp, reach_m: f32) -> [Point; 2] {
        let (start, _) = self.at(from);
        let [low, high] =
            self.points.iter().filter(|point| point.time > from).fold([start; 2], |[low, high], point| {
                [
                    [0, 1].map(|axis| low[axis].min(point.at[axis])),
                    [0, 1].map(|axis| high[axis].max(point.at[axis])),
                ]
            });
        [low.map(|metres| metres - reach_m), high.map(|metres| metres + reach_m)]
    }
}
