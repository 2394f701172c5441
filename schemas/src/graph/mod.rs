//! The network over which harmful traffic spreads, and the files that describe it.

mod build;
mod gml;
mod graphml;
mod layout;
mod read;
mod tables;

use foldhash::HashMap;

pub use self::build::GraphBuilder;
pub use self::layout::Layout;
use crate::Name;
use crate::text::InputError;

/// A node's number in its [`Graph`].
pub type Node = u32;
/// A distance in links.
pub type Hops = u16;

/// The distance to a node that cannot be reached. Real distances stop one short of it.
pub const UNREACHED: Hops = Hops::MAX;
/// The most nodes in a graph.
pub const MAX_NODES: usize = 250_000;
/// The most links in a graph.
pub const MAX_LINKS: usize = 10_000_000;

/// A network cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum GraphError {
    /// The file cannot be read at all.
    #[error(transparent)]
    Input(#[from] InputError),
    /// Something in the network is wrong.
    #[error("{0}")]
    Invalid(String),
}

impl GraphError {
    fn invalid(message: impl std::fmt::Display) -> Self {
        Self::Invalid(message.to_string())
    }

    /// Says where the fault lies.
    fn at(self, place: impl std::fmt::Display) -> Self {
        match self {
            Self::Invalid(message) => Self::Invalid(format!("{place}: {message}")),
            other => other,
        }
    }
}

/// An undirected network of *relays*, which pass traffic on, and *listeners*, which only hear it.
///
/// Relays are numbered first, and each kind in the order of its names, so nothing that is worked
/// out from a graph depends on the order of its file.
#[derive(Clone, Debug)]
pub struct Graph {
    names: Vec<Name>,
    numbers: HashMap<Name, Node>,
    /// A second name for every node, where the file gives each both an id and a label of its own.
    other: Option<(Vec<Name>, HashMap<Name, Node>)>,
    relay_count: usize,
    /// Node `n`'s neighbours are `neighbors[starts[n]..starts[n + 1]]`.
    starts: Vec<u32>,
    neighbors: Vec<Node>,
    /// Beside `neighbors`, and NaN where it is not given. Empty if none is.
    delays_ms: Vec<f32>,
}

impl Graph {
    /// How many nodes there are, of both kinds.
    pub fn node_count(&self) -> usize {
        self.names.len()
    }

    /// How many relays there are. They are the nodes numbered below this.
    pub fn relay_count(&self) -> usize {
        self.relay_count
    }

    /// How many links there are.
    pub fn link_count(&self) -> usize {
        self.neighbors.len() / 2
    }

    /// The relays, in order.
    pub fn relays(&self) -> std::ops::Range<Node> {
        0..self.relay_count as Node
    }

    /// Whether a node passes traffic on.
    #[inline]
    pub fn is_relay(&self, node: Node) -> bool {
        (node as usize) < self.relay_count
    }

    /// Whether it has the same nodes and links as another.
    #[doc(hidden)]
    pub fn has_shape_of(&self, other: &Self) -> bool {
        (&self.names, &self.starts, &self.neighbors) == (&other.names, &other.starts, &other.neighbors)
    }

    /// A node's name.
    pub fn name(&self, node: Node) -> &str {
        &self.names[node as usize]
    }

    /// The node of this name.
    pub fn node(&self, name: &str) -> Option<Node> {
        self.numbers.get(name).copied()
    }

