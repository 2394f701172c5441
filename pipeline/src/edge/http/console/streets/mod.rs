//! The streets, water, parks and buildings of an OpenStreetMap extract, as JSON for the page to draw.

mod kinds;

use std::io;
use std::path::Path;

use foldhash::HashMap;
use geocert_planning::extract::{Nodes, each_element};
use geocert_schemas::Name;
use osmpbf::{Element, RelMemberType};
use serde::Serialize;

use self::kinds::Kind;

const MAX_EXTRACT_BYTES: u64 = 256 << 20;
/// A browser draws this many, and they take some 10 MiB as JSON.
const MAX_POINTS: usize = 1_000_000;
const UNITS_PER_DEGREE: f64 = 1e6;

/// A line, or an area with its holes, as its nodes.
struct Feature {
    kind: Kind,
    name: Name,
    lines: Vec<Vec<i64>>,
}

/// Each line is the latitude and longitude of its first point, and then the steps from each to the next.
#[derive(Serialize)]
struct Shape(Kind, Name, Vec<Vec<i32>>);

/// Finds what is wrong with a file without reading it.
pub(super) fn check(path: &Path) -> io::Result<()> {
    let refusal =
        |why: String| io::Error::other(format!("cannot draw the streets of {}: {why}", path.display()));
    let about = std::fs::File::open(path).and_then(|file| file.metadata());
    match about.map_err(|cause| refusal(cause.to_string()))? {
        about if !about.is_file() => Err(refusal("it is not a file".to_owned())),
        about if about.len() > MAX_EXTRACT_BYTES => Err(refusal(format!(
            "it is over the limit of {} MiB; cut the town out of it, as `osmium extract` does",
            MAX_EXTRACT_BYTES >> 20
        ))),
        _ => Ok(()),
    }
}

/// The error is the cause, for a person.
pub(super) fn read(path: &Path) -> Result<Vec<u8>, String> {
    let features = features(path)?;
    let nodes = Nodes::read(path, features.iter().flat_map(|it| it.lines.iter().flatten().copied()))?;
    let shapes: Vec<Shape> = features.into_iter().filter_map(|feature| feature.shape(&nodes)).collect();
    if shapes.is_empty() {
        return Err("the extract has no streets".to_owned());
    }
    let mut json = serde_json::to_vec(&shapes).map_err(|cause| cause.to_string())?;
    json.shrink_to_fit();
    Ok(json)
}

/// The first pass counts the points and finds the areas that are made of several ways. The second takes what fits.
fn features(path: &Path) -> Result<Vec<Feature>, String> {
    let (mut points, mut areas) = ([0; Kind::COUNT], Vec::new());
    each_element(path, |element| match element {
        Element::Way(way) => {
            Kind::of(way.tags()).inspect(|&kind| points[kind as usize] += way.raw_refs().len());
        }
        Element::Relation(relation) if relation.tags().any(|tag| tag == ("type", "multipolygon")) => {
            let ways = relation.members().filter(|it| it.member_type == RelMemberType::Way);
            let area = Feature::of(relation.tags()).filter(|it| it.kind.is_area());
            areas.extend(area.map(|area| (area, ways.map(|way| way.member_id).collect::<Vec<_>>())));
        }
        _ => {}
    })?;
    let fits = |kind: Kind| points[..=kind as usize].iter().sum::<usize>() <= MAX_POINTS;
    if !fits(Kind::Highway) {
        return Err(format!("its highways alone have over {MAX_POINTS} points; cut the town out of it"));
    }
    if !fits(Kind::Building) {
        tracing::info!(
            "the extract has over {MAX_POINTS} points, so the console leaves out its lesser features"
        );
    }
    areas.retain(|(area, _)| fits(area.kind));

    let mut members: HashMap<i64, Vec<i64>> =
        areas.iter().flat_map(|(_, ways)| ways).map(|&way| (way, Vec::new())).collect();
    // The areas' ways were not counted, so they have an allowance of their own.
    let (mut features, mut spare_points) = (Vec::new(), MAX_POINTS / 4);
    each_element(path, |element| {
        let Element::Way(way) = element else { return };
        if let Some(feature) = Feature::of(way.tags()).filter(|it| fits(it.kind)) {
            features.push(Feature { lines: vec![way.refs().collect()], ..feature });
        }
        if let Some(member) = members.get_mut(&way.id())
            && let Some(left) = spare_points.checked_sub(way.raw_refs().len())
        {
            (*member, spare_points) = (way.refs().collect(), left);
        }
    })?;
    for (area, ways) in areas {
        features.push(Feature { lines: rings(ways.iter().map(|way| &*members[way]).collect()), ..area });
    }
    Ok(features)
}

/// Joins ways end to end. One that the extract's edge has cut short of a ring is left out.
fn rings(mut ways: Vec<&[i64]>) -> Vec<Vec<i64>> {
    let mut rings = Vec::new();
    while let Some(first) = ways.pop() {
        let mut ring = first.to_vec();
        while ring.first() != ring.last()
            && let Some(next) = ways.iter().position(|way| [way.first(), way.last()].contains(&ring.last()))
        {
            let way = ways.swap_remove(next);
            if way.first() == ring.last() {
                ring.extend(&way[1..])
            } else {
                ring.extend(way.iter().rev().skip(1))
            }
        }
        rings.extend((ring.len() > 3 && ring.first() == ring.last()).then_some(ring));
    }
    rings
}

impl Feature {
    fn of<'a>(mut tags: impl Iterator<Item = (&'a str, &'a str)> + Clone) -> Option<Self> {
        let kind = Kind::of(tags.clone())?;
        let name = tags.find(|(key, _)| *key == "name" && kind.is_named()).map_or("", |(_, name)| name);
        Some(Self { kind, name: name[..name.floor_char_boundary(80)].into(), lines: Vec::new() })
    }

    /// A line is broken where the extract lacks a node. An area goes round by the nodes that it has.
    fn shape(self, nodes: &Nodes) -> Option<Shape> {
        let is_gap = |node: &i64| !self.kind.is_area() && nodes.place(*node).is_none();
        let steps = |line: &[i64]| {
            let mut last = [0; 2];
            let step = |[lat, lon]: [i32; 2]| {
                let [from_lat, from_lon] = std::mem::replace(&mut last, [lat, lon]);
                [lat - from_lat, lon - from_lon]
            };
            (line.iter().filter_map(|&node| nodes.place(node)))
                .map(|at| [at.lat, at.lon].map(|degrees| (degrees * UNITS_PER_DEGREE).round() as i32))
                .flat_map(step)
                .collect::<Vec<_>>()
        };
        let pieces = self.lines.iter().flat_map(|line| line.split(is_gap));
        let lines: Vec<_> = pieces.map(steps).filter(|steps| steps.len() >= 4).collect();
        (!lines.is_empty()).then_some(Shape(self.kind, self.name, lines))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ways_join_into_rings_whichever_way_they_run() {
        let ways: [&[i64]; 6] = [&[7, 8, 9], &[], &[4, 5, 6, 4], &[3, 1], &[3, 2], &[1, 2]];
        assert_eq!(rings(ways.to_vec()), [[1, 2, 3, 1], [4, 5, 6, 4]]);
    }
}
