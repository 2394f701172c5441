//! Nodes with positions, linked by radio range.

use foldhash::HashMap;

use super::{Graph, GraphBuilder, GraphError};
use crate::svg::Point;
use crate::{Name, Position};

/// Where a network's nodes stand, in metres on a plane.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layout {
    /// Each node's name, and its metres east and north.
    pub nodes: Vec<(Name, Point)>,
    /// The same for nodes that hear traffic and pass nothing on.
    pub listeners: Vec<(Name, Point)>,
    /// The place on the Earth of the point (0, 0), where that is known.
    pub origin: Option<Position>,
}

impl Layout {
    /// The graph that links every two nodes no further apart than `range_m`.
    pub fn graph(&self, range_m: f64) -> Result<Graph, GraphError> {
        let mut builder = GraphBuilder::default();
        self.nodes.iter().try_for_each(|(name, _)| builder.node(name))?;
        self.listeners.iter().try_for_each(|(name, _)| builder.listener(name))?;
        let within_range = self.within(range_m);
        for (index, (name, point)) in self.nodes.iter().chain(&self.listeners).enumerate() {
            for other in within_range(*point).into_iter().filter(|&other| other < index) {
                builder.link(name, &self.nodes[other].0)?;
            }
        }
        builder.build()
    }

    /// A search for the places in `nodes` that lie within `range_m` of a point, in order.
    pub fn within(&self, range_m: f64) -> impl Fn(Point) -> Vec<usize> + '_ {
        let square_of = move |point: Point| point.map(|metres| (metres / range_m).floor() as i64);
        let mut squares: HashMap<[i64; 2], Vec<usize>> = HashMap::default();
        for (index, (_, point)) in self.nodes.iter().enumerate() {
            squares.entry(square_of(*point)).or_default().push(index);
        }
        move |[x, y]| {
            let [column, row] = square_of([x, y]);
            let around =
                (0..9).map(|step| [column.wrapping_add(step % 3 - 1), row.wrapping_add(step / 3 - 1)]);
            let mut found: Vec<usize> = (around.filter_map(|square| squares.get(&square)).flatten().copied())
                .filter(|&index| {
                    let [east, north] = self.nodes[index].1;
                    ((east - x) * (east - x) + (north - y) * (north - y)).sqrt() <= range_m
                })
                .collect();
            found.sort_unstable();
            found
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 32, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn exactly_the_pairs_within_range_are_linked(points in prop::collection::vec([-12..12_i32, -12..12], 1..30)) {
            let nodes = (0..).zip(&points).map(|(n, point)| (format!("{n:02}").into(), point.map(f64::from)));
            let graph = Layout { nodes: nodes.collect(), ..Layout::default() }.graph(5.0).unwrap();
            for (one, [x, y]) in (0..).zip(&points) {
                for (other, [east, north]) in (0..).zip(&points) {
                    let is_near = one != other && (east - x).pow(2) + (north - y).pow(2) <= 25;
                    prop_assert_eq!(graph.neighbors(one).contains(&other), is_near);
                }
            }
        }
    }
}
