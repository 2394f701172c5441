//! `[output]`: what consumers receive.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::check::SettingsError;

/// Envelopes and subscriptions.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct OutputSettings {}

impl OutputSettings {
    pub(super) fn check(&self) -> Result<(), SettingsError> {
        Ok(())
    }
}
