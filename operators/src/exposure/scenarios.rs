//! The scenario matrix: the localiser is run on each way of placing the grey nodes, and its
//! answers are combined according to the coverage. The device stands at the origin.

use super::circles::Circle;
use super::geometry::{Point, Polygon, mean, squared_distance};
use super::localiser::{Localiser, Scenario, Silent};

const DEVICE: Point = [0.0; 2];

/// A located node in range: a column of the matrix.
#[derive(Clone, Copy, Debug)]
pub(super) struct Column {
    pub(super) likelier: Circle,
    /// The other side, if the node is grey.
    pub(super) mirror: Option<Point>,
}

/// Where the network would look for the device.
#[derive(Debug)]
pub(super) struct Emulation {
    pub(super) candidates: Vec<Point>,
    pub(super) rows: usize,
    pub(super) is_capped: bool,
}

/// Emulates the network. `columns` is not empty, and is nearest first.
pub(super) fn emulate(
    localiser: &dyn Localiser,
    columns: &[Column],
    silent: &Silent,
    max_rows: usize,
) -> Emulation {
    let (rows, is_capped) = matrix(columns, max_rows);
    let (mut near, mut far) = (Vec::new(), Vec::new());
    for &row in &rows {
        let mut areas = localiser.locate(Scenario { heard: &layout(columns, row), silent });
        let away = |index: usize| squared_distance(areas[index].centroid(), DEVICE);
        let nearest = (0..areas.len()).min_by(|&a, &b| away(a).total_cmp(&away(b)));
        near.extend(nearest.map(|index| areas.remove(index)));
        far.extend(areas.iter().map(Polygon::centroid));
    }
    let candidates = std::iter::once(combined(&near)).chain(far).collect();
    Emulation { candidates, rows: rows.len(), is_capped }
}

/// The rows, and whether there were too many. Bit `n` of a row mirrors the `n`th grey node.
fn matrix(columns: &[Column], max_rows: usize) -> (Vec<u64>, bool) {
    let grey = columns.iter().filter(|column| column.mirror.is_some()).count() as u32;
    let rows = match (columns.len(), grey) {
        // Mirroring both nodes mirrors the error too, so two of the four rows say it all.
        (2, 2) => vec![0b00, 0b10],
        (..=2, _) => vec![0],
        _ => {
            // The nearest nodes get every combination; beyond the cap, a fixed hash picks the sides.
            let counted = grey.min(max_rows.ilog2());
            let drawn = |row: u64| xxhash_rust::xxh3::xxh3_64(&row.to_le_bytes()) << counted;
            return ((0..1 << counted).map(|row| row | drawn(row)).collect(), grey > counted);
        }
    };
    (rows, false)
}

fn layout(columns: &[Column], mut row: u64) -> Vec<Circle> {
    let place = |column: &Column| {
        let Some(mirror) = column.mirror else { return column.likelier };
        let is_mirrored = row & 1 == 1;
        row >>= 1;
        if is_mirrored { Circle { centre: mirror, ..column.likelier } } else { column.likelier }
    };
    columns.iter().map(place).collect()
}

/// One point for the scenarios' areas: the overlap of two, or the hull of more.
fn combined(areas: &[Polygon]) -> Point {
    let centroids: Vec<Point> = areas.iter().map(Polygon::centroid).collect();
    match areas {
        [first, second] => first.overlap(second).map_or(mean(&centroids), |shared| shared.centroid()),
        _ => Polygon::hull(&centroids).centroid(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each row's sides, as in the paper: `0` for a black node or the first side, `1` for the mirror.
    fn rows(colours: &str, max_rows: usize) -> (Vec<String>, bool) {
        let column = |colour| Column {
            likelier: Circle { centre: [0.0; 2], radius_m: 1.0 },
            mirror: (colour == 'g').then_some([1.0; 2]),
        };
        let columns: Vec<_> = colours.chars().map(column).collect();
        let (rows, is_capped) = matrix(&columns, max_rows);
        let sides = |&row| layout(&columns, row).iter().map(|node| node.centre[0].to_string()).collect();
        let mut rows: Vec<String> = rows.iter().map(sides).collect();
        rows.sort();
        (rows, is_capped)
    }

    #[test]
    fn the_matrices_are_the_papers() {
        assert_eq!(rows("ggg", 64).0, ["000", "001", "010", "011", "100", "101", "110", "111"]);
        assert_eq!(rows("bbgg", 64).0, ["0000", "0001", "0010", "0011"]);
        assert_eq!(rows("bbb", 64).0, ["000"]);
        assert_eq!(rows("gg", 64).0, ["00", "01"]);
        assert_eq!(rows("bg", 64).0, ["00"]);
        assert_eq!(rows("g", 64).0, ["0"]);
    }

    #[test]
    fn a_capped_matrix_still_tries_both_sides_of_every_node() {
        let (rows, is_capped) = rows(&"g".repeat(32), 100);
        assert_eq!((rows.len(), is_capped), (64, true));
        for node in 0..32 {
            assert!((16..=48).contains(&rows.iter().filter(|row| row.as_bytes()[node] == b'1').count()));
        }
    }
}
