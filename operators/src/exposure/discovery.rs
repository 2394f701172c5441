//! Node discovery: a device works out where the fixed nodes stand from its own fixes and ranges.

use geocert_schemas::{Name, Position, Timestamp};
use serde::{Deserialize, Serialize};

use super::circles::{Circle, Excess, RangeNoise, crossings, trilaterate};
use super::geometry::{Point, distance, dot, left_of, minus, squared_distance, step};
use super::input::Ranged;

/// Nodes that one device remembers. The one unheard for longest makes way.
pub(super) const MAX_NODES: usize = 64;
/// Spots remembered for one node. Beyond it, the two closest become one.
const MAX_SPOTS: usize = 16;
/// Fixes within this many fixed range errors are one spot, and of a line are no change of course.
const SAME_SPOT: f64 = 2.0;
/// The misfit by which one side must beat the other: odds of a hundred to one, 2 ln 100.
const DECISIVE: f64 = 9.21;
/// A node heard this many ranges from where it was first heard has moved, and is discovered anew.
const MOVED: f64 = 10.0;
/// The most that ranges are believed to read long or short throughout, in standard deviations.
const MAX_EXCESS: f64 = 5.0;

/// What is known of where a node stands.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
pub(super) enum Colour {
    /// Heard from one spot: anywhere on a circle.
    White,
    /// On one side of the device's path or the other; the likelier first.
    Grey([Position; 2]),
    /// Located.
    Black(Position),
}

impl Colour {
    pub(super) fn places(&self) -> &[Position] {
        match self {
            Self::White => &[],
            Self::Grey(sides) => sides,
            Self::Black(place) => std::slice::from_ref(place),
        }
    }
}

/// The mean of the measurements taken around one place.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
struct Spot {
    offset_m: [f32; 2],
    range_m: f32,
    count: f32,
}

impl Spot {
    fn circle(self) -> Circle {
        Circle { centre: self.offset_m.map(f64::from), radius_m: self.range_m.into() }
    }

