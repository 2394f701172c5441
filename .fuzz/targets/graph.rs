//! Networks: tables of links or of nodes, GML and GraphML.
#![no_main]

use geocert_schemas::graph::{Graph, Layout};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    if let Ok(graph) = Graph::read(file.path()) {
        assert!(graph.relays().all(|node| graph.node(graph.name(node)) == Some(node)));
    }
    let _ = Layout::read(file.path());
});
