//! What geocert says of one notification.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::StrategyName;
use crate::{Attributes, Doubts, Name, Position, Readings, Reasons, Timestamp};

/// A notification without its evidence, with the verdicts on its location and its reading.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
pub struct Outcome {
    /// The notification's id.
    #[schemars(with = "String")]
    pub id: Name,
    /// The sender.
    #[schemars(with = "String")]
    pub device: Name,
    /// When, by the device's clock.
    pub time: Timestamp,
    /// Degrees north: as claimed, or where a poll or the gateways placed it.
    pub lat: f64,
    /// Degrees east.
    pub lon: f64,
    /// What it measured.
    #[serde(default, skip_serializing_if = "Readings::is_empty")]
    pub readings: Readings,
    /// The notification's metadata.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub attributes: Option<Attributes>,
    /// The cell: `column:row` on a square grid, else a geohash.
    #[schemars(with = "String")]
    pub cell: Name,
    /// The position as a geohash of nine characters.
    #[schemars(with = "String")]
    pub geohash: Name,
    /// The original position, if a poll moved it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub claimed: Option<Position>,
    /// The location certificate: true exactly when `verdict` is `certified`.
    pub certified: bool,
    /// The verdict on the location.
    pub verdict: Verdict,
    /// The strategy that decided.
    pub strategy: StrategyName,
    /// Why, weightiest first.
    #[schemars(with = "Vec<crate::Reason>")]
    pub reasons: Reasons,
    /// How likely the claim is to be true, from 0 to 1, where the strategy weighs evidence.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub confidence: Option<f64>,
    /// How many witnesses spoke for and against it. They are never named.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub witnesses: Option<Witnesses>,
    /// Where gateway ranging places the device.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub estimate: Option<Position>,
    /// Whether every reading that is judged is believed. Judged apart from the location.
    pub reliable: bool,
    /// The device's trust, from 0 to 1.
    pub trust: f64,
    /// Whether its signature proved that it came from its device.
    #[serde(default)]
    pub authenticated: bool,
    /// Each reading that is not believed, with why.
    #[serde(default, skip_serializing_if = "Doubts::is_empty")]
    #[schemars(with = "std::collections::BTreeMap<String, crate::Doubt>")]
    pub doubts: Doubts,
}

impl Outcome {
    /// Where the outcome stands.
    pub fn position(&self) -> Position {
        Position { lat: self.lat, lon: self.lon }
    }

    /// Whether it belongs on the `certified` topic.
    pub fn is_certified_and_reliable(&self) -> bool {
        self.certified && self.reliable
    }
}

/// The verdict on a claimed location.
#[derive(
    Clone, Copy, Debug, Default, Deserialize, Eq, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Serialize,
)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    /// The evidence bears the claim out.
    Certified,
    /// The evidence says that the device was elsewhere.
    Refuted,
    /// There is too little evidence.
    #[default]
    Unverified,
}

impl Verdict {
    /// Every verdict, in the order of their discriminants.
    pub const ALL: [Self; 3] = [Self::Certified, Self::Refuted, Self::Unverified];

    /// The name in JSON, tables and metrics.
    pub const fn code(self) -> &'static str {
        match self {
            Self::Certified => "certified",
            Self::Refuted => "refuted",
            Self::Unverified => "unverified",
        }
    }
}

/// Counts of the devices and gateways whose evidence was weighed.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, JsonSchema, PartialEq, Serialize)]
pub struct Witnesses {
    /// Those that bear the claim out.
    pub supporting: u16,
    /// Those that speak against it.
    pub opposing: u16,
}
