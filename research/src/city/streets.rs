//! Pedestrians and vehicles on an irregular street grid, who favour popular places and pause there.

use rand::rngs::Xoshiro128PlusPlus;
use rand::{RngExt, SeedableRng};

use super::plane::{Point, between};

const BLOCK_M: std::ops::Range<f64> = 60.0..160.0;
/// Each district, this many blocks wide, has its own popular places.
const DISTRICT_BLOCKS: u32 = 4;
const PLACES_A_DISTRICT: u64 = 2;
const POPULAR_TRIP_SHARE: f64 = 0.6;
const MAX_TRIP_BLOCKS: u32 = 7;
/// The fog paper's 0.9 to 1.5 m/s, for a top speed of 2 m/s.
const SPEED_SHARE: std::ops::Range<f64> = 0.45..0.75;
const PAUSE_S: std::ops::Range<f64> = 10.0..50.0;

/// A crossing, by the number of its street on each axis.
type Crossing = [u32; 2];

#[derive(Debug)]
pub(super) struct Streets {
    /// Where the streets cross each axis.
    lines_m: [Vec<f64>; 2],
    seed: u64,
}

impl Streets {
    pub(super) fn new(side_m: f64, seed: u64) -> Self {
        let mut rng = Xoshiro128PlusPlus::seed_from_u64(seed);
        let lines_m = [(); 2].map(|()| {
            let mut lines_m = vec![0.0];
            while lines_m[lines_m.len() - 1] < side_m {
                lines_m.push(lines_m[lines_m.len() - 1] + rng.random_range(BLOCK_M));
            }
            let scale = side_m / lines_m[lines_m.len() - 1];
            lines_m.iter().map(|line_m| line_m * scale).collect()
        });
        Self { lines_m, seed }
    }

    fn point(&self, crossing: Crossing) -> Point {
        [0, 1].map(|axis| self.lines_m[axis][crossing[axis] as usize])
    }

    fn last(&self, axis: usize) -> u32 {
        self.lines_m[axis].len() as u32 - 1
    }

    fn destination(&self, from: Crossing, rng: &mut Xoshiro128PlusPlus) -> Crossing {
        let near = [0, 1].map(|axis| {
            let (low, high) = (from[axis].saturating_sub(MAX_TRIP_BLOCKS), from[axis] + MAX_TRIP_BLOCKS);
            rng.random_range(low..=high.min(self.last(axis)))
        });
        if !rng.random_bool(POPULAR_TRIP_SHARE) {
            return near;
        }
        let district = near.map(|street| street / DISTRICT_BLOCKS);
        let place = u64::from(district[0]) << 32
            | u64::from(district[1]) << 8
            | rng.random_range(0..PLACES_A_DISTRICT);
        let mut site = Xoshiro128PlusPlus::seed_from_u64(self.seed ^ place);
        [0, 1].map(|axis| {
            (district[axis] * DISTRICT_BLOCKS + site.random_range(0..DISTRICT_BLOCKS)).min(self.last(axis))
        })
    }
}

/// One pedestrian or vehicle, on a leg between two crossings or pausing at one.
#[derive(Debug)]
pub(super) struct Walker {
    rng: Xoshiro128PlusPlus,
    from: Point,
    to: Crossing,
    goal: Crossing,
    left_s: f64,
    arrives_s: f64,
    speed_mps: f64,
}

impl Walker {
    /// It sets out from a crossing by `near`, or else from any.
    pub(super) fn new(streets: &Streets, max_speed_mps: f64, near: Option<Point>, seed: u64) -> Self {
        let mut rng = Xoshiro128PlusPlus::seed_from_u64(seed);
        let to = [0, 1].map(|axis| match near {
            Some(at) => (streets.lines_m[axis].partition_point(|&line_m| line_m < at[axis]) as u32)
                .min(streets.last(axis)),
            None => rng.random_range(0..=streets.last(axis)),
        });
        // Setting out before the clock starts spreads the crowd along the streets.
        let start_s = -rng.random_range(PAUSE_S.end..400.0);
        let speed_mps = rng.random_range(SPEED_SHARE) * max_speed_mps;
        Self { rng, from: streets.point(to), to, goal: to, left_s: start_s, arrives_s: start_s, speed_mps }
    }

    /// Where it is. Time must not go back.
    pub(super) fn position(&mut self, streets: &Streets, now_s: f64) -> Point {
        while now_s >= self.arrives_s {
            self.next_leg(streets);
        }
        between((self.left_s, self.from), (self.arrives_s, streets.point(self.to)), now_s)
    }

    fn next_leg(&mut self, streets: &Streets) {
        (self.from, self.left_s) = (streets.point(self.to), self.arrives_s);
        if self.to == self.goal {
            self.goal = streets.destination(self.to, &mut self.rng);
            self.arrives_s += self.rng.random_range(PAUSE_S);
            return;
        }
        let blocks = [0, 1].map(|axis| self.to[axis].abs_diff(self.goal[axis]));
        let axis = usize::from(self.rng.random_range(0..blocks[0] + blocks[1]) >= blocks[0]);
        self.to[axis] = if self.goal[axis] > self.to[axis] { self.to[axis] + 1 } else { self.to[axis] - 1 };
        self.arrives_s += (streets.point(self.to)[axis] - self.from[axis]).abs() / self.speed_mps;
    }
}
