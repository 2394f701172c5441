//! Errors in the settings, worded for the person who wrote the file.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::ops::RangeInclusive;

use super::Settings;
use crate::Position;

/// The settings cannot be used.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct SettingsError(String);

impl SettingsError {
    /// An error with this message.
    pub fn new(message: impl Display) -> Self {
        Self(message.to_string())
    }
}

pub(super) fn within<T: Display + PartialOrd>(
    key: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<(), SettingsError> {
    if range.contains(&value) {
        return Ok(());
    }
    Err(SettingsError(format!("{key} is {value}, but must be from {} to {}", range.start(), range.end())))
}

/// Checks that each named place is on the Earth and named once.
pub(super) fn places<'a>(
    what: &str,
    places: impl Iterator<Item = (&'a str, Position)>,
) -> Result<(), SettingsError> {
    let mut seen = BTreeSet::new();
    for (name, position) in places {
        if !position.is_on_earth() {
            return Err(SettingsError(format!(
                "{what} `{name}` is at {}, {}, which is not on the Earth",
                position.lat, position.lon
            )));
        }
        if !seen.insert(name) {
            return Err(SettingsError(format!("{what} `{name}` is listed twice")));
        }
    }
    Ok(())
}

pub(super) fn explain(error: &toml::de::Error, text: &str) -> SettingsError {
    let line =
        error.span().map_or(0, |span| text.bytes().take(span.start).filter(|&byte| byte == b'\n').count())
            + 1;
    let message = error.message().trim();
    SettingsError(format!("line {line}: {}", unknown_key(message).unwrap_or_else(|| message.to_owned())))
}

/// Rewords serde's "unknown field `x`, expected one of `a`, `b`".
fn unknown_key(message: &str) -> Option<String> {
    let mut quoted = message.strip_prefix("unknown field ")?.split('`').skip(1).step_by(2);
    let key = quoted.next()?;
    if let Some(section) = section_of(key) {
        return Some(format!("unknown key `{key}`; it belongs under `[{section}]`"));
    }
    let nearest =
        quoted.max_by(|a, b| strsim::jaro_winkler(key, a).total_cmp(&strsim::jaro_winkler(key, b)))?;
    Some(format!("unknown key `{key}`; the nearest known one is `{nearest}`"))
}

fn section_of(key: &str) -> Option<String> {
    let defaults = toml::Table::try_from(Settings::default()).ok()?;
    defaults.into_iter().find(|(_, section)| section.get(key).is_some()).map(|(name, _)| name)
}
