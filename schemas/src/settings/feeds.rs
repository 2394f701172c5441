//! `[[feeds]]`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::check::SettingsError;

/// `[[feeds]]`.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FeedSettings {}

pub(super) fn check_feeds(_feeds: &[FeedSettings]) -> Result<(), SettingsError> {
    Ok(())
}
