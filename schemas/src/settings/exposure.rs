//! `[exposure]`: how exactly the network can place a device.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::check::{SettingsError, within};

/// The localisation algorithm that the network is taken to run.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, JsonSchema, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum LocaliserName {
    /// The Voronoi cell, among virtual nodes, in which trilateration falls.
    #[default]
    Ghost,
    /// Least-squares trilateration alone.
    Trilateration,
    /// The nodes' centroid, the nearer ones weighing more.
    Centroid,
}

impl LocaliserName {
    /// Every localiser.
    pub const ALL: [Self; 3] = [Self::Ghost, Self::Trilateration, Self::Centroid];

    /// Its name in the settings.
    pub const fn code(self) -> &'static str {
        match self {
            Self::Ghost => "ghost",
            Self::Trilateration => "trilateration",
            Self::Centroid => "centroid",
        }
    }
}

/// Which list of a notification holds the network's fixed nodes.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, JsonSchema, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum NodeList {
    /// `gateways`, or `neighbors` in a notification that has no gateways.
    #[default]
    Auto,
    /// Only `gateways`.
    Gateways,
    /// Only `neighbors`.
    Neighbors,
}

/// `geocert exposure`, and the exposure stage.
#[derive(Clone, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct ExposureSettings {
    /// Whether `run` has an exposure stage.
    pub enabled: bool,
    /// The algorithm that is emulated.
    pub localiser: LocaliserName,
    /// Where the fixed nodes are listed.
    pub nodes: NodeList,
    /// Ghost's virtual nodes on each circle.
    pub virtual_nodes: usize,
    /// The most rows of the scenario matrix that one fix emulates.
    pub max_scenarios: usize,
    /// The part of a range's standard deviation that does not grow with distance, such as GPS error.
    pub range_error_m: f64,
    /// How long a device remembers a node that it no longer hears.
    pub node_memory_s: f64,
}

impl Default for ExposureSettings {
    fn default() -> Self {
        Self {
            enabled: false,
            localiser: LocaliserName::default(),
            nodes: NodeList::default(),
            virtual_nodes: 30,
            max_scenarios: 64,
            range_error_m: 5.0,
            node_memory_s: 3600.0,
        }
    }
}

impl ExposureSettings {
    pub(super) fn check(&self) -> Result<(), SettingsError> {
        within("exposure.virtual_nodes", self.virtual_nodes, 4..=120)?;
        within("exposure.max_scenarios", self.max_scenarios, 2..=1024)?;
        within("exposure.range_error_m", self.range_error_m, 0.01..=10_000.0)?;
        within("exposure.node_memory_s", self.node_memory_s, 1.0..=2_592_000.0)
    }
}