    fn merged(self, other: Self, noise: RangeNoise) -> Self {
        let (a, b, count) = (self.circle(), other.circle(), self.count + other.count);
        let share = f64::from(other.count / count);
        let level = noise.level(a.radius_m) * (1.0 - share) + noise.level(b.radius_m) * share;
        let offset_m = step(a.centre, minus(b.centre, a.centre), share).map(|metres| metres as f32);
        Self { offset_m, range_m: noise.range_m(level) as f32, count }
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub(super) struct Node {
    pub(super) name: Name,
    pub(super) colour: Colour,
    pub(super) reach_m: f64,
    last_heard: Timestamp,
    /// The fix at which it was first heard, from which the spots are measured.
    origin: Position,
    spots: Vec<Spot>,
    excess: Excess,
}

impl Node {
    fn learn(&mut self, from: Position, heard: &Ranged, noise: RangeNoise, excess: f64) {
        self.excess = Excess::default();
        if let Some(place) = heard.place {
            (self.colour, self.spots) = (Colour::Black(place), Vec::new());
            return;
        }
        let widest_m = self.spots.iter().map(|spot| spot.circle().radius_m).fold(heard.range_m, f64::max);
        if self.spots.is_empty() || self.origin.distance_m(from) > MOVED * widest_m.max(self.reach_m) {
            (self.origin, self.spots) = (from, Vec::new());
        }
        let offset_m = self.origin.offset_m(from).map(|metres| metres as f32);
        self.spots.push(Spot { offset_m, range_m: heard.range_m as f32, count: 1.0 });
        if let Some((apart_m, earlier, later)) = self.closest_spots()
            && (apart_m < SAME_SPOT * noise.fixed_m || self.spots.len() > MAX_SPOTS)
        {
            let later = self.spots.remove(later);
            self.spots[earlier] = self.spots[earlier].merged(later, noise);
        }
        self.colour = self.judge(noise, excess);
    }

    fn closest_spots(&self) -> Option<(f64, usize, usize)> {
        let centres: Vec<Point> = self.spots.iter().map(|spot| spot.circle().centre).collect();
        (0..centres.len())
            .flat_map(|later| (0..later).map(move |earlier| (earlier, later)))
            .map(|(earlier, later)| (squared_distance(centres[earlier], centres[later]), earlier, later))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(apart_m2, earlier, later)| (apart_m2.sqrt(), earlier, later))
    }

    /// Places the node from ranges shortened by `excess`, and notes what they say of it in turn.
    fn judge(&mut self, noise: RangeNoise, excess: f64) -> Colour {
        let origin = self.origin;
        let place = |point| origin.moved_m(point);
        let corrected = |spot: &Spot| {
            let radius_m = noise.range_m(noise.level(spot.range_m.into()) - excess).max(0.0);
            (Circle { radius_m, ..spot.circle() }, f64::from(spot.count))
        };
        let circles: Vec<_> = self.spots.iter().map(corrected).collect();
        match circles[..] {
            [] | [_] => return Colour::White,
            [(first, _), (second, _)] => return Colour::Grey(crossings(first, second).map(place)),
            _ => {}
        }
        let Some([best, mirror]) = trilaterate(&circles, noise) else { return Colour::White };
        // The noise that the spots show. The settings' word counts as two more spots, which makes
        // up for the two that the fit itself absorbs.
        let variance = (best.misfit + 2.0) / circles.len() as f64;
        let Excess { weighted, weight } = best.excess;
        self.excess = Excess { weighted: (weighted + weight * excess) / variance, weight: weight / variance };
        let is_settled = mirror.misfit - best.misfit > DECISIVE * variance
            || distance(best.point, mirror.point) < SAME_SPOT * noise.fixed_m;
        if is_settled && self.swerve_m() > SAME_SPOT * noise.fixed_m {
            Colour::Black(place(best.point))
        } else {
            Colour::Grey([place(best.point), place(mirror.point)])
        }
    }

    /// How far the spots stray from the line between their ends.
    fn swerve_m(&self) -> f64 {
        let centres = || self.spots.iter().map(|spot| spot.circle().centre);
        let furthest_from = |from| {
            centres()
                .max_by(|&a, &b| squared_distance(a, from).total_cmp(&squared_distance(b, from)))
                .unwrap_or(from)
        };
        let start = furthest_from([0.0; 2]);
        let end = furthest_from(start);
        let across = left_of(minus(end, start));
        centres()
            .map(|centre| dot(minus(centre, start), across).abs() / distance(start, end))
            .fold(0.0, f64::max)
    }
}

/// The nodes that one device has heard, sorted by name as in the paper's search tree.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(super) struct NodeMap(Vec<Node>);

impl NodeMap {
    /// Takes in one range, and returns what is now known of its node.
    pub(super) fn learn(
        &mut self,
        time: Timestamp,
        from: Position,
        heard: &Ranged,
        noise: RangeNoise,
    ) -> Colour {
        let find = |nodes: &[Node]| nodes.binary_search_by(|node| node.name.cmp(&heard.name));
        if self.0.len() >= MAX_NODES && find(&self.0).is_err() {
            let stalest = (0..self.0.len()).min_by_key(|&index| self.0[index].last_heard).unwrap_or(0);
            self.0.remove(stalest);
        }
        let index = find(&self.0).unwrap_or_else(|index| {
            let (name, reach_m) = (heard.name.clone(), heard.reach_m);
            let node = Node {
                name,
                colour: Colour::White,
                reach_m,
                last_heard: time,
                origin: from,
                spots: Vec::new(),
                excess: Excess::default(),
            };
            self.0.insert(index, node);
            index
        });
        let excess = self.excess();
        let node = &mut self.0[index];
        (node.last_heard, node.reach_m) = (node.last_heard.max(time), heard.reach_m);
        node.learn(from, heard, noise, excess);
        node.colour
    }

    /// How much every range reads long, from all the nodes and a prior of zero give or take one.
    ///
    /// Detours and a mistaken transmit power lengthen all ranges alike. Left in, that would push the
    /// nodes away from the path until the ranges looked right, and hide the error that it causes
    /// the network.
    fn excess(&self) -> f64 {
        let sum = |part: fn(&Excess) -> f64| self.0.iter().map(|node| part(&node.excess)).sum::<f64>();
        (sum(|excess| excess.weighted) / (sum(|excess| excess.weight) + 1.0)).clamp(-MAX_EXCESS, MAX_EXCESS)
    }

    pub(super) fn nodes(&self) -> &[Node] {
        &self.0
    }

    pub(super) fn forget_before(&mut self, time: Timestamp) {
        self.0.retain(|node| node.last_heard >= time);
    }
}
