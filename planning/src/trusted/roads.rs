//! Likelihood from the roads of an OpenStreetMap extract. A sector's length of road stands for the
//! black pixels of Algorithm 1.

use std::path::Path;

use geocert_operators::trust::SectorGrid;
use geocert_schemas::Position;
use osmpbf::Element;

use super::Likelihood;
use super::likelihood::Ground;
use crate::extract::{Nodes, each_element};

const ARTERIAL: [&str; 5] = ["motorway", "trunk", "primary", "secondary", "tertiary"];
const STREETS: [&str; 7] =
    ["residential", "unclassified", "living_street", "service", "pedestrian", "busway", "road"];
const PATHS: [&str; 6] = ["footway", "cycleway", "path", "steps", "track", "bridleway"];
/// A road is shared out in pieces, this many to the side of a sector.
const PIECES_PER_SIDE: f64 = 16.0;
/// Bounds the work that one absurdly long segment can cause.
const MAX_PIECES: f64 = 4096.0;

/// Which values of `highway` count.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Roads {
    /// From motorway to tertiary, with their links: the paper's arterial roads.
    Arterial,
    /// Those, and every other street.
    Streets,
    /// Those, and paths for walking and cycling.
    All,
}

impl Roads {
    /// Every choice.
    pub const ALL: [Self; 3] = [Self::Arterial, Self::Streets, Self::All];

    /// The name in flags.
    pub const fn code(self) -> &'static str {
        match self {
            Self::Arterial => "arterial",
            Self::Streets => "streets",
            Self::All => "all",
        }
    }

    fn include(self, highway: &str) -> bool {
        ARTERIAL.contains(&highway.trim_end_matches("_link"))
            || self != Self::Arterial && STREETS.contains(&highway)
            || self == Self::All && PATHS.contains(&highway)
    }
}

/// Reads the file twice, so that only the roads' own nodes are kept in memory.
pub(super) fn read(path: &Path, roads: Roads, grid: SectorGrid) -> Result<Likelihood, String> {
    let mut ways: Vec<Vec<i64>> = Vec::new();
    each_element(path, |element| {
        if let Element::Way(way) = element
            && way.tags().any(|(key, value)| key == "highway" && roads.include(value))
        {
            ways.push(way.refs().collect());
        }
    })?;
    let nodes = Nodes::read(path, ways.iter().flatten().copied())?;
    let mut ground = Ground::new(grid);
    for ends in ways.iter().flat_map(|way| way.windows(2)) {
        if let (Some(from), Some(to)) = (nodes.place(ends[0]), nodes.place(ends[1])) {
            add_segment(&mut ground, &grid, from, to);
        }
    }
    if ground.is_empty() {
        return Err(format!("it has no roads of the class `{}`", roads.code()));
    }
    ground.finish().map_err(|error| error.to_string())
}

fn add_segment(ground: &mut Ground, grid: &SectorGrid, from: Position, to: Position) {
    let (offset_m, length_m) = (from.offset_m(to), from.distance_m(to));
    let [width_m, height_m] = grid.size_m(grid.sector(from));
    let pieces = (PIECES_PER_SIDE * length_m / width_m.min(height_m)).ceil().clamp(0.0, MAX_PIECES);
    for piece in 0..pieces as u32 {
        let along = (f64::from(piece) + 0.5) / pieces;
        ground.add(from.moved_m(offset_m.map(|metres| metres * along)), length_m / pieces);
    }
}

#[cfg(test)]
mod tests {
    use geocert_schemas::Settings;

    use super::*;

    fn varint(mut number: u64) -> Vec<u8> {
        let mut bytes = Vec::new();
        while number >= 0x80 {
            bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        bytes.push(number as u8);
        bytes
    }

    fn number(field: u8, value: u64) -> Vec<u8> {
        [vec![field << 3], varint(value)].concat()
    }

    fn bytes(field: u8, value: &[u8]) -> Vec<u8> {
        [&[field << 3 | 2], &*varint(value.len() as u64), value].concat()
    }

    /// A primary road of 250 m east from the origin, whose last node is missing, and a footway of
    /// 250 m north. Signed fields are zigzag-coded, which doubles a positive number.
    fn extract() -> Vec<u8> {
        let units = |metres: f64| 2 * (metres / 111_195.0 * 1e7) as u64;
        let node = |id: u64, east_m, north_m| {
            bytes(1, &[number(1, 2 * id), number(8, units(north_m)), number(9, units(east_m))].concat())
        };
        let way = |kind, steps: &[u8]| {
            bytes(3, &[number(1, 1), bytes(2, &[1]), bytes(3, &[kind]), bytes(8, steps)].concat())
        };
        let words = ["", "highway", "primary", "footway"].map(|word| bytes(1, word.as_bytes())).concat();
        let nodes = [node(1, 0.0, 0.0), node(2, 250.0, 0.0), node(3, 0.0, 250.0)].concat();
        let ways = [way(2, &[2, 2, 20]), way(3, &[2, 4])].concat();
        let blob = bytes(1, &[bytes(1, &words), bytes(2, &nodes), bytes(2, &ways)].concat());
        let header = [bytes(1, b"OSMData"), number(3, blob.len() as u64)].concat();
        [&(header.len() as u32).to_be_bytes()[..], &header, &blob].concat()
    }

    #[test]
    fn a_sector_gets_its_share_of_the_chosen_roads_length() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, extract()).unwrap();
        let grid = SectorGrid::new(&Settings::parse("[area]\norigin = { lat = 0, lon = 0 }").unwrap());
        let shares = |roads| -> Vec<String> {
            let likelihood = read(file.path(), roads, grid).unwrap();
            likelihood.sectors().map(|(name, share)| format!("{name} {share:.2}")).collect()
        };
        assert_eq!(shares(Roads::Arterial), ["0:0 0.40", "1:0 0.40", "2:0 0.20"]);
        assert_eq!(shares(Roads::All), ["0:0 0.40", "0:1 0.20", "0:2 0.10", "1:0 0.20", "2:0 0.10"]);
    }
}
