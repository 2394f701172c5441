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

/// Where an incident most likely began.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
pub struct SourceReport {
    /// The incident.
    pub incident: String,
    /// The time of its first sighting.
    pub time: Timestamp,
    /// The best candidate, or null where the sightings name none.
    pub source: Option<String>,
    /// The candidates, best first.
    pub candidates: Vec<Candidate>,
    /// How many monitors' sightings were used.
    pub sightings: u32,
}

/// A node that may be the source.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
pub struct Candidate {
    /// The node.
    pub node: String,
    /// The probability that it is the source.
    pub probability: f64,
}
