//! What a gateway should hear from a given place.

use std::f64::consts::LN_10;

use geocert_schemas::settings::{PathLoss, ShadowMap};

/// No receiver is steadier than this, and a likelihood of no width cannot be integrated.
const MIN_SPREAD_DB: f64 = 1.0;

/// The signal that a path loss predicts at one distance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Signal {
    /// The mean strength in dBm.
    pub rssi: f64,
    /// Its standard deviation.
    pub spread_db: f64,
    /// The share of the power that is the transmitter's, and not the receiver's noise.
    pub share: f64,
}

impl Signal {
    /// The signal at this distance. Under a metre it is that at one metre.
    pub fn at(path_loss: &PathLoss, distance_m: f64) -> Self {
        let decibels = |ratio: f64| 10.0 / LN_10 * libm::log(ratio);
        let mut rssi = path_loss.rssi_at_1m - path_loss.exponent * decibels(distance_m.max(1.0));
        if let Some(far) = path_loss.breakpoint.filter(|far| distance_m > far.distance_m) {
            rssi -= (far.exponent - path_loss.exponent) * decibels(distance_m / far.distance_m);
        }
        let Some(floor) = path_loss.noise_floor else {
            return Self { rssi, spread_db: path_loss.shadowing_db.max(MIN_SPREAD_DB), share: 1.0 };
        };
        let over_floor = libm::exp((rssi - floor.rssi) * LN_10 / 10.0);
        let share = over_floor / (1.0 + over_floor);
        let spread_db = floor.spread_db + share * (path_loss.shadowing_db - floor.spread_db);
        Self { rssi: floor.rssi + decibels(1.0 + over_floor), spread_db: spread_db.max(MIN_SPREAD_DB), share }
    }
}

/// A [`ShadowMap`] ready for look-ups.
#[derive(Debug)]
pub(super) struct Shadows {
    /// The map without its rows.
    frame: ShadowMap,
    width: usize,
    letters: Box<[u8]>,
}

impl Shadows {
    pub(super) fn new(map: &ShadowMap) -> Self {
        let rows = map.rows.split_ascii_whitespace();
        Self {
            frame: ShadowMap { rows: String::new(), ..*map },
            width: rows.clone().next().map_or(0, str::len),
            letters: rows.flat_map(str::bytes).collect(),
        }
    }

    /// Corrects the signal from a place so far east and north of the gateway, by bilinear interpolation.
    pub(super) fn correct(&self, signal: &mut Signal, [east_m, north_m]: [f64; 2]) {
        let x = (east_m - self.frame.east_m) / self.frame.spacing_m;
        let y = (self.frame.north_m - north_m) / self.frame.spacing_m;
        if !(0.0..self.width as f64).contains(&x) || !(0.0..self.letters.len() as f64).contains(&y) {
            return;
        }
        let (column, row) = (x as usize, y as usize);
        let (right, down) = (x - column as f64, y - row as f64);
        let (mut steps, mut surveyed) = (0.0, 0.0);
        for (row, row_weight) in [(row, 1.0 - down), (row + 1, down)] {
            for (column, column_weight) in [(column, 1.0 - right), (column + 1, right)] {
                let letter = self.letters.get(row * self.width + column).filter(|_| column < self.width);
                if let Some(here) = letter.copied().and_then(ShadowMap::steps) {
                    steps += row_weight * column_weight * f64::from(here);
                    surveyed += row_weight * column_weight;
                }
            }
        }
        signal.rssi += steps * self.frame.step_db;
        signal.spread_db *= 1.0 - surveyed * (1.0 - self.frame.unexplained);
    }
}