    /// Runs `work` with the nodes under their second names, if more of the `wanted` ones are among those.
    #[doc(hidden)]
    pub fn with_names_of<'a, T>(
        &mut self,
        wanted: impl Iterator<Item = &'a str> + Clone,
        work: impl FnOnce(&Self) -> T,
    ) -> T {
        let known =
            |numbers: &HashMap<Name, Node>| wanted.clone().filter(|name| numbers.contains_key(*name)).count();
        let swaps = self.other.as_ref().is_some_and(|(_, numbers)| known(numbers) > known(&self.numbers));
        let swap = |graph: &mut Self| {
            if let Some((names, numbers)) = graph.other.as_mut().filter(|_| swaps) {
                std::mem::swap(names, &mut graph.names);
                std::mem::swap(numbers, &mut graph.numbers);
            }
        };
        swap(self);
        let result = work(self);
        swap(self);
        result
    }

    /// Gives the nodes second names, unless one lacks its own. Each pair is a name and the second name.
    fn with_other_names(mut self, pairs: impl Iterator<Item = (Name, Name)>) -> Self {
        let mut names = vec![Name::default(); self.names.len()];
        for (name, other) in pairs.filter(|(_, other)| other.len() <= crate::limits::MAX_NAME_BYTES) {
            self.node(&name).into_iter().for_each(|node| names[node as usize] = other.clone());
        }
        let numbers: HashMap<_, _> =
            names.iter().cloned().zip(0..).filter(|(name, _)| !name.is_empty()).collect();
        self.other = (numbers.len() == names.len()).then_some((names, numbers));
        self
    }

    /// The nodes linked to this one, in order. Listeners are never linked to each other.
    #[inline]
    pub fn neighbors(&self, node: Node) -> &[Node] {
        &self.neighbors[self.arcs(node)]
    }

    /// The numbers of the ways from this node to each of its neighbours. A link is two of them.
    #[doc(hidden)]
    #[inline]
    pub fn arcs(&self, node: Node) -> std::ops::Range<usize> {
        self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize
    }

    /// The mean delay of an arc, if its link has one.
    #[doc(hidden)]
    pub fn delay_ms(&self, arc: usize) -> Option<f32> {
        self.delays_ms.get(arc).copied().filter(|delay_ms| !delay_ms.is_nan())
    }

    /// Each node's distance from the nearest origin, on paths that pass through relays only.
    pub fn hops_from(&self, origins: &[Node]) -> Vec<Hops> {
        let mut hops = vec![UNREACHED; self.node_count()];
        let mut queue = Vec::with_capacity(self.node_count());
        for &origin in origins {
            hops[origin as usize] = 0;
            queue.push(origin);
        }
        let mut next = 0;
        while let Some(&node) = queue.get(next) {
            next += 1;
            let onward = (hops[node as usize] + 1).min(UNREACHED - 1);
            for &neighbor in self.neighbors(node) {
                if hops[neighbor as usize] == UNREACHED {
                    hops[neighbor as usize] = onward;
                    if self.is_relay(neighbor) {
                        queue.push(neighbor);
                    }
                }
            }
        }
        hops
    }

    /// For each relay, the number of its connected part, from 0.
    pub fn parts(&self) -> Vec<u32> {
        let mut parts = vec![u32::MAX; self.relay_count];
        let (mut count, mut stack) = (0, Vec::new());
        for start in self.relays() {
            if parts[start as usize] != u32::MAX {
                continue;
            }
            stack.push(start);
            while let Some(node) = stack.pop() {
                if self.is_relay(node) && parts[node as usize] == u32::MAX {
                    parts[node as usize] = count;
                    stack.extend(self.neighbors(node));
                }
            }
            count += 1;
        }
        parts
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn traffic_reaches_a_listener_but_does_not_pass_through_it() {
        let mut builder = GraphBuilder::default();
        builder.listener("a").unwrap();
        for (one, other) in [("b", "c"), ("c", "a"), ("a", "d")] {
            builder.link(one, other).unwrap();
        }
        let graph = builder.build().unwrap();
        assert_eq!([0, 1, 2, 3].map(|node| graph.name(node)), ["b", "c", "d", "a"]);
        assert_eq!(graph.hops_from(&[0]), [0, 1, UNREACHED, 2]);
        assert_eq!(graph.hops_from(&[3]), [2, 1, 1, 0]);
        assert_eq!(graph.parts(), [0, 0, 1]);
    }

    #[test]
    fn repeated_links_and_loops_count_for_nothing() {
        let graph = Graph::from_links([("b", "a"), ("a", "b"), ("c", "c")]).unwrap();
        assert_eq!((graph.node_count(), graph.link_count()), (3, 1));
        assert_eq!(graph.neighbors(graph.node("a").unwrap()), [graph.node("b").unwrap()]);
    }
}
