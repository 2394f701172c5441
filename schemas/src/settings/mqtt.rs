//! `[mqtt]`.

use std::path::Path;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::check::SettingsError;

/// `[mqtt]`.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct MqttSettings {}

impl MqttSettings {
    pub(super) fn check(&self) -> Result<(), SettingsError> {
        Ok(())
    }

    pub(super) fn resolve_paths(&mut self, _folder: &Path) {}
}
