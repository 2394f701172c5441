//! `[area]`: cells and regions.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::check::{SettingsError, within};
use crate::Position;

/// The cell size when a grid has an origin and nothing else.
const DEFAULT_CELL_M: f64 = 100.0;

/// How the ground is divided.
#[derive(Clone, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct AreaSettings {
    /// The corner of a square grid. Without it, cells are geohashes.
    pub origin: Option<Position>,
    /// The side of the grid's cells; 100 if left out. Needs `origin`.
    pub cell_m: Option<f64>,
    /// Characters in a geohash cell, when there is no grid.
    pub geohash_precision: u8,
    /// Characters in the geohash prefix of a region, the unit of parallel work. Left out, it follows from range and speed.
    pub region_precision: Option<u8>,
}

impl Default for AreaSettings {
    fn default() -> Self {
        Self { origin: None, cell_m: None, geohash_precision: 7, region_precision: None }
    }
}

impl AreaSettings {
    /// The square grid's origin and cell side in metres, if there is one.
    pub fn grid(&self) -> Option<(Position, f64)> {
        Some((self.origin?, self.cell_m.unwrap_or(DEFAULT_CELL_M)))
    }

    pub(super) fn check(&self) -> Result<(), SettingsError> {
        if let Some((origin, cell_m)) = self.grid() {
            within("area.origin.lat", origin.lat, -89.0..=89.0)?;
            within("area.origin.lon", origin.lon, -180.0..=180.0)?;
            within("area.cell_m", cell_m, 1.0..=100_000.0)?;
        } else if self.cell_m.is_some() {
            return Err(SettingsError::new(
                "area.cell_m needs area.origin; for geohash cells set area.geohash_precision",
            ));
        }
        within("area.geohash_precision", self.geohash_precision, 4..=9)?;
        self.region_precision.map_or(Ok(()), |precision| within("area.region_precision", precision, 1..=7))
    }
}
