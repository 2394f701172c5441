//! The stable codes that say why a reading is not believed.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Name;

/// The readings that are not believed, by name.
pub type Doubts = BTreeMap<Name, Doubt>;

/// Why a reading is not believed. Later releases may add codes.
// Inner records hold these by position: add new ones at the end.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Doubt {
    /// Trusted participants or proven devices in its sector say otherwise.
    Contradicted,
    /// It is what a sudden crowd says that has too few trusted participants in it.
    SuspectCrowd,
    /// Too many of the device's earlier readings were false.
    PoorRecord,
    /// The registry bans the device, or has it in quarantine.
    Barred,
    /// It lies far from what the neighbouring stations read, and is no part of a shift.
    Spike,
    /// It and those before it lie to one side of what the neighbouring stations read.
    Shifted,
    /// It has not changed at all while the neighbouring stations' readings have.
    Stuck,
    /// It hardly follows the swings of the neighbouring stations' readings.
    Indoor,
}

impl Doubt {
    /// Every one, in the order of their discriminants.
    pub const ALL: &[Self] = &[
        Self::Contradicted,
        Self::SuspectCrowd,
        Self::PoorRecord,
        Self::Barred,
        Self::Spike,
        Self::Shifted,
        Self::Stuck,
        Self::Indoor,
    ];

    /// The code in JSON and tables.
    pub const fn code(self) -> &'static str {
        match self {
            Self::Contradicted => "contradicted",
            Self::SuspectCrowd => "suspect_crowd",
            Self::PoorRecord => "poor_record",
            Self::Barred => "barred",
            Self::Spike => "spike",
            Self::Shifted => "shifted",
            Self::Stuck => "stuck",
            Self::Indoor => "indoor",
        }
    }
}
