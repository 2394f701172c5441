//! Who is within radio range of a place.

use super::movement::Movement;
use super::plane::{Point, distance_m};

/// The index has at most this many squares along each side.
const MAX_SQUARES: f64 = 2048.0;

/// The real devices, sorted into squares a little wider than the range, anew as they move.
#[derive(Debug)]
pub(super) struct Air {
    devices: usize,
    range_m: f64,
    /// How far a device may move before the squares are filled again.
    slack_m: f64,
    refill_every_s: f64,
    refill_at_s: f64,
    square_m: f64,
    squares: [usize; 2],
    /// Where each square's devices start in `placed`.
    starts: Vec<u32>,
    placed: Vec<(u32, [f32; 2])>,
}

impl Air {
    pub(super) fn new(movement: &Movement, range_m: f64, max_speed_mps: f64) -> Self {
        let (extent_m, slack_m) = (movement.extent_m(), range_m / 4.0);
        let square_m = (range_m + slack_m).max(extent_m[0].max(extent_m[1]) / MAX_SQUARES);
        Self {
            devices: movement.routes(),
            range_m,
            slack_m,
            refill_every_s: (slack_m / max_speed_mps).min(30.0),
            refill_at_s: 0.0,
            square_m,
            squares: extent_m.map(|metres| (metres / square_m) as usize + 1),
            starts: Vec::new(),
            placed: Vec::new(),
        }
    }

    /// The devices in range of a place, and where they are.
    pub(super) fn around(&mut self, movement: &mut Movement, at: Point, now_s: f64) -> Vec<(usize, Point)> {
        if now_s >= self.refill_at_s {
            self.refill(movement, now_s);
        }
        let ([column, row], [columns, rows]) = (self.square(at), self.squares);
        let mut found = Vec::new();
        for row in row.saturating_sub(1)..(row + 2).min(rows) {
            let [start, end] = [column.saturating_sub(1), (column + 2).min(columns)]
                .map(|column| self.starts[row * columns + column]);
            for &(device, was_at) in &self.placed[start as usize..end as usize] {
                if distance_m(was_at.map(f64::from), at) <= self.range_m + self.slack_m
                    && let Some(is_at) = movement.position(device as usize, now_s)
                    && distance_m(is_at, at) <= self.range_m
                {
                    found.push((device as usize, is_at));
                }
            }
        }
        found
    }

    fn square(&self, at: Point) -> [usize; 2] {
        [0, 1].map(|axis| ((at[axis] / self.square_m) as usize).min(self.squares[axis] - 1))
    }

    fn refill(&mut self, movement: &mut Movement, now_s: f64) {
        self.refill_at_s = now_s + self.refill_every_s;
        let index = |[column, row]: [usize; 2]| row * self.squares[0] + column;
        let present =
            (0..self.devices).filter_map(|device| Some((device as u32, movement.position(device, now_s)?)));
        let present: Vec<_> = present
            .map(|(device, at)| (index(self.square(at)), device, at.map(|metres| metres as f32)))
            .collect();
        self.starts = vec![0; self.squares[0] * self.squares[1] + 1];
        present.iter().for_each(|&(square, ..)| self.starts[square] += 1);
        (1..self.starts.len()).for_each(|square| self.starts[square] += self.starts[square - 1]);
        self.placed.resize(present.len(), (0, [0.0; 2]));
        for (square, device, at) in present {
            self.starts[square] -= 1;
            self.placed[self.starts[square] as usize] = (device, at);
        }
    }
}
