//! Sectors: the areas within which true readings agree.

use geocert_schemas::{METRES_PER_DEGREE, Name, Position, Settings};

use crate::{Cell, Grid};

/// Square blocks of cells. A sector goes by its south-western cell.
#[derive(Clone, Copy, Debug)]
pub struct SectorGrid {
    cells: Grid,
    side_cells: i32,
    is_square: bool,
}

impl SectorGrid {
    /// The sectors that the settings describe.
    pub fn new(settings: &Settings) -> Self {
        Self {
            cells: Grid::new(&settings.area),
            side_cells: settings.trust.sector_cells.max(1).into(),
            is_square: settings.area.grid().is_some(),
        }
    }

    /// The sector that holds a position.
    pub fn sector(&self, at: Position) -> Cell {
        self.sector_of(self.cells.cell(at))
    }

    #[inline]
    pub(super) fn sector_of(&self, cell @ Cell { x, y }: Cell) -> Cell {
        if self.side_cells == 1 {
            return cell;
        }
        let first = |index: i32| index.saturating_sub(index.rem_euclid(self.side_cells));
        Cell { x: first(x), y: first(y) }
    }

    /// The sector's name: that of its south-western cell in outcomes.
    pub fn name(&self, sector: Cell) -> Name {
        self.cells.name(sector)
    }

    /// The sector's column and row, counted in sectors.
    pub fn index(&self, sector: Cell) -> [i32; 2] {
        [sector.x, sector.y].map(|index| index.div_euclid(self.side_cells))
    }

    /// The sector's width and height on the ground.
    pub fn size_m(&self, sector: Cell) -> [f64; 2] {
        let [height, width] = self.cells.cell_degrees().map(|degrees| degrees * f64::from(self.side_cells));
        [width * self.cells.centre(sector).metres_per_degree_lon(), height * METRES_PER_DEGREE]
    }

    /// How far one cell of a sector can be from another, along either axis.
    pub(super) fn border_m(&self) -> f64 {
        let [height, width] = self.cells.cell_degrees();
        let side_degrees = if self.is_square { height } else { height.max(width) };
        f64::from(self.side_cells - 1) * side_degrees * METRES_PER_DEGREE
    }
}
