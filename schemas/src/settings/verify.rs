//! `[verify]`: how locations are checked.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::check::{SettingsError, within};
use crate::records::StrategyName;

/// Which claims register their device in a cell, for `cls` and `nls`.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, JsonSchema, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Registration {
    /// Every claim.
    #[default]
    All,
    /// Only certified claims, once the warm-up is over, as in the fog paper.
    Certified,
}

/// The location check.
#[derive(Clone, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct VerifySettings {
    /// The strategy that decides.
    pub strategy: StrategyName,
    /// A claim further than this from the truth must not be certified.
    pub tolerance_m: f64,
    /// For `fusion`: how often a device close by goes unheard, until a region has learned its radio.
    pub beacon_loss: f64,
    /// Which claims register their device in a cell.
    pub register: Registration,
    /// With `register = "certified"`, how long every claim registers after a region wakes; 1.5 report intervals if left out.
    pub warm_up_s: Option<f64>,
}

impl Default for VerifySettings {
    fn default() -> Self {
        Self {
            strategy: StrategyName::default(),
            tolerance_m: 300.0,
            beacon_loss: 0.15,
            register: Registration::All,
            warm_up_s: None,
        }
    }
}

impl VerifySettings {
    pub(super) fn check(&self) -> Result<(), SettingsError> {
        within("verify.tolerance_m", self.tolerance_m, 1.0..=1e6)?;
        within("verify.beacon_loss", self.beacon_loss, 0.01..=1.0)?;
        within("verify.warm_up_s", self.warm_up_s.unwrap_or(0.0), 0.0..=1e6)
    }
}
