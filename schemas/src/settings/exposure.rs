//! `[exposure]`: how exactly the network can place a device.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::check::SettingsError;

/// The exposure stage.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct ExposureSettings {
    /// Whether `run` has an exposure stage.
    pub enabled: bool,
}

impl ExposureSettings {
    pub(super) fn check(&self) -> Result<(), SettingsError> {
        Ok(())
    }
}
