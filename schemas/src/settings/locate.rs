//! `[locate]`: finding the sources of harmful traffic.

use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::check::{SettingsError, within};

/// The locate stage.
#[derive(Clone, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct LocateSettings {
    /// The network as a CSV edge list, GML or GraphML. With it, `nodes` or `learn_graph`, `run` has a locate stage.
    pub graph: Option<PathBuf>,
    /// The network as node positions: `node,x,y` in metres, or `node,lat,lon`.
    pub nodes: Option<PathBuf>,
    /// Learn the network from the neighbour lists of certified devices that stay put.
    pub learn_graph: bool,
    /// Two of `nodes` are linked when no further apart than this; `radio.range_m` if left out.
    pub range_m: Option<f64>,
    /// How the source is estimated.
    pub estimator: EstimatorName,
    /// The mean delay of one hop; fitted to each incident if left out.
    pub hop_delay_ms: Option<f64>,
    /// The standard deviation of that delay; fitted to each incident if left out.
    pub jitter_ms: Option<f64>,
    /// How likely a monitor that reports an incident is to be its source, beside any other node.
    pub monitor_weight: f64,
    /// On Kafka, an incident is answered once it has had no new sighting for this long.
    pub quiet_s: f64,
    /// On Kafka, how long an incident stays open for revised answers.
    pub memory_s: f64,
    /// On Kafka, the most incidents that are open at once.
    pub max_open_incidents: usize,
    /// How long a located source is kept out of `certified`. Zero only shows it.
    pub quarantine_s: f64,
    /// How sure of a source that takes.
    pub quarantine_probability: f64,
}

impl Default for LocateSettings {
    fn default() -> Self {
        Self {
            graph: None,
            nodes: None,
            learn_graph: false,
            range_m: None,
            estimator: EstimatorName::default(),
            hop_delay_ms: None,
            jitter_ms: None,
            monitor_weight: 0.1,
            quiet_s: 10.0,
            memory_s: 3600.0,
            max_open_incidents: 10_000,
            quarantine_s: 0.0,
            quarantine_probability: 0.9,
        }
    }
}

impl LocateSettings {
    /// Whether a network is named, in either way.
    pub fn has_graph(&self) -> bool {
        self.graph.is_some() || self.nodes.is_some()
    }

    pub(super) fn resolve_paths(&mut self, folder: &Path) {
        for path in [&mut self.graph, &mut self.nodes].into_iter().flatten() {
            *path = folder.join(&path);
        }
    }

    pub(super) fn check(&self) -> Result<(), SettingsError> {
        if self.graph.is_some() && self.nodes.is_some() {
            return Err(SettingsError::new("set locate.graph or locate.nodes, not both"));
        }
        if self.has_graph() && self.learn_graph {
            return Err(SettingsError::new(
                "locate.learn_graph takes the place of locate.graph and locate.nodes; set only one",
            ));
        }
        within("locate.quarantine_s", self.quarantine_s, 0.0..=2_592_000.0)?;
        within("locate.quarantine_probability", self.quarantine_probability, 0.5..=1.0)?;
        within("locate.range_m", self.range_m.unwrap_or(1.0), 0.001..=1e6)?;
        within("locate.hop_delay_ms", self.hop_delay_ms.unwrap_or(1.0), 0.001..=1e9)?;
        within("locate.jitter_ms", self.jitter_ms.unwrap_or(0.0), 0.0..=1e9)?;
        within("locate.monitor_weight", self.monitor_weight, 1e-9..=1.0)?;
        within("locate.quiet_s", self.quiet_s, 0.001..=86_400.0)?;
        within("locate.memory_s", self.memory_s, self.quiet_s..=2_592_000.0)?;
        within("locate.max_open_incidents", self.max_open_incidents, 1..=10_000_000)
    }
}

/// A way to estimate the source.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, JsonSchema, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum EstimatorName {
    /// A posterior from first-arrival times over all paths, robust to wrong clocks.
    #[default]
    Arrival,
    /// Pinto, Thiran and Vetterli's estimator on each candidate's breadth-first tree.
    Pinto,
}

impl EstimatorName {
    /// Every estimator.
    pub const ALL: [Self; 2] = [Self::Arrival, Self::Pinto];

    /// Its name in settings and flags.
    pub const fn code(self) -> &'static str {
        match self {
            Self::Arrival => "arrival",
            Self::Pinto => "pinto",
        }
    }
}
