//! Pieces of the graph that hang from one node and hold no monitor.
//!
//! A flood from anywhere in such a piece reaches every monitor through that node, just as one that
//! began there a little later would. No set of times can tell them apart.

use geocert_schemas::graph::{Graph, Node};

use super::incident::Receipt;

const UNSEEN: u32 = u32::MAX;

/// For each node, the node from which its piece hangs; itself if it lies in no such piece.
pub(super) fn anchors(graph: &Graph, receipts: &[Receipt]) -> Vec<Node> {
    let count = graph.node_count();
    let mut holds_monitor = vec![false; count];
    receipts.iter().for_each(|receipt| holds_monitor[receipt.monitor as usize] = true);

    // Hopcroft and Tarjan's depth-first search for cut vertices. `low` is the earliest visited node
    // to which a node's subtree has a link.
    let root = receipts[0].monitor;
    let (mut visited_at, mut low) = (vec![UNSEEN; count], vec![UNSEEN; count]);
    let mut visits = vec![(root, root)];
    let mut path = vec![(root as usize, graph.neighbors(root).iter())];
    visited_at[root as usize] = 0;
    while let Some((node, neighbors)) = path.last_mut() {
        let node = *node;
        match neighbors.next().map(|&next| next as usize) {
            Some(next) if visited_at[next] != UNSEEN => low[node] = low[node].min(visited_at[next]),
            Some(next) if graph.is_relay(next as Node) || holds_monitor[next] => {
                visited_at[next] = visits.len() as u32;
                visits.push((next as Node, node as Node));
                path.push((next, graph.neighbors(next as Node).iter()));
            }
            Some(_) => {}
            None => {
                path.pop();
                if let Some(&(parent, _)) = path.last() {
                    low[parent] = low[parent].min(low[node]);
                    holds_monitor[parent] |= holds_monitor[node];
                }
            }
        }
    }

    let mut anchors: Vec<Node> = (0..count as Node).collect();
    for &(node, parent) in &visits[1..] {
        let hangs = !holds_monitor[node as usize] && low[node as usize] >= visited_at[parent as usize];
        if (hangs && graph.is_relay(parent)) || anchors[parent as usize] != parent {
            anchors[node as usize] = anchors[parent as usize];
        }
    }
    anchors
}
