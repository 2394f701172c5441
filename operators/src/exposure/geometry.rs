//! Plane geometry, in metres east and north of some origin.

use std::f64::consts::TAU;

use spade::{DelaunayTriangulation, Point2, Triangulation, mitigate_underflow};

pub(super) type Point = [f64; 2];

/// A polygon with less area than this is treated as a line or a point.
const FLAT_M2: f64 = 1e-6;

pub(super) fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1]]
}

pub(super) fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

/// A quarter turn to the left.
pub(super) fn left_of([east, north]: Point) -> Point {
    [-north, east]
}

pub(super) fn step(from: Point, direction: Point, times: f64) -> Point {
    [from[0] + direction[0] * times, from[1] + direction[1] * times]
}

pub(super) fn squared_distance(a: Point, b: Point) -> f64 {
    dot(minus(a, b), minus(a, b))
}

pub(super) fn distance(a: Point, b: Point) -> f64 {
    squared_distance(a, b).sqrt()
}

pub(super) fn mean(points: &[Point]) -> Point {
    points.iter().fold([0.0; 2], |sum, &point| step(sum, point, 1.0 / points.len() as f64))
}

/// Unit vectors at equal angles, anticlockwise from east.
pub(super) fn compass(count: usize) -> Vec<Point> {
    let angles = (0..count).map(|index| TAU * index as f64 / count as f64);
    angles.map(|angle| [libm::cos(angle), libm::sin(angle)]).collect()
}

/// Points on a circle, one in each of `directions`.
pub(super) fn ring(centre: Point, radius_m: f64, directions: &[Point]) -> impl Iterator<Item = Point> + '_ {
    directions.iter().map(move |&direction| step(centre, direction, radius_m))
}

/// A convex polygon, anticlockwise. It may be as thin as a line or a point.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Polygon(pub(super) Vec<Point>);

impl Polygon {
    pub(super) fn point(point: Point) -> Self {
        Self(vec![point])
    }

    /// The convex hull of the points.
    pub(super) fn hull(points: &[Point]) -> Self {
        let vertices = points.iter().map(|&point| mitigate_underflow(Point2::from(point))).collect();
        match DelaunayTriangulation::<Point2<f64>>::bulk_load(vertices) {
            Ok(mesh) if mesh.num_vertices() > 1 => {
                // spade walks the hull clockwise.
                Self(mesh.convex_hull().rev().map(|edge| edge.from().position().into()).collect())
            }
            _ => Self::point(mean(points)),
        }
    }

    /// The part of this polygon that is nearer to `site` than to any other of `sites`.
    ///
    /// A fix needs one Voronoi cell from each of many diagrams, and cutting it out directly is
    /// linear in the sites, where a triangulation would build every cell.
    pub(super) fn voronoi_cell(mut self, site: Point, sites: &[Point]) -> Self {
        let extent =
            |cell: &Self| cell.0.iter().map(|&corner| squared_distance(corner, site)).fold(0.0, f64::max);
        let mut extent_m2 = extent(&self);
        for &other in sites {
            let apart_m2 = squared_distance(other, site);
            if apart_m2 > 0.0 && apart_m2 < 4.0 * extent_m2 {
                self.keep_behind(mean(&[site, other]), minus(other, site));
                extent_m2 = extent(&self);
            }
        }
        self
    }

    /// The area that both cover, if there is any.
    pub(super) fn overlap(&self, other: &Self) -> Option<Self> {
        let mut shared = self.clone();
        other.edges().for_each(|(from, to)| shared.keep_behind(from, left_of(minus(from, to))));
        (shared.area_m2().min(other.area_m2()) > FLAT_M2).then_some(shared)
    }

    pub(super) fn centroid(&self) -> Point {
        let area_m2 = self.area_m2();
        if area_m2 <= FLAT_M2 {
            return mean(&self.0);
        }
        self.fan().fold([0.0; 2], |sum, (centre, part_m2)| step(sum, centre, part_m2 / area_m2))
    }

    pub(super) fn area_m2(&self) -> f64 {
        self.fan().map(|(_, area_m2)| area_m2).sum()
    }

    /// The centre and area of each triangle from the first corner.
    fn fan(&self) -> impl Iterator<Item = (Point, f64)> + '_ {
        self.edges().map(|(from, to)| {
            let apex = self.0[0];
            (mean(&[apex, from, to]), dot(left_of(minus(from, apex)), minus(to, apex)) / 2.0)
        })
    }

    fn edges(&self) -> impl Iterator<Item = (Point, Point)> + '_ {
        self.0.iter().copied().zip(self.0.iter().copied().cycle().skip(1))
    }

    /// Cuts off what lies beyond the line through `on_line`, on the side that `outward` points to.
    fn keep_behind(&mut self, on_line: Point, outward: Point) {
        let beyond = |point| dot(minus(point, on_line), outward);
        if self.0.iter().all(|&corner| beyond(corner) <= 0.0) {
            return;
        }
        let mut kept = Vec::with_capacity(self.0.len() + 1);
        for (from, to) in self.edges() {
            let (start, end) = (beyond(from), beyond(to));
            kept.extend((start <= 0.0).then_some(from));
            if start * end < 0.0 {
                kept.push(step(from, minus(to, from), start / (start - end)));
            }
        }
        self.0 = kept;
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    fn square([x, y]: Point, side: f64) -> Polygon {
        Polygon(vec![[x, y], [x + side, y], [x + side, y + side], [x, y + side]])
    }

    #[test]
    fn a_cell_is_the_one_in_the_whole_voronoi_diagram() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..20 {
            let mut sites: Vec<Point> = (0..40)
                .map(|_| [random.random_range(-50.0..50.0), random.random_range(-50.0..50.0)])
                .collect();
            sites.extend(ring([0.0; 2], 200.0, &compass(7)));
            let vertices = sites.iter().map(|&site| site.into()).collect();
            let mesh = DelaunayTriangulation::<Point2<f64>>::bulk_load_stable(vertices).unwrap();
            let face = mesh.vertices().next().unwrap().as_voronoi_face();
            let corners: Vec<Point> =
                face.adjacent_edges().map(|edge| edge.from().position().unwrap().into()).collect();
            let (expected, cell) =
                (Polygon::hull(&corners), square([-1e3; 2], 2e3).voronoi_cell(sites[0], &sites));
            assert!((cell.area_m2() - expected.area_m2()).abs() < 1e-6);
            assert!(distance(cell.centroid(), expected.centroid()) < 1e-6);
        }
    }

    #[test]
    fn the_hull_centroid_ignores_inner_points_and_survives_lines_and_repeats() {
        let centroid = |points: &[Point]| Polygon::hull(points).centroid();
        assert!(distance(centroid(&[[0.0, 0.0], [6.0, 0.0], [0.0, 6.0], [0.1, 0.1]]), [2.0, 2.0]) < 1e-9);
        assert!(distance(centroid(&[[0.0, 0.0], [2.0, 2.0], [4.0, 4.0]]), [2.0, 2.0]) < 1e-9);
        assert!(distance(centroid(&[[3.0, 1e-300]; 4]), [3.0, 0.0]) < 1e-9);
    }

    #[test]
    fn polygons_overlap_only_where_both_have_area() {
        let shared = square([0.0; 2], 4.0).overlap(&square([2.0; 2], 4.0)).unwrap();
        assert!(distance(shared.centroid(), [3.0, 3.0]) < 1e-9);
        assert_eq!(square([0.0; 2], 1.0).overlap(&square([2.0; 2], 1.0)), None);
        assert_eq!(square([0.0; 2], 1.0).overlap(&Polygon::point([9.0; 2])), None);
    }
}
