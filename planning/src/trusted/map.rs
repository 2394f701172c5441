//! Likelihood from a map, whichever kind the file holds.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use geocert_operators::trust::SectorGrid;
use geocert_schemas::Settings;

use super::image::Bitmap;
use super::{Likelihood, PlanError, Roads, roads};

/// How a map is divided and read.
#[derive(Clone, Copy, Debug)]
pub struct MapOptions {
    /// The columns and rows of sectors in an image.
    pub grid: [u32; 2],
    /// The roads that count in an OpenStreetMap extract.
    pub roads: Roads,
}

/// Reads a PNG or Netpbm image, by its black pixels, or an `.osm.pbf` extract, by its length of road.
pub fn read_map(path: &Path, options: MapOptions, settings: &Settings) -> Result<Likelihood, PlanError> {
    read(path, options, settings).map_err(|problem| PlanError::file(path, problem))
}

fn read(path: &Path, options: MapOptions, settings: &Settings) -> Result<Likelihood, String> {
    let mut file = BufReader::new(File::open(path).map_err(|error| error.to_string())?);
    match file.fill_buf().map_err(|error| error.to_string())? {
        [0x89, b'P', b'N', b'G', ..] => Bitmap::from_png(file)?.likelihood(options.grid),
        [b'P', b'1'..=b'6', ..] => Bitmap::from_netpbm(file)?.likelihood(options.grid),
        start if start.windows(9).take(64).any(|word| word == b"OSMHeader") => {
            roads::read(path, options.roads, SectorGrid::new(settings))
        }
        [b'<', ..] => Err("it is XML; export a picture as PNG, or convert an extract to .osm.pbf".to_owned()),
        _ => Err("it is not a PNG, PBM, PGM or PPM image, nor an .osm.pbf extract".to_owned()),
    }
}
