//! `[output]`: what consumers receive.

use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::check::{SettingsError, within};
use super::envelope::Envelope;
use super::subscription::Subscription;
use crate::Position;

const MAX_SUBSCRIPTIONS: usize = 64;
const MAX_SUBSCRIPTION_NAME_BYTES: usize = 64;

/// Envelopes and subscriptions.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct OutputSettings {
    /// How the records of the `certified` topic are wrapped.
    pub envelope: Envelope,
    /// A file with a secret. With it, `certified` and the subscriptions get pseudonyms in place of names.
    pub pseudonym_key_file: Option<PathBuf>,
    /// The standing subscriptions, each with a topic of its own.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub subscriptions: Vec<SubscriptionSettings>,
}

/// One `[[output.subscriptions]]`. With neither `geohash` nor `polygon` it covers every place.
#[derive(Clone, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub struct SubscriptionSettings {
    /// The end of its topic's name: letters, digits, `-` and `_`.
    pub name: String,
    /// The area, as a geohash prefix.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub geohash: Option<String>,
    /// The area, as its vertices in order.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub polygon: Option<Vec<Position>>,
    /// Whether it takes only the outcomes that are both certified and reliable.
    #[serde(default = "certified_by_default")]
    pub certified: bool,
    /// How its records are wrapped.
    #[serde(default)]
    pub envelope: Envelope,
}

const fn certified_by_default() -> bool {
    true
}

impl SubscriptionSettings {
    /// The filter that it describes. This cannot fail on settings that have been checked.
    pub fn subscription(&self) -> Result<Subscription, SettingsError> {
        Subscription::new(self.geohash.as_deref(), self.polygon.as_deref(), self.certified)
            .map_err(|cause| self.error(cause))
    }

    fn error(&self, cause: impl std::fmt::Display) -> SettingsError {
        SettingsError::new(format_args!("subscription `{:.80}`: {cause}", self.name))
    }

    fn check(&self) -> Result<(), SettingsError> {
        // No dots: Kafka refuses a topic that differs from another only by `.` and `_`.
        let is_safe = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
        if !(1..=MAX_SUBSCRIPTION_NAME_BYTES).contains(&self.name.len()) || !self.name.bytes().all(is_safe) {
            return Err(self.error(format_args!(
                "its name ends a topic's, so it takes 1 to {MAX_SUBSCRIPTION_NAME_BYTES} letters, digits, `-` or `_`"
            )));
        }
        if self.geohash.is_some() && self.polygon.is_some() {
            return Err(self.error("give `geohash` or `polygon`, not both"));
        }
        self.subscription().map(drop)
    }
}

impl OutputSettings {
    pub(super) fn resolve_paths(&mut self, folder: &Path) {
        self.pseudonym_key_file = self.pseudonym_key_file.as_ref().map(|path| folder.join(path));
    }

    pub(super) fn check(&self) -> Result<(), SettingsError> {
        within("the number of output.subscriptions", self.subscriptions.len(), 0..=MAX_SUBSCRIPTIONS)?;
        for (index, subscription) in self.subscriptions.iter().enumerate() {
            subscription.check()?;
            if self.subscriptions[..index].iter().any(|earlier| earlier.name == subscription.name) {
                return Err(subscription.error("it is listed twice"));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use crate::Settings;

    const TRIANGLE: &str = "polygon = [{lat = 1, lon = 1}, {lat = 2, lon = 1}, {lat = 1, lon = 2}]";

    fn entry(name: &str, rest: &str) -> String {
        format!("[[output.subscriptions]]\nname = '{name}'\n{rest}\n")
    }

    #[test]
    fn subscriptions_are_certified_by_default_and_survive_toml() {
        let text = entry("a", TRIANGLE) + &entry("b", "geohash = 'u3'\nenvelope = 'ngsi-ld'");
        let settings = Settings::parse(&text).unwrap();
        assert!(settings.output.subscriptions[0].certified);
        assert_eq!(Settings::parse(&settings.to_toml().unwrap()).unwrap(), settings);
    }

    #[test]
    fn a_wrong_subscription_is_named() {
        for (text, words) in [
            (entry("a b", ""), "`a b`: its name"),
            (entry("a", "").repeat(2), "`a`: it is listed twice"),
            (entry("a", "geohash = 'oil'"), "`a`: `oil` is no geohash"),
            (entry("a", &format!("geohash = 'u'\n{TRIANGLE}")), "not both"),
            ((0..65).map(|n| entry(&n.to_string(), "")).collect(), "from 0 to 64"),
        ] {
            let message = Settings::parse(&text).unwrap_err().to_string();
            assert!(message.contains(words), "{message}");
        }
    }
}
