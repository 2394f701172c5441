//! Where noisy circles meet. It finds a node from a device's fixes, and a device from the nodes.

use std::f64::consts::LN_10;

use geocert_schemas::Settings;
use nalgebra::{Matrix2, Vector2};
use serde::{Deserialize, Serialize};

use super::geometry::{Point, distance, dot, left_of, minus, step};

const MAX_STEPS: usize = 20;
const MAX_HALVINGS: i32 = 5;
/// A fit has settled when a step gains less than this, in squared standard deviations.
const SETTLED: f64 = 1e-3;
/// Errors beyond about this many standard deviations pull no harder: echoes make long tails.
const OUTLIER: f64 = 1.5;

/// The error of a range: a fixed part, and from shadowing a part that grows with distance.
#[derive(Clone, Copy, Debug)]
pub(super) struct RangeNoise {
    pub(super) fixed_m: f64,
    per_metre: f64,
}

impl RangeNoise {
    pub(super) fn new(settings: &Settings) -> Self {
        let per_metre = LN_10 * settings.radio.shadowing_db / (10.0 * settings.radio.path_loss_exponent);
        // Kept above zero because `level` divides by it.
        Self { fixed_m: settings.exposure.range_error_m, per_metre: per_metre.max(1e-6) }
    }

    pub(super) fn deviation_m(self, range_m: f64) -> f64 {
        dot([self.fixed_m, self.per_metre * range_m], [self.fixed_m, self.per_metre * range_m]).sqrt()
    }

    /// The range on a scale where its error is one everywhere: linear close by, logarithmic far off.
    pub(super) fn level(self, range_m: f64) -> f64 {
        libm::log((self.per_metre * range_m + self.deviation_m(range_m)) / self.fixed_m) / self.per_metre
    }

    /// The inverse of [`RangeNoise::level`].
    pub(super) fn range_m(self, level: f64) -> f64 {
        self.fixed_m * libm::sinh(self.per_metre * level) / self.per_metre
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Circle {
    pub(super) centre: Point,
    pub(super) radius_m: f64,
}

/// Where two circles cross, left of the line from `a` to `b` first. Circles that do not meet give
/// the point midway across their gap, twice.
pub(super) fn crossings(a: Circle, b: Circle) -> [Point; 2] {
    crossings_off_axis(a, b, 0.0)
}

fn crossings_off_axis(a: Circle, b: Circle, least_off_axis_m: f64) -> [Point; 2] {
    let apart_m = distance(a.centre, b.centre);
    let axis =
        if apart_m > 1e-9 { step([0.0; 2], minus(b.centre, a.centre), 1.0 / apart_m) } else { [1.0, 0.0] };
    let (along_m, off_axis_m) = if apart_m >= a.radius_m + b.radius_m {
        ((a.radius_m + apart_m - b.radius_m) / 2.0, 0.0)
    } else if a.radius_m >= apart_m + b.radius_m {
        ((a.radius_m + apart_m + b.radius_m) / 2.0, 0.0)
    } else if b.radius_m >= apart_m + a.radius_m {
        ((apart_m - a.radius_m - b.radius_m) / 2.0, 0.0)
    } else {
        let along_m = (apart_m + (a.radius_m - b.radius_m) * (a.radius_m + b.radius_m) / apart_m) / 2.0;
        (along_m, ((a.radius_m - along_m) * (a.radius_m + along_m)).max(0.0).sqrt())
    };
    let foot = step(a.centre, axis, along_m);
    [1.0, -1.0].map(|side| step(foot, left_of(axis), side * off_axis_m.max(least_off_axis_m)))
}

/// A point that suits all the circles better than the points around it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fit {
    pub(super) point: Point,
    /// The sum of its errors, in squared standard deviations with outliers softened.
    pub(super) misfit: f64,
    pub(super) excess: Excess,
}

/// Evidence that all the ranges read long by one amount, in levels, beyond what moving the point
/// could explain. Its best value is `weighted / weight`.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub(super) struct Excess {
    pub(super) weighted: f64,
    pub(super) weight: f64,
}

/// The best point on each side of the circles' centres, the better first. The two coincide when
/// only one side fits. Each circle comes with the number of measurements behind it.
pub(super) fn trilaterate(circles: &[(Circle, f64)], noise: RangeNoise) -> Option<[Fit; 2]> {
    let all = || circles.iter().map(|&(circle, _)| circle);
    let tightest = all().min_by(|a, b| a.radius_m.total_cmp(&b.radius_m))?;
    let apart_m = |circle: &Circle| distance(circle.centre, tightest.centre);
    let furthest = all().max_by(|a, b| apart_m(a).total_cmp(&apart_m(b)))?;
    let ranges = circles.iter().map(|&(circle, count)| (circle.centre, noise.level(circle.radius_m), count));
    let problem = Problem { ranges: ranges.collect(), noise };
    // On the axis the pull to either side cancels, so a search that starts there never leaves it.
    let [left, right] =
        crossings_off_axis(tightest, furthest, tightest.radius_m / 4.0).map(|start| problem.descend(start));
    Some(if right.misfit < left.misfit - SETTLED { [right, left] } else { [left, right] })
}

