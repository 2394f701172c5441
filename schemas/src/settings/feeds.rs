//! `[[feeds]]`: the URLs that `serve` polls.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::check::{SettingsError, within};

const MAX_FEEDS: usize = 256;
const MAX_NAME_BYTES: usize = 64;
/// Every device's outcome waits for the lateness, so a slow feed adds no more than this to it.
const MAX_DELAY_S: f64 = 300.0;

/// A URL that `geocert serve` polls for records, in any input format.
#[derive(Clone, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FeedSettings {
    /// What the metrics, the log and the console call it: letters, digits, `-` and `_`.
    pub name: String,
    /// Its `http` or `https` address. `${NAME}` stands for a variable of the environment.
    pub url: String,
    /// From the start of one poll to the next, unless the feed asks for longer.
    pub interval_s: f64,
    /// Sent to the URL's own origin, and to no other. `${NAME}` stands for a variable of the environment.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub headers: BTreeMap<String, String>,
    /// Whether its records go to the `trusted` topic, and not to `raw`.
    pub trusted: bool,
    /// Put before each device's name, to tell it from those of other feeds. By default, the feed's name and `/`.
    pub device_prefix: Option<String>,
    /// The longest that a poll may take, redirects included.
    pub timeout_s: f64,
    /// The most that an answer may hold: as it comes, unpacked, and with its new records as JSON.
    pub max_bytes: usize,
    /// The most records that an answer may hold.
    pub max_records: usize,
    /// Keeps what the feed last said across a restart. With `--data`, that folder has one by default.
    pub memory_file: Option<PathBuf>,
    /// As `--map`, such as `["device=VehicleNumber"]`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub map: Vec<String>,
    /// As `--default-device`. It takes no prefix.
    pub default_device: Option<String>,
    /// As `--timezone`.
    pub timezone: Option<String>,
    /// As `--date-order`: `dmy` or `mdy`.
    pub date_order: Option<String>,
    /// As `--decimal`: `point` or `comma`.
    pub decimal: Option<String>,
    /// As `--coordinates`: `as-written` or `swapped`.
    pub coordinates: Option<String>,
    /// As `--encoding`.
    pub encoding: Option<String>,
}

impl Default for FeedSettings {
    fn default() -> Self {
        Self {
            name: String::new(),
            url: String::new(),
            interval_s: 30.0,
            headers: BTreeMap::new(),
            trusted: false,
            device_prefix: None,
            timeout_s: 20.0,
            max_bytes: 32 << 20,
            max_records: 100_000,
            memory_file: None,
            map: Vec::new(),
            default_device: None,
            timezone: None,
            date_order: None,
            decimal: None,
            coordinates: None,
            encoding: None,
        }
    }
}

impl FeedSettings {
    pub(super) fn resolve_paths(&mut self, folder: &Path) {
        self.memory_file.iter_mut().for_each(|file| *file = folder.join(&file));
    }

    fn check(&self) -> Result<(), SettingsError> {
        let name = &self.name;
        let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
        if !is_plain || !(1..=MAX_NAME_BYTES).contains(&name.len()) {
            return Err(SettingsError::new(format_args!(
                "each feed needs a `name` of 1 to {MAX_NAME_BYTES} letters, digits, `-` and `_`, not {name:?}"
            )));
        }
        if self.url.is_empty() {
            return Err(SettingsError::new(format_args!("feed `{name}` needs a `url`")));
        }
        let key = |key| format!("feed `{name}`: {key}");
        within(&key("interval_s"), self.interval_s, 0.1..=86_400.0)?;
        within(&key("timeout_s"), self.timeout_s, 0.1..=600.0)?;
        within(&key("max_bytes"), self.max_bytes, 1..=1 << 30)?;
        within(&key("max_records"), self.max_records, 1..=10_000_000)
    }
}

/// How old a fix may be when it is polled: one interval in the feed's own server, and one until the next poll.
pub(super) fn polling_delay_s(feeds: &[FeedSettings]) -> f64 {
    feeds.iter().map(|feed| 2.0 * feed.interval_s).fold(0.0, f64::max).min(MAX_DELAY_S)
}

pub(super) fn check_feeds(feeds: &[FeedSettings]) -> Result<(), SettingsError> {
    within("the number of feeds", feeds.len(), 0..=MAX_FEEDS)?;
    let (mut names, mut files) = (BTreeSet::new(), BTreeSet::new());
    for feed @ FeedSettings { name, memory_file, .. } in feeds {
        feed.check()?;
        // A name is also that of a file, on systems that ignore its case.
        if !names.insert(name.to_ascii_lowercase()) {
            return Err(SettingsError::new(format_args!("feed `{name}` is listed twice")));
        }
        if memory_file.as_ref().is_some_and(|file| !files.insert(file)) {
            return Err(SettingsError::new(format_args!("feed `{name}` has another's `memory_file`")));
        }
    }
    Ok(())
}
