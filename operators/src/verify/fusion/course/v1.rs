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
