//! Choosing the reader for a network's file.

use std::path::Path;

use super::{Graph, GraphError, Layout, gml, graphml, tables};
use crate::Settings;
use crate::text::{foreign, read_text};

impl Graph {
    /// The network that the settings name, if they name one.
    pub fn from_settings(settings: &Settings) -> Result<Option<Self>, GraphError> {
        match (&settings.locate.graph, &settings.locate.nodes) {
            (Some(path), _) => Self::read(path).map(Some),
            (None, Some(path)) => {
                let graph = Layout::read(path)?.graph(settings.link_range_m());
                graph.map(Some).map_err(|error| error.at(path.display()))
            }
            (None, None) => Ok(None),
        }
    }

    /// Reads a CSV edge list, GML or GraphML, known by its content. A link may give `delay_ms`. Directions and
    /// other weights are ignored.
    pub fn read(path: &Path) -> Result<Self, GraphError> {
        let text = network_text(path)?;
        let graph = if text.trim_start().starts_with('<') {
            graphml::parse(&text)
        } else if is_gml(&text) {
            gml::parse(&text)
        } else {
            tables::links(&text)
        };
        graph.map_err(|error| error.at(path.display()))
    }
}

impl Layout {
    /// Reads a table with the columns `node,x,y` in metres, or `node,lat,lon`.
    pub fn read(path: &Path) -> Result<Self, GraphError> {
        tables::layout(&network_text(path)?).map_err(|error| error.at(path.display()))
    }
}

/// The file's text, unless it is in a known format that is not read.
fn network_text(path: &Path) -> Result<String, GraphError> {
    let refusal = |name| {
        let advice = "which is not read as a network; export a CSV table, or for links GML or GraphML";
        Err(GraphError::invalid(format_args!("it is {name}, {advice}")).at(path.display()))
    };
    let text = read_text(path)?;
    match foreign::name(text.as_bytes()) {
        // GEXF's nodes and edges are spelt as GraphML's are.
        Some("XML" | "GML" | "GraphML" | "GEXF") => Ok(text),
        Some(name) => refusal(name),
        None if matches!(
            text.trim_start().as_bytes(),
            [b'{', ..] | [b'[', b'{' | b'[' | b'\n' | b'\r', ..]
        ) =>
        {
            refusal("JSON, such as NetJSON or GeoJSON")
        }
        None => Ok(text),
    }
}

/// Whether the first bracket opens a list called `graph`.
fn is_gml(text: &str) -> bool {
    let opens_graph = |(at, _)| {
        text[..at].split_whitespace().next_back().is_some_and(|key: &str| key.eq_ignore_ascii_case("graph"))
    };
    text.match_indices('[').take(16).any(opens_graph)
}
