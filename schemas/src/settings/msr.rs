//! `[msr]`: the shared-region proof.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::check::SettingsError;

/// The `msr` strategy.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct MsrSettings {}

impl MsrSettings {
    pub(super) fn check(&self) -> Result<(), SettingsError> {
        Ok(())
    }
}
