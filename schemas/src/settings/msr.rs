//! `[msr]`: the shared-region proof.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::check::{SettingsError, within};

/// How a claimant's token is compared with its verifier's.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, JsonSchema, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum MsrMode {
    /// Both must have heard the same neighbours, as in the paper. One lost beacon fails the proof.
    Exact,
    /// The claimant may miss as many neighbours as loss and shadowing explain.
    #[default]
    Tolerant,
}

/// What becomes of a claim that no shared neighbour bears on.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, JsonSchema, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum EmptyRegion {
    /// It passes on the ranged distance alone, as in the paper.
    Accept,
    /// It stays unverified.
    #[default]
    Reject,
}

/// The `msr` strategy, and the same proof between two sensors.
#[derive(Clone, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct MsrSettings {
    /// How tokens are compared.
    pub mode: MsrMode,
    /// What becomes of a claim that no shared neighbour bears on.
    pub empty_region: EmptyRegion,
    /// The share of beacons that are lost within range, for the tolerant mode.
    pub beacon_loss: f64,
    /// The share of honest exchanges that noise may fail: half in the D-filter, half in the tolerant token.
    pub false_rejection: f64,
    /// How far the distance between two honest positions may be from the true one.
    pub position_error_m: f64,
}

impl Default for MsrSettings {
    fn default() -> Self {
        Self {
            mode: MsrMode::default(),
            empty_region: EmptyRegion::default(),
            beacon_loss: 0.1,
            false_rejection: 0.05,
            position_error_m: 0.0,
        }
    }
}

impl MsrSettings {
    pub(super) fn check(&self) -> Result<(), SettingsError> {
        within("msr.beacon_loss", self.beacon_loss, 0.0..=0.9)?;
        within("msr.false_rejection", self.false_rejection, 0.000_001..=0.5)?;
        within("msr.position_error_m", self.position_error_m, 0.0..=10_000.0)
    }
}
