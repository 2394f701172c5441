//! Distances from monitors, kept from one incident to the next.

use std::collections::VecDeque;
use std::sync::Arc;

use geocert_schemas::graph::{Graph, Hops, Node};

use crate::Map;

const MAX_BYTES: usize = 256 << 20;

/// Every node's distance from one monitor.
pub(super) type HopTable = Arc<[Hops]>;

/// A bounded cache, which forgets its oldest table first.
#[derive(Debug)]
pub(super) struct HopCache {
    tables: Map<Node, HopTable>,
    oldest_first: VecDeque<Node>,
    capacity: usize,
}

impl HopCache {
    pub(super) fn new(graph: &Graph) -> Self {
        let capacity = MAX_BYTES / (graph.node_count() * size_of::<Hops>());
        Self { tables: Map::default(), oldest_first: VecDeque::new(), capacity }
    }

    pub(super) fn table(&mut self, graph: &Graph, monitor: Node) -> HopTable {
        if let Some(table) = self.tables.get(&monitor) {
            return table.clone();
        }
        if self.tables.len() >= self.capacity
            && let Some(oldest) = self.oldest_first.pop_front()
        {
            self.tables.remove(&oldest);
        }
        let table = HopTable::from(graph.hops_from(&[monitor]));
        self.tables.insert(monitor, table.clone());
        self.oldest_first.push_back(monitor);
        table
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_cache_stays_full_and_right() {
        let graph = Graph::from_links([("a", "b"), ("b", "c")]).unwrap();
        let mut cache = HopCache { capacity: 2, ..HopCache::new(&graph) };
        for monitor in [0, 1, 2, 0, 0, 1] {
            assert_eq!(*cache.table(&graph, monitor), graph.hops_from(&[monitor]));
        }
        assert_eq!((cache.tables.len(), cache.oldest_first.len()), (2, 2));
    }
}
