//! A claimed place and time, in few bytes.

use geocert_schemas::{Position, Timestamp};
use serde::{Deserialize, Serialize};

use crate::verify::fusion::report::length_m;

/// About a centimetre, and the unit of most receivers.
const UNITS_A_DEGREE: f64 = 1e7;

/// Latitude and longitude.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Serialize)]
pub(super) struct Place([i32; 2]);

impl Place {
    fn position(self) -> Position {
        let [lat, lon] = self.0.map(|units| f64::from(units) / UNITS_A_DEGREE);
        Position { lat, lon }
    }

    /// Metres east and north.
    pub(super) fn offset_m(self, to: Self) -> [f32; 2] {
        self.position().offset_m(to.position()).map(|metres| metres as f32)
    }

    pub(super) fn has_zero(self) -> bool {
        self.0.contains(&0)
    }
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(super) struct Fix {
    pub(super) time: Timestamp,
    pub(super) place: Place,
    /// The error that it states, or 0.
    pub(super) accuracy_m: f32,
}

impl Fix {
    pub(super) fn new(time: Timestamp, at: Position, accuracy_m: f32) -> Self {
        let place = Place([at.lat, at.lon].map(|degrees| (degrees * UNITS_A_DEGREE) as i32));
        Self { time, place, accuracy_m }
    }

    pub(super) fn distance_m(&self, to: &Self) -> f32 {
        length_m(self.place.offset_m(to.place))
    }

    pub(super) fn is_same(&self, other: &Self) -> bool {
        (self.time, self.place) == (other.time, other.place)
    }

    /// Zero if `earlier` is not.
    pub(super) fn seconds_since(&self, earlier: Timestamp) -> f32 {
        (self.time.seconds_since(earlier) as f32).max(0.0)
    }
}
