//! A device's jumps as format 1 stored them, when only certified claims were followed.

use geocert_schemas::{Position, Timestamp};
use serde::Deserialize;

use super::Course;
use super::fix::Fix;
use super::route::Route;

/// Format 1 withheld certificates for 60 intervals, and stored no interval. This is that at the default.
const WITHHELD_S: f64 = 3600.0;

#[derive(Deserialize)]
pub(super) struct Trail {
    certified: Option<Step>,
    /// The latest claim since a jump, with the region that can clear it; and the time of the jump.
    suspect: Option<(Step, Timestamp)>,
}

#[derive(Deserialize)]
struct Step {
    time: Timestamp,
    position: Position,
    region: u64,
}

impl From<Trail> for Course {
    fn from(Trail { certified, suspect }: Trail) -> Self {
        let route = |step: &Step, is_false: bool| {
            let mut route = Route::new(Fix::new(step.time, step.position, 0.0));
            route.is_false = is_false;
            if !is_false {
                route.certify(true);
            }
            route
        };
        let believed = certified.as_ref().map(|step| route(step, false));
        match suspect {
            Some((step, jumped)) => Self {
                current: Some(route(&step, true)),
                other: believed.map(Box::new),
                other_to: jumped.plus_s(WITHHELD_S),
                withheld_to: jumped.plus_s(WITHHELD_S),
                home: step.region,
                ..Self::default()
            },
            None => {
                Self { current: believed, home: certified.map_or(0, |step| step.region), ..Self::default() }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use bincode::config::standard;
    use bincode::serde::{decode_from_slice, encode_to_vec};

    use super::*;

    #[test]
    fn a_jump_is_still_held_against_the_place_that_was_certified() {
        let step =
            |second, lat, region: u64| (Timestamp::from_seconds(second), Position { lat, lon: 9.0 }, region);
        let stored =
            (1_u8, Some(step(60, 45.0, 7)), Some((step(180, 46.0, 7), Timestamp::from_seconds(120))));
        let (course, _): (Course, _) =
            decode_from_slice(&encode_to_vec(stored, standard()).unwrap(), standard()).unwrap();
        let (current, other) = (course.current.unwrap(), course.other.unwrap());
        assert!(current.is_false && other.is_certified && !other.is_false);
        assert_eq!(current.last.distance_m(&other.last).round(), 111_195.0);
        assert_eq!((course.home, course.withheld_to), (7, Timestamp::from_seconds(3720)));
    }
}
