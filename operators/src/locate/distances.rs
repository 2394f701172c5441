//! A network's paces, with the distances from monitors kept from one incident to the next.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use geocert_schemas::graph::{Graph, Node};

use super::paces::Paces;
use crate::Map;

const MAX_BYTES: usize = 256 << 20;

/// Every node's distance from one monitor, in hops.
pub(super) type Table = Arc<[f32]>;

/// A bounded cache for one set of paces, which forgets its oldest table first.
#[derive(Debug, Default)]
pub(super) struct Distances(Mutex<Cache>);

#[derive(Debug, Default)]
struct Cache {
    tables: Map<Node, Table>,
    oldest_first: VecDeque<Node>,
}

/// What a flood runs over.
pub(super) struct Network<'a> {
    pub graph: &'a Graph,
    pub paces: &'a Paces,
    cache: &'a Distances,
    max_tables: usize,
}

impl<'a> Network<'a> {
    pub(super) fn new(graph: &'a Graph, paces: &'a Paces, cache: &'a Distances) -> Self {
        Self { graph, paces, cache, max_tables: MAX_BYTES / (graph.node_count() * size_of::<f32>()) }
    }

    /// The distances from a node that is not worth keeping.
    pub(super) fn distances(&self, node: Node) -> Vec<f32> {
        self.paces.tree(self.graph, node).1
    }

    pub(super) fn table(&self, monitor: Node) -> Table {
        let mut cache = self.cache.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(table) = cache.tables.get(&monitor) {
            return table.clone();
        }
        if cache.tables.len() >= self.max_tables
            && let Some(oldest) = cache.oldest_first.pop_front()
        {
            cache.tables.remove(&oldest);
        }
        let table = Table::from(self.distances(monitor));
        cache.tables.insert(monitor, table.clone());
        cache.oldest_first.push_back(monitor);
        table
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_cache_stays_full_and_right() {
        let (graph, paces) = (Graph::from_links([("a", "b"), ("b", "c")]).unwrap(), Paces::default());
        let cache = Distances::default();
        let network = Network { max_tables: 2, ..Network::new(&graph, &paces, &cache) };
        for monitor in [0, 1, 2, 0, 0, 1] {
            let hops: Vec<f32> = graph.hops_from(&[monitor]).into_iter().map(f32::from).collect();
            assert_eq!(*network.table(monitor), hops);
        }
        let cache = cache.0.into_inner().unwrap();
        assert_eq!((cache.tables.len(), cache.oldest_first.len()), (2, 2));
    }
}
