//! The nodes through which a flood from one candidate can reach the monitors first.

use geocert_schemas::graph::Node;

use super::distances::{Network, Table};
use super::paces::Frontier;

/// Routes that are longer than the shortest by more than this are taken never to win.
const MAX_DETOUR_HOPS: f32 = 2.0;
/// Sums of many paces are rounded by up to this share.
const ROUNDING: f32 = 1e-5;

/// The most monitors that one search can serve.
pub(super) const MAX_MONITORS: usize = u128::BITS as usize;

/// Finds corridors to one set of monitors, reusing its memory.
pub(super) struct Corridors<'a> {
    network: &'a Network<'a>,
    tables: Vec<Table>,
    /// Infinite between searches.
    distances: Vec<f32>,
}

impl<'a> Corridors<'a> {
    pub(super) fn new(network: &'a Network<'a>, monitors: &[Node]) -> Self {
        let tables = monitors.iter().map(|&monitor| network.table(monitor)).collect();
        Self { network, tables, distances: vec![f32::INFINITY; network.graph.node_count()] }
    }

    /// The nodes on nearly shortest routes from `source`, which comes first, to any of the monitors. Each distance
    /// that is looked up adds to `work`.
    pub(super) fn from(&mut self, source: Node, work: &mut usize) -> Vec<Node> {
        let Self { network: Network { graph, paces, .. }, tables, distances } = self;
        let longest: Vec<f32> =
            tables.iter().map(|table| table[source as usize] * (1.0 + ROUNDING) + MAX_DETOUR_HOPS).collect();
        // A node lies on a route to a monitor only if its parent does, so each carries those monitors as bits.
        let mut frontier = Frontier::new(paces, (source, u128::MAX >> (MAX_MONITORS - tables.len())));
        let (mut inside, mut passed_over) = (Vec::new(), Vec::new());
        distances[source as usize] = 0.0;
        while let Some((distance, (node, monitors))) = frontier.pop() {
            if distance > distances[node as usize] {
                continue;
            }
            *work += monitors.count_ones() as usize;
            let served = ones(monitors)
                .filter(|&monitor| distance + tables[monitor][node as usize] <= longest[monitor])
                .fold(0, |served, monitor| served | 1 << monitor);
            if served == 0 {
                passed_over.push(node)
            } else {
                inside.push(node)
            }
            for (next, _, pace) in paces.around(graph, node).filter(|_| served != 0 && graph.is_relay(node)) {
                if distance + pace.mean < distances[next as usize] {
                    distances[next as usize] = distance + pace.mean;
                    frontier.push(distance + pace.mean, (next, served));
                }
            }
        }
        inside.iter().chain(&passed_over).for_each(|&node| distances[node as usize] = f32::INFINITY);
        inside
    }
}

fn ones(mut bits: u128) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(lowest)
    })
}
