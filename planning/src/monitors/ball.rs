//! Short walks that cost only what they visit.

use geocert_schemas::graph::{Graph, Hops, Node};

/// A breadth-first search that keeps its memory between uses.
pub(super) struct Ball<'a> {
    graph: &'a Graph,
    seen: Vec<bool>,
    found: Vec<(Node, Hops)>,
    /// The links looked at so far.
    pub work: usize,
}

impl<'a> Ball<'a> {
    pub(super) fn new(graph: &'a Graph) -> Self {
        Self { graph, seen: vec![false; graph.node_count()], found: Vec::new(), work: 0 }
    }

    /// The nodes around a relay with their distances, nearest first, from the relay itself. The walk
    /// goes on only from nodes that `goes_on` accepts.
    pub(super) fn around(
        &mut self,
        centre: Node,
        mut goes_on: impl FnMut(Node, Hops) -> bool,
    ) -> &[(Node, Hops)] {
        self.found.drain(..).for_each(|(node, _)| self.seen[node as usize] = false);
        self.found.push((centre, 0));
        self.seen[centre as usize] = true;
        let mut next = 0;
        while let Some(&(node, hops)) = self.found.get(next) {
            next += 1;
            if !(self.graph.is_relay(node) && goes_on(node, hops)) {
                continue;
            }
            self.work += self.graph.neighbors(node).len();
            for &neighbor in self.graph.neighbors(node) {
                if !std::mem::replace(&mut self.seen[neighbor as usize], true) {
                    self.found.push((neighbor, hops.saturating_add(1).min(Hops::MAX - 1)));
                }
            }
        }
        &self.found
    }

    /// The sites no more than `radius` hops from a relay.
    pub(super) fn sites_within(&mut self, centre: Node, radius: Hops) -> Vec<Node> {
        self.around(centre, |_, hops| hops < radius).iter().map(|&(node, _)| node).collect()
    }
}
