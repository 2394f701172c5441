//! GraphML.

use quick_xml::events::{BytesStart, Event};

use super::build::delay_ms;
use super::{Graph, GraphBuilder, GraphError};
use crate::Name;

/// Nodes are named by their ids, and their labels are second names. Nested graphs are flattened.
pub(super) fn parse(text: &str) -> Result<Graph, GraphError> {
    let mut reader = quick_xml::Reader::from_str(text);
    let mut builder = GraphBuilder::default();
    let labels = read_elements(&mut reader, &mut builder).map_err(|error| {
        let read = text.bytes().take(reader.buffer_position() as usize);
        error.at(format_args!("line {}", read.filter(|&byte| byte == b'\n').count() + 1))
    })?;
    Ok(builder.build()?.with_other_names(labels.into_iter()))
}

fn read_elements(
    reader: &mut quick_xml::Reader<&[u8]>,
    builder: &mut GraphBuilder,
) -> Result<Vec<(Name, Name)>, GraphError> {
    let (mut depth, mut label_keys, mut node, mut labels) = (0_usize, Vec::new(), None, Vec::new());
    // The key of the delays, and the edge that is open.
    let (mut delay_key, mut edge) = (None, None::<[Name; 2]>);
    loop {
        let event = reader.read_event().map_err(GraphError::invalid)?;
        if let Event::Start(element) | Event::Empty(element) = &event {
            match element.local_name().as_ref() {
                b"key" if label_keys.len() < 16 && is_label_key(element) => {
                    label_keys.extend(attribute(element, "id").ok())
                }
                b"key"
                    if attribute(element, "attr.name")
                        .is_ok_and(|it| it.eq_ignore_ascii_case("delay_ms")) =>
                {
                    delay_key = attribute(element, "id").ok()
                }
                b"node" => node = attribute(element, "id").ok(),
                b"edge" | b"graph" => node = None,
                _ => {}
            }
        }
        match event {
            // Applications keep their own XML in here, which may well have elements called `node`.
            Event::Start(element) if element.local_name().as_ref() == b"data" => {
                let content = reader.read_text(element.name()).map_err(GraphError::invalid)?;
                let (key, content) = (attribute(&element, "key").ok(), String::from_utf8_lossy(&content));
                if key.as_ref().is_some_and(|key| label_keys.contains(key)) {
                    labels.extend(node.clone().zip(label(&content)));
                } else if let Some([source, target]) = edge.take_if(|_| key.is_some() && key == delay_key) {
                    builder.timed_link(&source, &target, delay_ms(&content)?)?;
                }
            }
            Event::Start(element) => {
                depth += 1;
                edge = add(&element, builder)?;
            }
            Event::Empty(element) => drop(add(&element, builder)?),
            Event::End(_) => (depth, edge) = (depth.saturating_sub(1), None),
            Event::Eof if depth > 0 => {
                return Err(GraphError::invalid("the file ends inside an element; is it cut short?"));
            }
            Event::Eof => return Ok(labels),
            _ => {}
        }
    }
}

fn is_label_key(key: &BytesStart<'_>) -> bool {
    attribute(key, "attr.name").is_ok_and(|name| ["label", "name"].contains(&&*name.to_lowercase()))
        || attribute(key, "yfiles.type").is_ok_and(|kind| kind == "nodegraphics")
}

/// The text itself, or that of the label in yEd's drawing of a node.
fn label(content: &str) -> Option<Name> {
    let text = match content.split_once("NodeLabel") {
        Some((_, label)) => label.split_once('>')?.1.split('<').next()?,
        None => {
            content.trim().strip_prefix("<![CDATA[").and_then(|it| it.strip_suffix("]]>")).unwrap_or(content)
        }
    };
    Some(quick_xml::escape::unescape(text.trim()).unwrap_or(text.into()).into())
        .filter(|_| !text.contains('<'))
}

fn attribute(element: &BytesStart<'_>, name: &str) -> Result<Name, GraphError> {
    let found = element.try_get_attribute(name).map_err(GraphError::invalid)?;
    let found = found.ok_or_else(|| GraphError::invalid(format_args!("this element has no `{name}`")))?;
    found.normalized_value(quick_xml::XmlVersion::Implicit1_0).map(Name::from).map_err(GraphError::invalid)
}

/// Returns the ends of an edge.
fn add(element: &BytesStart<'_>, builder: &mut GraphBuilder) -> Result<Option<[Name; 2]>, GraphError> {
    match element.local_name().as_ref() {
        b"node" => builder.node(&attribute(element, "id")?).map(|()| None),
        b"edge" => {
            let ends = [attribute(element, "source")?, attribute(element, "target")?];
            builder.link(&ends[0], &ends[1]).map(|()| Some(ends))
        }
        b"hyperedge" => Err(GraphError::invalid("hyperedges are not supported; write one edge a pair")),
        _ => Ok(None),
    }
}
