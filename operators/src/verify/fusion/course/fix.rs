//! A claimed place and time, in few bytes.

use geocert_schemas::{Position, Timestamp};
use serde::{Deserialize, Serialize};

/// About a centimetre, and the unit of most receivers.
const UNITS_A_DEGREE: f64 = 1e7;

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(super) struct Fix {
    pub(super) time: Timestamp,
    lat_lon: [i32; 2],
    /// The error that it states, or 0.
    pub(super) accuracy_m: f32,
}

impl Fix {
    pub(super) fn new(time: Timestamp, at: Position, accuracy_m: Option<f32>) -> Self {
        let lat_lon = [at.lat, at.lon].map(|degrees| (degrees * UNITS_A_DEGREE) as i32);
        Self { time, lat_lon, accuracy_m: accuracy_m.unwrap_or(0.0) }
    }

    fn position(&self) -> Position {
        let [lat, lon] = self.lat_lon.map(|units| f64::from(units) / UNITS_A_DEGREE);
        Position { lat, lon }
    }

    /// Metres east and north.
    pub(super) fn offset_m(&self, to: &Self) -> [f32; 2] {
        self.position().offset_m(to.position()).map(|metres| metres as f32)
    }

    pub(super) fn distance_m(&self, to: &Self) -> f32 {
        length_m(self.offset_m(to))
    }

    /// Zero if `earlier` is not.
    pub(super) fn seconds_since(&self, earlier: Timestamp) -> f32 {
        (self.time.seconds_since(earlier) as f32).max(0.0)
    }

    pub(super) fn repeats(&self, other: &Self) -> bool {
        self.lat_lon == other.lat_lon
    }

    pub(super) fn has_zero(&self) -> bool {
        self.lat_lon.contains(&0)
    }
}

pub(super) fn length_m([east, north]: [f32; 2]) -> f32 {
    (east * east + north * north).sqrt()
}
