//! Monitors' sightings of harmful traffic, and the source that they point to.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Timestamp;

/// A monitor's first receipt of a harmful message.
#[derive(Clone, Debug, Deserialize, Eq, JsonSchema, PartialEq, Serialize)]
pub struct Sighting {
    /// The message or flood that was seen.
    pub incident: String,
    /// The graph node that saw it.
    pub monitor: String,
    /// When, by the monitor's clock.
    pub time: Timestamp,
}

impl Sighting {
    /// The most sightings that count in one incident. Of more, the earliest are kept.
    pub const MAX_PER_INCIDENT: usize = 10_000;
}

/// Where an incident most likely began.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
pub struct SourceReport {
    /// The incident.
    pub incident: String,
    /// The time of its first sighting.
    pub time: Timestamp,
    /// What kind of answer this is.
    #[serde(default)]
    pub status: SourceStatus,
    /// The best candidate, or null where the sightings name none.
    pub source: Option<String>,
    /// Every node that is taken to have started it, `source` first; at most 8.
    #[serde(default)]
    pub sources: Vec<String>,
    /// For each of `sources`, the probability that it is that very node.
    #[serde(default)]
    pub source_probabilities: Vec<f64>,
    /// Those of `sources` that it put in quarantine.
    #[serde(default)]
    pub quarantined: Vec<String>,
    /// The candidates for `source`, best first; at most 100.
    pub candidates: Vec<Candidate>,
    /// The other nodes that the monitors cannot tell from `source`; at most 100.
    #[serde(default)]
    pub tied: Vec<String>,
    /// The 90% set: the fewest candidates that hold 90% of the probability; at most 100 are named.
    #[serde(default)]
    pub credible_set: Vec<String>,
    /// The whole size of the 90% set.
    #[serde(default)]
    pub credible_set_size: u32,
    /// How many monitors' sightings were used.
    pub sightings: u32,
    /// Monitors whose time fits no flood from the likely sources, or that such a flood cannot reach;
    /// at most 100.
    #[serde(default)]
    pub suspect_monitors: Vec<String>,
    /// Monitors that are not in the graph; at most 100.
    #[serde(default)]
    pub unknown_monitors: Vec<String>,
    /// The mean delay of one hop, as set or as fitted.
    #[serde(default)]
    pub hop_delay_ms: Option<f64>,
    /// The standard deviation of that delay, as set or as fitted.
    #[serde(default)]
    pub jitter_ms: Option<f64>,
}

/// The kind of answer that an incident got. Later releases may add codes.
#[derive(
    Clone, Copy, Debug, Default, Deserialize, Eq, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Serialize,
)]
#[serde(rename_all = "snake_case")]
pub enum SourceStatus {
    /// One candidate is the most likely.
    #[default]
    Located,
    /// The monitors cannot tell the best candidates apart; `source` is one of them.
    Tied,
    /// Too few monitors saw it for their times to say anything.
    TooFewSightings,
    /// None of its monitors is in the graph.
    UnknownMonitors,
    /// Its monitors lie in unconnected parts of the graph, and no part holds most of them.
    SplitGraph,
}

impl SourceStatus {
    /// The code in JSON, tables and metrics.
    pub const fn code(self) -> &'static str {
        match self {
            Self::Located => "located",
            Self::Tied => "tied",
            Self::TooFewSightings => "too_few_sightings",
            Self::UnknownMonitors => "unknown_monitors",
            Self::SplitGraph => "split_graph",
        }
    }
}

/// A node that may be the source.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
pub struct Candidate {
    /// The node.
    pub node: String,
    /// The probability that it is the source.
    pub probability: f64,
    /// Its place, from 1. Candidates that the monitors cannot tell apart share one.
    #[serde(default)]
    pub rank: u32,
}
