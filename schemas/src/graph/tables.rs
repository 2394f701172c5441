//! Edge lists and node positions as tables.

use super::{Graph, GraphBuilder, GraphError, Layout};

pub(super) fn links(text: &str) -> Result<Graph, GraphError> {
    let mut builder = GraphBuilder::default();
    for row in csv::Reader::from_reader(text.as_bytes()).deserialize() {
        let (source, target): (String, String) = row.map_err(GraphError::invalid)?;
        builder.link(&source, &target)?;
    }
    builder.build()
}

pub(super) fn layout(text: &str) -> Result<Layout, GraphError> {
    let mut layout = Layout::default();
    for row in csv::Reader::from_reader(text.as_bytes()).deserialize() {
        let (name, x, y) = row.map_err(GraphError::invalid)?;
        layout.nodes.push((name, [x, y]));
    }
    Ok(layout)
}
