//! GraphML.

use quick_xml::events::{BytesStart, Event};

use super::{Graph, GraphBuilder, GraphError};

/// Nodes are named by their ids. Nested graphs are flattened, and data is ignored.
pub(super) fn parse(text: &str) -> Result<Graph, GraphError> {
    let mut reader = quick_xml::Reader::from_str(text);
    let mut builder = GraphBuilder::default();
    read_elements(&mut reader, &mut builder).map_err(|error| {
        let read = text.bytes().take(reader.buffer_position() as usize);
        error.at(format_args!("line {}", read.filter(|&byte| byte == b'\n').count() + 1))
    })?;
    builder.build()
}

fn read_elements(
    reader: &mut quick_xml::Reader<&[u8]>,
    builder: &mut GraphBuilder,
) -> Result<(), GraphError> {
    let mut depth = 0_usize;
    loop {
        match reader.read_event().map_err(GraphError::invalid)? {
            // Applications keep their own XML in here, which may well have elements called `node`.
            Event::Start(element) if element.local_name().as_ref() == b"data" => {
                reader.read_to_end(element.name()).map_err(GraphError::invalid)?;
            }
            Event::Start(element) => {
                depth += 1;
                add(&element, builder)?;
            }
            Event::Empty(element) => add(&element, builder)?,
            Event::End(_) => depth = depth.saturating_sub(1),
            Event::Eof if depth > 0 => {
                return Err(GraphError::invalid("the file ends inside an element; is it cut short?"));
            }
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}

fn add(element: &BytesStart<'_>, builder: &mut GraphBuilder) -> Result<(), GraphError> {
    let attribute = |name: &str| {
        let found = element.try_get_attribute(name).map_err(GraphError::invalid)?;
        let found = found.ok_or_else(|| GraphError::invalid(format_args!("this element has no `{name}`")))?;
        found.normalized_value(quick_xml::XmlVersion::Implicit1_0).map_err(GraphError::invalid)
    };
    match element.local_name().as_ref() {
        b"node" => builder.node(&attribute("id")?),
        b"edge" => builder.link(&attribute("source")?, &attribute("target")?),
        b"hyperedge" => Err(GraphError::invalid("hyperedges are not supported; write one edge a pair")),
        _ => Ok(()),
    }
}
