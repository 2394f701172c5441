//! Great alternative regions: the places from which a monitor hears a set of nodes that no other
//! place improves on (Tao, Ota and Dong, section II).

use std::collections::BTreeMap;

use geocert_schemas::graph::{Layout, MAX_NODES};
use geocert_schemas::svg::Point;

/// The limit on the sum over the nodes of the square of how many lie within twice the range.
const MAX_WORK: usize = 200_000_000;
/// Coverage circles are drawn this much too small, so that rounding cannot lose their boundary points.
const SHRINK: f64 = 1.0 - 1e-9;

/// The places in `Layout::nodes` of a region's generating nodes, in order.
type Members = Vec<u32>;

/// The paper's "new complete network": the layout with a listener in each great alternative region.
/// There is none if the nodes are too many or too crowded for the regions to be listed.
pub fn with_regions(layout: &Layout, range_m: f64) -> Option<Layout> {
    let mut complete = layout.clone();
    complete.nodes.sort_by(|a, b| a.0.cmp(&b.0));
    let regions = great_regions(&complete, range_m)?;
    let mut prefix = "region-".to_owned();
    while layout.nodes.iter().chain(&layout.listeners).any(|(name, _)| name.starts_with(&prefix)) {
        prefix.push('-');
    }
    let named = (1..).zip(regions).map(|(number, (_, point))| (format!("{prefix}{number}").into(), point));
    complete.listeners.extend(named);
    (complete.nodes.len() + complete.listeners.len() <= MAX_NODES).then_some(complete)
}

/// Each region's members, and a point inside it.
fn great_regions(layout: &Layout, range_m: f64) -> Option<Vec<(Members, Point)>> {
    let mut regions: Vec<_> = alternative_regions(layout, range_m)?.into_iter().collect();
    regions.sort_by_key(|(members, _)| std::cmp::Reverse(members.len()));
    let within_range = layout.within(range_m);
    let mut great: Vec<(Members, Point)> = Vec::new();
    let mut great_of_node = vec![Vec::<usize>::new(); layout.nodes.len()];
    for (members, corners) in regions {
        let rarest =
            members.iter().map(|&node| &great_of_node[node as usize]).min_by_key(|holders| holders.len());
        if rarest.is_none_or(|holders| holders.iter().any(|&other| is_subset(&members, &great[other].0))) {
            continue;
        }
        // A region is convex, so the mean of its corners is well inside, unless it is a single point.
        let middle =
            [0, 1].map(|axis| corners.iter().map(|corner| corner[axis]).sum::<f64>() / corners.len() as f64);
        let point = if within_range(middle).len() == members.len() { middle } else { corners[0] };
        members.iter().for_each(|&node| great_of_node[node as usize].push(great.len()));
        great.push((members, point));
    }
    Some(great)
}

/// The regions that Rules 1 and 2 keep, each with the centres of the coverage circles that gave it.
fn alternative_regions(layout: &Layout, range_m: f64) -> Option<BTreeMap<Members, Vec<Point>>> {
    let (within_range, within_chord) = (layout.within(range_m), layout.within(2.0 * range_m));
    let mut work = 0;
    for &(_, point) in &layout.nodes {
        work += within_chord(point).len().pow(2);
        if work > MAX_WORK {
            return None;
        }
    }
    let mut regions = BTreeMap::<Members, Vec<Point>>::new();
    for (one, &(_, from)) in layout.nodes.iter().enumerate() {
        for other in within_chord(from).into_iter().filter(|&other| other > one) {
            let (chord_m, centres) = coverage_circles(from, layout.nodes[other].1, range_m);
            let covered: [Members; 2] =
                centres.map(|centre| within_range(centre).into_iter().map(|node| node as u32).collect());
            // Rule 2: either of two neighbours serves as well as a place that hears only them.
            if chord_m <= range_m && covered.iter().all(|members| members.len() <= 2) {
                continue;
            }
            for side in [0, 1] {
                // Rule 1: of a chord's two circles, one that covers only part of the other's nodes goes.
                let (members, opposite) = (&covered[side], &covered[1 - side]);
                if members.len() >= 2 && !(members.len() < opposite.len() && is_subset(members, opposite)) {
                    regions.entry(members.clone()).or_default().push(centres[side]);
                }
            }
        }
    }
    Some(regions)
}

