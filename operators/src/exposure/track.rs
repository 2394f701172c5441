//! The maximum-speed circle: the network rules out places that the device cannot have reached.

use geocert_schemas::{Position, Timestamp};
use serde::{Deserialize, Serialize};

use super::geometry::{Point, distance};

/// The places where the network last had the device: the paper's hook points.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(super) struct Track {
    time: Timestamp,
    hooks: Vec<Position>,
}

/// How far the network believes that a device can be from a hook point.
#[derive(Clone, Copy, Debug)]
pub(super) struct SpeedCircle {
    pub(super) max_speed_mps: f64,
    /// Its radius at the start. Without one, range noise alone would put a still device outside.
    pub(super) slack_m: f64,
}

impl Track {
    /// Drops the candidates, given as offsets from `origin`, that no circle holds, and hooks on to
    /// the rest. If no circle holds any, the track was wrong, and they all stay.
    pub(super) fn follow(
        &mut self,
        time: Timestamp,
        origin: Position,
        candidates: &mut Vec<Point>,
        circle: SpeedCircle,
    ) {
        let radius_m = circle.slack_m + circle.max_speed_mps * time.seconds_since(self.time);
        let hooks: Vec<Point> = self.hooks.iter().map(|&hook| origin.offset_m(hook)).collect();
        let is_reachable =
            |candidate: &Point| hooks.iter().any(|&hook| distance(hook, *candidate) <= radius_m);
        if candidates.iter().any(is_reachable) {
            candidates.retain(is_reachable);
        }
        *self = Self { time, hooks: candidates.iter().map(|&candidate| origin.moved_m(candidate)).collect() };
    }
}
