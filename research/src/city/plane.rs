//! The flat ground on which a city stands.

/// Metres east and north of the origin.
pub(super) type Point = [f64; 2];

pub(crate) fn distance_m(a: Point, b: Point) -> f64 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
}

/// Where a steady journey between two times and places has got to.
pub(super) fn between((left_s, from): (f64, Point), (arrives_s, to): (f64, Point), now_s: f64) -> Point {
    let done = (now_s - left_s) / (arrives_s - left_s);
    [0, 1].map(|axis| from[axis] + done * (to[axis] - from[axis]))
}

pub(super) fn shifted(at: Point, by_m: Point) -> Point {
    [at[0] + by_m[0], at[1] + by_m[1]]
}

/// Where a straight step of at most this length towards a goal ends.
pub(super) fn towards(from: Point, goal: Point, step_m: f64) -> Point {
    let away_m = distance_m(from, goal);
    if away_m <= step_m { goal } else { between((0.0, from), (away_m, goal), step_m) }
}
