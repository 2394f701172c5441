//! Regions: geohash prefixes that own whole cells, and the unit of parallel verification.

use geocert_schemas::{METRES_PER_DEGREE, Position, Settings};
use smallvec::SmallVec;

use crate::grid::floor;
use crate::{Cell, Grid};

/// A region is at least this many times as tall as a device's reach, which keeps copies few.
const HEIGHT_IN_REACHES: f64 = 8.0;
/// Copies go at most this many regions each way. Only polar claims, or tiny regions, meet it.
const MAX_COPY_STEPS: i32 = 3;
/// An area is 156 km tall. Stored state depends on this.
const AREA_PRECISION: u8 = 3;

#[derive(Clone, Debug)]
pub(super) struct Regions {
    cells: Grid,
    regions: Grid,
    border_m: f64,
}

impl Regions {
    /// Regions that are told of every claim within `border_m` of a cell that they own, and of
    /// every claim in a cell that touches one.
    pub(super) fn new(settings: &Settings, border_m: f64) -> Self {
        Self { cells: Grid::new(&settings.area), regions: Grid::geohash(precision(settings)), border_m }
    }

    /// The same for areas.
    pub(super) fn areas(settings: &Settings, border_m: f64) -> Self {
        Self { regions: Grid::geohash(AREA_PRECISION), ..Self::new(settings, border_m) }
    }

    pub(super) fn owner(&self, cell: Cell) -> u64 {
        self.regions.cell(self.cells.centre(cell)).key()
    }

    /// The other regions that need a copy of a claim in this cell.
    pub(super) fn bordering(&self, cell: Cell) -> SmallVec<[u64; 4]> {
        let centre = self.cells.centre(cell);
        let home = self.regions.cell(centre);
        let middle = self.regions.centre(home);
        let ([cell_lat, cell_lon], [region_lat, region_lon]) =
            (self.cells.cell_degrees(), self.regions.cell_degrees());
        // The slack covers rounding, so that a cell's direct neighbours are always reached.
        let reach_lat = 1.01 * cell_lat + self.border_m / METRES_PER_DEGREE;
        let reach_lon = 1.01 * cell_lon + self.border_m / centre.metres_per_degree_lon().max(1.0);
        let steps = |offset: f64, reach: f64, size: f64| {
            let step = |degrees: f64| floor(degrees / size + 0.5).clamp(-MAX_COPY_STEPS, MAX_COPY_STEPS);
            step(offset - reach)..=step(offset + reach)
        };
        let Position { lat, lon } = centre;
        let mut others = SmallVec::new();
        let is_far_inside = |offset: f64, reach: f64, size: f64| offset.abs() + reach < 0.499 * size;
        if is_far_inside(lat - middle.lat, reach_lat, region_lat)
            && is_far_inside(lon - middle.lon, reach_lon, region_lon)
        {
            return others;
        }
        for north in steps(lat - middle.lat, reach_lat, region_lat) {
            for east in steps(lon - middle.lon, reach_lon, region_lon).filter(|&east| (east, north) != (0, 0))
            {
                others.push(self.regions.step(home, east, north).key());
            }
        }
        others
    }
}

/// Characters in a region's geohash: as set, or the finest that keeps border copies few.
pub(super) fn precision(settings: &Settings) -> u8 {
    let Settings { area, radio, devices, .. } = settings;
    area.region_precision.unwrap_or_else(|| {
        let height_m = |grid: Grid| grid.cell_degrees()[0] * METRES_PER_DEGREE;
        let reach_m = height_m(Grid::new(area))
            + radio.range_m
            + 2.0 * devices.max_speed_mps * devices.report_interval_s;
        (1..=5)
            .rev()
            .find(|&chars| height_m(Grid::geohash(chars)) >= HEIGHT_IN_REACHES * reach_m)
            .unwrap_or(1)
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 4000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_claim_reaches_the_owner_of_every_place_within_the_border(
            lat in -70.0..70.0, lon in prop_oneof![-179.0..179.0, 179.99..180.0], east in -280.0..280.0, north in -280.0..280.0, square: bool,
        ) {
            let here = Position { lat, lon };
            let mut settings = Settings::default();
            settings.area.origin = (square && lon < 179.0).then(|| here.moved_m([-4321.0, 1234.0]));
            let regions = Regions::new(&settings, 400.0);
            let (cell, near) = (regions.cells.cell(here), regions.cells.cell(here.moved_m([east, north])));
            let copies = regions.bordering(cell);
            prop_assert!(!copies.contains(&regions.owner(cell)));
            for other in [near, regions.cells.step(cell, 1, 1), regions.cells.step(cell, -1, -1)] {
                prop_assert!(regions.owner(other) == regions.owner(cell) || copies.contains(&regions.owner(other)));
            }
        }
    }
}