/// The length of the chord between two boundary points, and the centres of the circles through them.
fn coverage_circles([x, y]: Point, [east, north]: Point, range_m: f64) -> (f64, [Point; 2]) {
    let (dx, dy) = (east - x, north - y);
    let chord_m = (dx * dx + dy * dy).sqrt();
    let rise_m = ((range_m * SHRINK).powi(2) - chord_m * chord_m / 4.0).max(0.0).sqrt();
    let rise = if chord_m > 0.0 { rise_m / chord_m } else { 0.0 };
    (chord_m, [rise, -rise].map(|rise| [x + dx / 2.0 - rise * dy, y + dy / 2.0 + rise * dx]))
}

fn is_subset(part: &[u32], whole: &[u32]) -> bool {
    part.iter().all(|node| whole.binary_search(node).is_ok())
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    fn layout(points: &[Point]) -> Layout {
        let nodes = points.iter().enumerate().map(|(index, &point)| (index.to_string().into(), point));
        Layout { nodes: nodes.collect(), ..Layout::default() }
    }

    fn members(points: &[Point], range_m: f64) -> BTreeSet<Members> {
        great_regions(&layout(points), range_m).unwrap().into_iter().map(|(members, _)| members).collect()
    }

    fn distance(a: Point, b: Point) -> f64 {
        (a[0] - b[0]).hypot(a[1] - b[1])
    }

    /// The radius of the smallest circle around three points.
    fn enclosing_radius(a: Point, b: Point, c: Point) -> f64 {
        let mut sides = [distance(a, b), distance(b, c), distance(c, a)];
        sides.sort_by(f64::total_cmp);
        let [short, middle, long] = sides;
        if short * short + middle * middle <= long * long {
            return long / 2.0;
        }
        let twice_area = ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])).abs();
        short * middle * long / (2.0 * twice_area)
    }

    /// Tries every subset. By Helly's theorem discs share a point if every three of them do.
    fn brute_force(points: &[Point], range_m: f64) -> BTreeSet<Members> {
        let at = |node: &u32| points[*node as usize];
        let share_a_point = |set: &Members| {
            set.iter().all(|a| {
                set.iter().all(|b| set.iter().all(|c| enclosing_radius(at(a), at(b), at(c)) <= range_m))
            })
        };
        let sets: Vec<Members> = (0..1_u32 << points.len())
            .map(|bits| (0..points.len() as u32).filter(|node| bits >> node & 1 == 1).collect())
            .filter(share_a_point)
            .collect();
        let is_great =
            |set: &&Members| !sets.iter().any(|other| other.len() > set.len() && is_subset(set, other));
        let is_needed = |set: &&Members| {
            set.len() > 2 || (set.len() == 2 && distance(at(&set[0]), at(&set[1])) > range_m)
        };
        sets.iter().filter(is_great).filter(is_needed).cloned().collect()
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 200, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn great_regions_agree_with_brute_force(
            points in prop::collection::vec([0.0..100.0, 0.0..100.0], 1..10),
            range_m in 5.0..60.0,
        ) {
            prop_assert_eq!(members(&points, range_m), brute_force(&points, range_m));
            for (members, point) in great_regions(&layout(&points), range_m).unwrap() {
                let heard = (0..points.len() as u32).filter(|&node| distance(points[node as usize], point) <= range_m);
                prop_assert_eq!(heard.collect::<Members>(), members);
            }
        }
    }

    #[test]
    fn two_nodes_have_a_region_only_between_one_and_two_ranges_apart() {
        let counts = [0.0, 10.0, 10.5, 20.0, 20.5].map(|x| members(&[[0.0, 0.0], [x, 0.0]], 10.0).len());
        assert_eq!(counts, [0, 0, 1, 1, 0]);
    }

    #[test]
    fn a_crowd_is_refused() {
        assert_eq!(with_regions(&layout(&[[0.0, 0.0]; 600]), 1.0), None);
    }
}