struct Problem {
    /// Centre, level and count.
    ranges: Vec<(Point, f64, f64)>,
    noise: RangeNoise,
}

impl Problem {
    /// Gauss-Newton, halving each step until it helps.
    fn descend(&self, start: Point) -> Fit {
        let (mut fit, mut stride) = self.assess(start);
        for _ in 0..MAX_STEPS {
            let mut tries = (0..MAX_HALVINGS)
                .map(|halvings| self.assess(step(fit.point, stride, 1.0 / f64::from(1 << halvings))));
            let Some(better) = tries.find(|(next, _)| next.misfit <= fit.misfit) else { break };
            let gain = fit.misfit - better.0.misfit;
            (fit, stride) = better;
            if gain < SETTLED {
                break;
            }
        }
        fit
    }

    /// The misfit at a point under the pseudo-Huber loss, and the step that should lessen it.
    fn assess(&self, point: Point) -> (Fit, Point) {
        let (mut misfit, mut pull, [mut xx, mut xy, mut yy]) = (0.0, [0.0; 2], [0.0; 3]);
        let (mut excess, mut lean) = (Excess::default(), [0.0; 2]);
        for &(centre, level, count) in &self.ranges {
            let range_m = distance(point, centre).max(1e-6);
            let error = level - self.noise.level(range_m);
            let softening = (1.0 + (error / OUTLIER) * (error / OUTLIER)).sqrt();
            misfit += count * 2.0 * OUTLIER * OUTLIER * (softening - 1.0);
            let [x, y] =
                step([0.0; 2], minus(point, centre), 1.0 / (range_m * self.noise.deviation_m(range_m)));
            let weight = count / softening;
            (pull, lean) = (step(pull, [x, y], weight * error), step(lean, [x, y], weight));
            excess = Excess { weighted: excess.weighted + weight * error, weight: excess.weight + weight };
            [xx, xy, yy] = [xx + weight * x * x, xy + weight * x * y, yy + weight * y * y];
        }
        // Centres in a line leave one direction undetermined; the damping keeps the step finite.
        let damping = 1e-3 * (xx + yy);
        let inverse = Matrix2::new(xx + damping, xy, xy, yy + damping).try_inverse();
        let solve = |side: Point| inverse.map_or([0.0; 2], |inverse| (inverse * Vector2::from(side)).into());
        let stride = solve(pull);
        excess.weighted -= dot(lean, stride);
        excess.weight = (excess.weight - dot(lean, solve(lean))).max(0.0);
        (Fit { point, misfit, excess }, stride)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn circle(centre: Point, radius_m: f64) -> Circle {
        Circle { centre, radius_m }
    }

    #[test]
    fn circles_cross_left_then_right_or_meet_across_their_gap() {
        let origin = [0.0; 2];
        assert_eq!(crossings(circle(origin, 5.0), circle([8.0, 0.0], 5.0)), [[4.0, 3.0], [4.0, -3.0]]);
        assert_eq!(crossings(circle(origin, 2.0), circle([10.0, 0.0], 4.0)), [[4.0, 0.0]; 2]);
        assert_eq!(crossings(circle(origin, 10.0), circle([2.0, 0.0], 4.0)), [[8.0, 0.0]; 2]);
        assert_eq!(crossings(circle(origin, 2.0), circle([2.0, 0.0], 10.0)), [[-5.0, 0.0]; 2]);
        assert_eq!(crossings(circle(origin, 3.0), circle(origin, 3.0)), [[3.0, 0.0]; 2]);
    }

    #[test]
    fn exact_ranges_give_the_point_and_collinear_centres_its_mirror_too() {
        let (noise, truth) = (RangeNoise::new(&Settings::default()), [30.0, 40.0]);
        let fits = |centres: [Point; 3]| {
            trilaterate(&centres.map(|centre| (circle(centre, distance(centre, truth)), 1.0)), noise).unwrap()
        };
        assert!(distance(fits([[0.0, 0.0], [90.0, 0.0], [20.0, 80.0]])[0].point, truth) < 0.1);
        let [left, right] = fits([[0.0, 0.0], [20.0, 0.0], [90.0, 0.0]]);
        assert!(distance(left.point, truth) < 0.1 && distance(right.point, [30.0, -40.0]) < 0.1);
    }

    #[test]
    fn levels_turn_back_into_ranges_with_or_without_shadowing() {
        for shadowing_db in [0, 6, 50] {
            let noise =
                RangeNoise::new(&Settings::parse(&format!("radio.shadowing_db = {shadowing_db}")).unwrap());
            assert!((noise.range_m(noise.level(80.0)) - 80.0).abs() < 1e-6);
        }
    }
}
