//! `[http]`: the limits of the HTTP service.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::check::SettingsError;

/// The HTTP service.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct HttpSettings {}

impl HttpSettings {
    pub(super) fn check(&self) -> Result<(), SettingsError> {
        Ok(())
    }
}
