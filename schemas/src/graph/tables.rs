//! Edge lists and node positions as tables.

use foldhash::HashSet;

use super::build::is_no_value;
use super::{Graph, GraphBuilder, GraphError, Layout, MAX_NODES};
use crate::input::Columns;
use crate::{Name, Position};

const SOURCE: &[&str] =
    &["source", "from", "src", "u", "node1", "fromnode", "fromnodeid", "sourceid", "start"];
const TARGET: &[&str] =
    &["target", "to", "dst", "v", "node2", "tonode", "tonodeid", "targetid", "end", "destination"];
const NODE: &[&str] = &["node", "nodeid", "id", "name", "sensor", "sensorid", "device"];
const LAT: &[&str] = &["lat", "latitude"];
const LON: &[&str] = &["lon", "longitude", "lng", "long"];

pub(super) fn links(text: &str) -> Result<Graph, GraphError> {
    let mut builder = GraphBuilder::default();
    if let Some(columns) = Columns::named(text, [SOURCE, TARGET, &["delayms"]]) {
        let read = columns.each_row(|row| {
            let delay_ms = (!is_no_value(row.cells[2])).then(|| row.number(2)).transpose()?;
            builder.timed_link(row.cells[0], row.cells[1], delay_ms).map_err(|error| error.to_string())
        });
        return read.map_err(GraphError::invalid).and_then(|()| builder.build());
    }
    let columns = Columns::named(text, [SOURCE, TARGET])
        .or_else(|| Columns::leading(text).filter(starts_with_a_link))
        .ok_or_else(|| GraphError::invalid("it needs a header with the columns `source` and `target`"))?;
    (columns.each_row(|row| builder.link(row.cells[0], row.cells[1]).map_err(|error| error.to_string())))
        .map_err(GraphError::invalid)?;
    builder.build()
}

/// Tells a first link from a header of unknown names: its nodes are numbers, or one of them comes again.
fn starts_with_a_link(columns: &Columns<'_, 2>) -> bool {
    let (mut first, mut is_link) = (None::<[Name; 2]>, false);
    // A fault in a row is reported when the links are read.
    let _ = columns.each_row(|row| {
        match &first {
            Some(first) => is_link |= row.cells.iter().any(|node| first.iter().any(|known| known == node)),
            None => is_link = row.cells.iter().all(|node| node.parse::<u64>().is_ok()),
        }
        first.get_or_insert_with(|| row.cells.map(Name::from));
        Ok(())
    });
    is_link
}

pub(super) fn layout(text: &str) -> Result<Layout, GraphError> {
    let mut lack = "it needs a header with the columns `node,x,y` or `node,lat,lon`";
    if let Some(columns) = Columns::named(text, [NODE, &["x", "xm"], &["y", "ym"]]) {
        let nodes = nodes(&columns, |_| Ok(()))?;
        if !look_like_degrees(&nodes) || Columns::named(text, [&["xm"], &["ym"]]).is_some() {
            return with_roles(text, nodes);
        }
        lack = "`x` and `y` are read as metres, but look like degrees; call them `lon` and `lat`, \
            or `x_m` and `y_m` if they are metres";
    }
    let columns = Columns::named(text, [NODE, LAT, LON]).ok_or_else(|| GraphError::invalid(lack))?;
    let nodes = nodes(&columns, |[lat, lon]| match (Position { lat, lon }).is_on_earth() {
        true => Ok(()),
        false => Err(format!("lat {lat}, lon {lon} is outside ±90, ±180")),
    })?;
    let Layout { mut nodes, mut listeners, .. } = with_roles(text, nodes)?;
    // The node in the middle by latitude keeps the plane true, and does not depend on the file's order.
    let mut places: Vec<_> = nodes.iter().map(|&(_, [lat, lon])| Position { lat, lon }).collect();
    places.sort_by(|a, b| a.lat.total_cmp(&b.lat).then(a.lon.total_cmp(&b.lon)));
    let origin = places[places.len() / 2];
    for (_, point) in nodes.iter_mut().chain(&mut listeners) {
        *point = origin.offset_m(Position { lat: point[0], lon: point[1] });
    }
    Ok(Layout { nodes, listeners, origin: Some(origin) })
}

/// Whether the nodes lie in a small patch far from the origin, all within the bounds of degrees.
fn look_like_degrees(nodes: &[(Name, [f64; 2])]) -> bool {
    let points = || nodes.iter().map(|(_, point)| point);
    let [first, ..] = nodes else { return false };
    let spread = points().map(|[x, y]| (x - first.1[0]).hypot(y - first.1[1])).fold(0.0, f64::max);
    let is_finer_than_centimetres =
        points().flatten().any(|it| ((it * 100.0).round() - it * 100.0).abs() > 1e-6);
    points().all(|&[x, y]| x.abs() <= 180.0 && y.abs() <= 180.0 && x.abs().min(y.abs()) <= 90.0)
        && spread > 0.0
        && first.1[0].hypot(first.1[1]) > 4.0 * spread
        && (spread < 1.0 || is_finer_than_centimetres && spread < 10.0)
}

