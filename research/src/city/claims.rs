//! Where a device says that it is.

use rand::RngExt;

use super::City;
use super::plane::{Point, distance_m, shifted, towards};
use super::roles::{Clique, Role};

/// A drifting track slides at this share of the top walking speed.
const DRIFT_SPEED_SHARE: f64 = 0.25;
/// A pretended walk is legal, and still catches up with any pedestrian's route.
const WALK_SPEED_SHARE: f64 = 0.85;

impl City {
    /// The place that it would claim now, before GPS error; `None` if it is silent.
    pub(super) fn claim(&mut self, device: usize, truth: Option<Point>, now_s: f64) -> Option<Point> {
        let max_walking_mps = self.plan.settings.devices.max_speed_mps;
        match &mut self.roles[device] {
            Role::RandomLiar if self.rng.random_bool(self.plan.attacker_share) => {
                Some(self.movement.extent_m().map(|side_m| self.rng.random_range(0.0..side_m)))
            }
            Role::Offset { shift_m } | Role::Forger { shift_m } => Some(shifted(truth?, *shift_m)),
            Role::Drifter(slide) | Role::Deserter(slide) | Role::Stretcher { slide, .. } => {
                let slid_m = DRIFT_SPEED_SHARE * max_walking_mps * (now_s - slide.from_s);
                let share = (slid_m / distance_m(slide.shift_m, [0.0; 2])).clamp(0.0, 1.0);
                Some(shifted(truth?, slide.shift_m.map(|metres| share * metres)))
            }
            Role::CliqueMember { clique, place_m, from_s, walk } if now_s >= *from_s => {
                let Clique { route, sponsor, .. } = self.cliques[*clique];
                let mut beside = |route| Some(shifted(self.movement.position(route, now_s)?, *place_m));
                let Some(walk) = walk else { return beside(route) };
                let at = match walk.last {
                    Some((then_s, from)) if now_s >= walk.sets_out_s => {
                        let step_m = WALK_SPEED_SHARE * max_walking_mps * (now_s - then_s);
                        towards(from, beside(route).unwrap_or(from), step_m)
                    }
                    _ => sponsor.map_or(truth, beside)?,
                };
                walk.last = Some((now_s, at));
                Some(at)
            }
            Role::Absentee(absence) => {
                if now_s < absence.from_s || absence.last_place.is_none() {
                    absence.last_place = truth;
                }
                absence.last_place
            }
            _ => truth,
        }
    }
}
