//! The algorithms that a network might use to place a device. A new one needs a file here, a
//! [`LocaliserName`] and a line in [`chosen`].

mod centroid;
mod ghost;
mod trilateration;

use geocert_schemas::Settings;
use geocert_schemas::settings::LocaliserName;

use super::circles::Circle;
use super::geometry::Polygon;

/// One guess at the network's layout: a row of the scenario matrix.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scenario<'a> {
    /// Each node in range with its measured range, nearest first. Never empty.
    pub(super) heard: &'a [Circle],
    pub(super) silent: &'a Silent,
}

/// The reach of the nodes nearby that did not hear the device.
#[derive(Debug, Default)]
pub(super) struct Silent {
    pub(super) black: Vec<Circle>,
    /// Both sides of each.
    pub(super) grey: Vec<Circle>,
}

/// How a network places a device. It is never told where the device really is.
pub(super) trait Localiser: std::fmt::Debug + Send + Sync {
    /// The areas or points in which the network would look; at least one.
    fn locate(&self, scenario: Scenario<'_>) -> Vec<Polygon>;
}

pub(super) fn chosen(settings: &Settings) -> Box<dyn Localiser> {
    match settings.exposure.localiser {
        LocaliserName::Ghost => Box::new(ghost::Ghost::new(settings)),
        LocaliserName::Trilateration => Box::new(trilateration::Trilateration::new(settings)),
        LocaliserName::Centroid => Box::new(centroid::Centroid),
    }
}
