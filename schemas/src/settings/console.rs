//! `[console]`: what the console's map is drawn on.

use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::check::SettingsError;

/// The streets under the console's map. Without any, the page loads nothing from elsewhere and draws a grid.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ConsoleSettings {
    /// An OpenStreetMap extract (`.osm.pbf`) to draw the streets from, with no network.
    pub streets: Option<PathBuf>,
    /// Or the raster tiles that the browser is to load, such as `https://tiles.example.org/{z}/{x}/{y}.png`.
    pub tile_url: Option<String>,
    /// The credit that the tiles' provider asks for, as plain text.
    pub tile_attribution: Option<String>,
}

impl ConsoleSettings {
    /// The scheme, host and port of `tile_url`, if they are plain enough to stand in a header.
    #[doc(hidden)]
    pub fn tile_origin(&self) -> Option<&str> {
        let url = self.tile_url.as_deref()?;
        let (host, path) = url.strip_prefix("https://").or(url.strip_prefix("http://"))?.split_once('/')?;
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b".-:".contains(&byte);
        (!host.is_empty() && host.bytes().all(is_plain)).then(|| &url[..url.len() - path.len() - 1])
    }

    pub(super) fn check(&self) -> Result<(), SettingsError> {
        let Some(url) = &self.tile_url else { return Ok(()) };
        // The URL may hold a key, so no message quotes it.
        let fault = if self.streets.is_some() {
            "set console.streets or console.tile_url, not both"
        } else if self.tile_origin().is_none() {
            "console.tile_url must start with http:// or https:// and one host's name, with no user and no {s}"
        } else if !["{z}", "{x}", "{y}"].iter().all(|part| url.contains(part)) {
            "console.tile_url must hold {z}, {x} and {y}"
        } else {
            return Ok(());
        };
        Err(SettingsError::new(fault))
    }

    pub(super) fn resolve_paths(&mut self, folder: &Path) {
        self.streets = self.streets.as_ref().map(|path| folder.join(path));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tile_url_has_a_plain_origin_and_all_three_numbers() {
        let tiles = |url: &str| ConsoleSettings { tile_url: Some(url.into()), ..ConsoleSettings::default() };
        let good = tiles("https://tiles.example:8443/{z}/{x}/{y}.png?key=1");
        assert_eq!((good.check(), good.tile_origin()), (Ok(()), Some("https://tiles.example:8443")));
        for (url, words) in [
            ("https://{s}.tiles.example/{z}/{x}/{y}", "one host's name"),
            ("https://tiles.example; script-src */{z}/{x}/{y}", "one host's name"),
            ("tiles/{z}/{x}/{y}", "http://"),
            ("https://tiles.example/{z}/{x}", "{y}"),
        ] {
            assert!(tiles(url).check().unwrap_err().to_string().contains(words), "{url}");
        }
    }
}
