//! The flags that say how to read notifications.

use geocert_schemas::input::Options;

/// `--map`, `--timezone` and their kin.
#[derive(clap::Args, Debug)]
pub struct InputFlags {}

impl InputFlags {
    pub fn options(&self) -> anyhow::Result<Options> {
        Ok(Options::default())
    }
}
