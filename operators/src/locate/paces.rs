//! How slow each link is, and the quickest routes that follow from that.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use geocert_schemas::graph::{Graph, Node};

/// Beside links that have a delay, one that has none is this many times as uncertain.
const UNTIMED_VARIANCE: f32 = 4.0;

/// A link's delay: its mean in hops, and its variance in units of a hop's jitter squared.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Pace {
    pub mean: f32,
    pub variance: f32,
}

impl Pace {
    const USUAL: Self = Self { mean: 1.0, variance: 1.0 };

    /// Of a link's jitter, half is taken to grow with its delay.
    pub(super) fn of(mean: f32) -> Self {
        Self { mean, variance: 0.25 * (1.0 + mean) * (1.0 + mean) }
    }
}

/// Each arc's pace. Empty where all are alike.
#[derive(Clone, Debug, Default)]
pub(super) struct Paces(pub Vec<Pace>);

/// A node on a tree of quickest routes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Branch {
    pub node: Node,
    pub parent: Node,
    /// Of the link between them.
    pub variance: f32,
}

impl Paces {
    /// Those that the graph gives. A hop is `hop_ms`, or else their mean.
    pub(super) fn given(graph: &Graph, hop_ms: Option<f64>) -> Self {
        let delays_ms = || (0..2 * graph.link_count()).map(|arc| graph.delay_ms(arc));
        let (sum_ms, count) =
            delays_ms().flatten().fold((0.0, 0.0), |(sum, n), ms| (sum + f64::from(ms), n + 1.0));
        if count == 0.0 {
            return Self::default();
        }
        let hop_ms = hop_ms.unwrap_or(sum_ms / count) as f32;
        let untimed = Pace { mean: 1.0, variance: UNTIMED_VARIANCE };
        // The bounds keep sums of them apart in an `f32`.
        Self(
            delays_ms().map(|ms| ms.map_or(untimed, |ms| Pace::of((ms / hop_ms).clamp(0.01, 1e3)))).collect(),
        )
    }

    #[inline]
    pub(super) fn of(&self, arc: usize) -> Pace {
        self.0.get(arc).copied().unwrap_or(Pace::USUAL)
    }

    /// A node's neighbours, each with the number and the pace of the arc to it.
    #[inline]
    pub(super) fn around<'a>(
        &'a self,
        graph: &'a Graph,
        node: Node,
    ) -> impl Iterator<Item = (Node, usize, Pace)> + 'a {
        graph.neighbors(node).iter().zip(graph.arcs(node)).map(|(&next, arc)| (next, arc, self.of(arc)))
    }

    /// The work of one [`Paces::tree`].
    pub(super) fn walk_steps(&self, graph: &Graph) -> usize {
        (graph.node_count() + 2 * graph.link_count()) * if self.0.is_empty() { 1 } else { 4 }
    }

    /// The nodes in the order in which a flood reaches them, and each node's distance in hops, or infinity.
    pub(super) fn tree(&self, graph: &Graph, root: Node) -> (Vec<Branch>, Vec<f32>) {
        let (mut tree, mut distances) = (Vec::new(), vec![f32::INFINITY; graph.node_count()]);
        let mut frontier = Frontier::new(self, Branch { node: root, parent: root, variance: 0.0 });
        distances[root as usize] = 0.0;
        while let Some((distance, branch)) = frontier.pop() {
            let parent = branch.node;
            if distance > distances[parent as usize] {
                continue;
            }
            tree.push(branch);
            for (node, _, pace) in
                self.around(graph, parent).filter(|_| parent == root || graph.is_relay(parent))
            {
                if distance + pace.mean < distances[node as usize] {
                    distances[node as usize] = distance + pace.mean;
                    frontier.push(distance + pace.mean, Branch { node, parent, variance: pace.variance });
                }
            }
        }
        (tree, distances)
    }
}

/// What a walk has yet to visit, nearest first. Where all links are alike, that is the order in which it came.
pub(super) struct Frontier<T> {
    items: Vec<(f32, T)>,
    taken: usize,
    /// Distances are not negative, so they sort as their bits do.
    heap: Option<BinaryHeap<Reverse<(u32, u32)>>>,
}

impl<T: Copy> Frontier<T> {
    pub(super) fn new(paces: &Paces, start: T) -> Self {
        let heap = (!paces.0.is_empty()).then(|| BinaryHeap::from([Reverse((0, 0))]));
        Self { items: vec![(0.0, start)], taken: 0, heap }
    }

    #[inline]
    pub(super) fn push(&mut self, distance: f32, item: T) {
        if let Some(heap) = &mut self.heap {
            heap.push(Reverse((distance.to_bits(), self.items.len() as u32)));
        }
        self.items.push((distance, item));
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<(f32, T)> {
        self.taken += 1;
        let place = match &mut self.heap {
            Some(heap) => heap.pop()?.0.1 as usize,
            None => self.taken - 1,
        };
        self.items.get(place).copied()
    }
}