/// Sets apart the nodes that the column `listen_only` marks, if there is one. A relay always remains.
fn with_roles(text: &str, nodes: Vec<(Name, [f64; 2])>) -> Result<Layout, GraphError> {
    let mut marked = HashSet::default();
    if let Some(columns) = Columns::named(text, [NODE, &["listenonly"]]) {
        let read = columns.each_row(|row| {
            match row.cells[1].to_ascii_lowercase().as_str() {
                "true" | "yes" | "1" => drop(marked.insert(Name::from(row.cells[0]))),
                "false" | "no" | "0" | "" => {}
                other => return Err(format!("`listen_only` is `{other:.40}`, but must be true or false")),
            }
            Ok(())
        });
        read.map_err(GraphError::invalid)?;
    }
    let (listeners, nodes): (_, Vec<_>) = nodes.into_iter().partition(|(name, _)| marked.contains(name));
    if nodes.is_empty() {
        return Err(GraphError::invalid("every node is `listen_only`, so none passes traffic on"));
    }
    Ok(Layout { nodes, listeners, origin: None })
}

/// At least one node, each named once.
fn nodes(
    columns: &Columns<'_, 3>,
    check: impl Fn([f64; 2]) -> Result<(), String>,
) -> Result<Vec<(Name, [f64; 2])>, GraphError> {
    let (mut nodes, mut seen) = (Vec::new(), HashSet::default());
    let read = columns.each_row(|row| {
        let (name, point) = (Name::from(row.cells[0]), [row.number(1)?, row.number(2)?]);
        check(point)?;
        if name.is_empty() {
            return Err("the node has no name".to_owned());
        }
        if !seen.insert(name.clone()) {
            return Err(format!("node `{name:.60}` is listed twice"));
        }
        if nodes.len() == MAX_NODES {
            return Err(format!("there are more nodes than the limit of {MAX_NODES}"));
        }
        nodes.push((name, point));
        Ok(())
    });
    read.map_err(GraphError::invalid)?;
    if nodes.is_empty() { Err(GraphError::invalid("it lists no nodes")) } else { Ok(nodes) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_edge_list_reads_the_same_in_every_dialect() {
        let shape = |text| links(text).map(|graph| (graph.names, graph.starts, graph.neighbors)).unwrap();
        let clean = shape("source,target\n1,2\n2,3\n");
        for text in [
            "Pipes, 2024\n\nWeight; To; From\r\n0,5; 2; \"1\"\r\n;;\r\n1;3;2",
            "# Nodes: 3\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n",
            "1  2\n2 3\n",
        ] {
            assert_eq!(shape(text), clean, "{text}");
        }
    }

    #[test]
    fn an_unknown_header_does_not_become_a_link() {
        assert!(links("up,down\na,b\n").unwrap_err().to_string().contains("`source` and `target`"));
        assert!(links("a,b\nb,c\n").is_ok());
    }

    #[test]
    fn degrees_become_metres() {
        let layout = layout("Longitude;Latitude;Node\n21,0;52,001;b\n21;52;a\n").unwrap();
        let [(_, b), (_, a)] = layout.nodes[..] else { panic!("{layout:?}") };
        assert!((b[1] - a[1] - 111.195).abs() < 1e-6 && a[0] == b[0]);
        assert_eq!(layout.origin, Some(Position { lat: 52.001, lon: 21.0 }));
    }

    #[test]
    fn degrees_are_not_taken_for_metres() {
        let rows = "a,16.37,48.2\nb,16.37,48.2008";
        assert!(layout(&format!("id,x,y\n{rows}")).unwrap_err().to_string().contains("look like degrees"));
        for metres in [
            format!("id,x_m,y_m\n{rows}"),
            "id,x,y\na,0.1,0.25\nb,0.731,0.9".into(),
            "id,x,y\na,50,50\nb,52,50".into(),
        ] {
            assert_eq!(layout(&metres).unwrap().origin, None, "{metres}");
        }
        assert!(
            layout("id,x,y,lat,lon\na,16.37,48.2,48.2,16.37\nb,16.4,48.2,48.2,16.4")
                .unwrap()
                .origin
                .is_some()
        );
    }

    #[test]
    fn a_wrong_node_is_named_with_its_line() {
        for (rows, words) in
            [("a,1,NaN", "line 2: `NaN`"), ("a,1,2\na,3,4", "line 3: node `a`"), ("", "no nodes")]
        {
            let message = layout(&format!("node,x,y\n{rows}")).unwrap_err().to_string();
            assert!(message.contains(words), "{message}");
        }
    }
}
