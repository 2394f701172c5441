//! Reading an OpenStreetMap extract in passes, so that only the nodes that are wanted stay in memory.

use std::path::Path;

use geocert_schemas::Position;
use osmpbf::{Element, ElementReader};

/// One pass over the file. The error is the cause, for a person.
pub fn each_element(path: &Path, each: impl FnMut(Element<'_>)) -> Result<(), String> {
    (ElementReader::from_path(path).and_then(|reader| reader.for_each(each)))
        .map_err(|error| format!("the extract is damaged: {error}"))
}

/// Where some of an extract's nodes stand.
pub struct Nodes {
    /// In rising order.
    ids: Vec<i64>,
    places: Vec<Option<Position>>,
}

impl Nodes {
    /// Finds these nodes, in one pass.
    pub fn read(path: &Path, ids: impl Iterator<Item = i64>) -> Result<Self, String> {
        let mut ids: Vec<i64> = ids.collect();
        ids.sort_unstable();
        ids.dedup();
        let mut places = vec![None; ids.len()];
        each_element(path, |element| {
            let (id, lat, lon) = match element {
                Element::Node(node) => (node.id(), node.lat(), node.lon()),
                Element::DenseNode(node) => (node.id(), node.lat(), node.lon()),
                Element::Way(_) | Element::Relation(_) => return,
            };
            if let Ok(index) = ids.binary_search(&id) {
                places[index] = Some(Position { lat, lon }).filter(|place| place.is_on_earth());
            }
        })?;
        Ok(Self { ids, places })
    }

    /// An extract leaves out the nodes beyond its edge, so a way's node may have no place.
    pub fn place(&self, id: i64) -> Option<Position> {
        self.places[self.ids.binary_search(&id).ok()?]
    }
}
