//! `[locate]`: finding the sources of harmful traffic.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::check::SettingsError;
use std::path::{Path, PathBuf};

/// The locate stage.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct LocateSettings {
    /// The graph of the network. With it, `run` has a locate stage.
    pub graph: Option<PathBuf>,
}

impl LocateSettings {
    pub(super) fn resolve_paths(&mut self, folder: &Path) {
        self.graph = self.graph.take().map(|path| folder.join(path));
    }

    pub(super) fn check(&self) -> Result<(), SettingsError> {
        Ok(())
    }
}
