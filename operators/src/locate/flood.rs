//! The spread that the estimators assume, run forwards.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use geocert_schemas::graph::{Graph, Node};

/// Simulates a flood: when each node first receives it, or infinity. Every relay passes its first
/// copy to all of its neighbours, and `link_delay` is asked how long each such hop takes.
pub fn flood(graph: &Graph, source: Node, mut link_delay: impl FnMut() -> f64) -> Vec<f64> {
    let mut arrivals = vec![f64::INFINITY; graph.node_count()];
    arrivals[source as usize] = 0.0;
    // Floats that are not negative sort as their bits do.
    let mut pending = BinaryHeap::from([Reverse((0, source))]);
    while let Some(Reverse((bits, node))) = pending.pop() {
        let now = f64::from_bits(bits);
        if now > arrivals[node as usize] || !graph.is_relay(node) {
            continue;
        }
        for &neighbor in graph.neighbors(node) {
            let arrival = &mut arrivals[neighbor as usize];
            if *arrival > now {
                let then = now + link_delay().max(0.0);
                if then < *arrival {
                    *arrival = then;
                    pending.push(Reverse((then.to_bits(), neighbor)));
                }
            }
        }
    }
    arrivals
}
