//! The nodes through which a flood from one candidate can reach the monitors first.

use geocert_schemas::graph::{Graph, Node};

use super::hop_cache::HopTable;

/// Routes that are longer than the shortest by more than this are taken never to win.
const MAX_DETOUR_HOPS: u32 = 2;

/// The most monitors that one search can serve.
pub(super) const MAX_MONITORS: usize = u128::BITS as usize;

/// Marks in `inside` the nodes on nearly shortest routes from `source` to any of the monitors whose
/// distances are in `tables`, and returns them. Each distance that is looked up adds to `work`.
pub(super) fn mark(
    graph: &Graph,
    source: Node,
    tables: &[HopTable],
    inside: &mut [bool],
    work: &mut usize,
) -> Vec<Node> {
    let longest: Vec<u32> =
        tables.iter().map(|table| u32::from(table[source as usize]) + MAX_DETOUR_HOPS).collect();
    // A node lies on a route to a monitor only if its parent does, so each carries those monitors as bits.
    let mut queue = vec![(source, 0, u128::MAX >> (MAX_MONITORS - tables.len()))];
    let mut passed_over = Vec::new();
    inside[source as usize] = true;
    let mut next = 0;
    while let Some(&(node, hops, monitors)) = queue.get(next) {
        next += 1;
        for &neighbor in graph.neighbors(node).iter().filter(|_| graph.is_relay(node)) {
            if std::mem::replace(&mut inside[neighbor as usize], true) {
                continue;
            }
            *work += monitors.count_ones() as usize;
            let served = ones(monitors)
                .filter(|&monitor| hops + u32::from(tables[monitor][neighbor as usize]) < longest[monitor])
                .fold(0, |served, monitor| served | 1 << monitor);
            if served == 0 { passed_over.push(neighbor) } else { queue.push((neighbor, hops + 1, served)) }
        }
    }
    passed_over.into_iter().for_each(|node| inside[node as usize] = false);
    queue.into_iter().map(|(node, ..)| node).collect()
}

fn ones(mut bits: u128) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(lowest)
    })
}
