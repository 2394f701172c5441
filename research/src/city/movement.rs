//! Where everybody really is.

use std::sync::Arc;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::plan::{Plan, Radio};
use super::plane::Point;
use super::streets::{Streets, Walker};
use super::trace::Trace;

/// In an untidy city, one device in this many drives.
const DEVICES_A_VEHICLE: u32 = 5;
/// A town's limit of 50 km/h.
const MAX_DRIVING_MPS: f64 = 14.0;

/// The fastest that anybody moves.
pub(super) fn max_speed_mps(plan: &Plan) -> f64 {
    let has_vehicles = plan.radio == Radio::Untidy && plan.trace.is_none();
    plan.settings.devices.max_speed_mps.max(if has_vehicles { MAX_DRIVING_MPS } else { 0.0 })
}

/// The real devices come first, lamps before the rest; the routes that cliques pretend to take follow.
#[derive(Debug)]
pub(super) struct Movement {
    pub(super) posts: Vec<Point>,
    paths: Paths,
}

impl Movement {
    pub(super) fn new(plan: &Plan, rng: &mut ChaCha8Rng) -> Self {
        Self { posts: Vec::new(), paths: Paths::new(plan, rng) }
    }

    pub(super) fn routes(&self) -> usize {
        self.posts.len() + self.paths.len()
    }

    pub(super) fn extent_m(&self) -> Point {
        match &self.paths {
            Paths::Walking { side_m, .. } => [*side_m; 2],
            Paths::Replaying { trace, .. } => trace.extent_m,
        }
    }

    /// Adds a plausible route that nobody takes: one more walk, from `near` if given, or a recorded one at
    /// another time.
    pub(super) fn invent_route(&mut self, near: Option<Point>, rng: &mut ChaCha8Rng) -> usize {
        match &mut self.paths {
            Paths::Walking { streets, walkers, max_walking_mps, .. } => {
                walkers.push(Walker::new(streets, *max_walking_mps, near, rng.random()));
            }
            Paths::Replaying { trace, tracks_and_shifts_s } => {
                let shift_s = rng.random_range(0.25..0.75) * trace.duration_s;
                tracks_and_shifts_s.push((rng.random_range(0..trace.tracks.len()), shift_s));
            }
        }
        self.routes() - 1
    }

    /// `None` while the device is switched off. Time must not go back.
    pub(super) fn position(&mut self, route: usize, now_s: f64) -> Option<Point> {
        let Some(path) = route.checked_sub(self.posts.len()) else { return Some(self.posts[route]) };
        match &mut self.paths {
            Paths::Walking { streets, walkers, .. } => Some(walkers[path].position(streets, now_s)),
            Paths::Replaying { trace, tracks_and_shifts_s } => {
                let (track, shift_s) = tracks_and_shifts_s[path];
                trace.position(track, (now_s + shift_s) % trace.duration_s)
            }
        }
    }
}

#[derive(Debug)]
enum Paths {
    Walking { streets: Streets, walkers: Vec<Walker>, side_m: f64, max_walking_mps: f64 },
    Replaying { trace: Arc<Trace>, tracks_and_shifts_s: Vec<(usize, f64)> },
}

impl Paths {
    fn new(plan: &Plan, rng: &mut ChaCha8Rng) -> Self {
        if let Some(trace) = &plan.trace {
            let tracks_and_shifts_s = (0..trace.tracks.len()).map(|track| (track, 0.0)).collect();
            return Self::Replaying { trace: Arc::clone(trace), tracks_and_shifts_s };
        }
        let side_m = 1000.0 * (f64::from(plan.devices) / plan.devices_per_km2).sqrt();
        let streets = Streets::new(side_m, rng.random());
        let max_walking_mps = plan.settings.devices.max_speed_mps;
        let walker = |device| {
            let top_mps = if device % DEVICES_A_VEHICLE == 0 { max_speed_mps(plan) } else { max_walking_mps };
            Walker::new(&streets, top_mps, None, rng.random())
        };
        let walkers = (0..plan.devices).map(walker).collect();
        Self::Walking { streets, walkers, side_m, max_walking_mps }
    }

    fn len(&self) -> usize {
        match self {
            Self::Walking { walkers, .. } => walkers.len(),
            Self::Replaying { tracks_and_shifts_s, .. } => tracks_and_shifts_s.len(),
        }
    }
}
