//! `[mqtt]`: the broker that `serve` subscribes and publishes to.

use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::check::{SettingsError, within};

const MAX_SUBSCRIPTIONS: usize = 64;

/// An MQTT broker, what is taken from it and what is sent to it.
#[derive(Clone, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct MqttSettings {
    /// `mqtt://HOST[:PORT]`, or `mqtts://HOST[:PORT]` for TLS.
    pub url: String,
    /// The name under which the broker keeps the subscriptions and their messages. No other client may have it.
    /// `GEOCERT_MQTT_CLIENT_ID` outranks it.
    pub client_id: String,
    /// The user to log in as.
    pub username: Option<String>,
    /// That user's password. `GEOCERT_MQTT_PASSWORD` outranks it.
    pub password: Option<String>,
    /// A file that holds the password instead.
    pub password_file: Option<PathBuf>,
    /// The authorities that may vouch for the broker, as PEM; the system's if left out.
    pub ca_file: Option<PathBuf>,
    /// A client certificate, as PEM.
    pub cert_file: Option<PathBuf>,
    /// That certificate's private key, as PEM.
    pub key_file: Option<PathBuf>,
    /// The largest payload that is taken or published.
    pub max_message_bytes: usize,
    /// The topic under which certified outcomes go out, with one more level for each character of the geohash.
    /// None go out if it is left out.
    pub publish: Option<String>,
    /// What to take in. A message belongs to the first that matches its topic.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub subscriptions: Vec<MqttSubscription>,
}

/// One `[[mqtt.subscriptions]]`.
#[derive(Clone, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct MqttSubscription {
    /// A topic filter, which may have `+` and `#`, and `$share/GROUP/` in front.
    pub topic: String,
    /// Whether only gateways and trusted participants can publish there. Otherwise it is raw input.
    #[serde(default)]
    pub trusted: bool,
    /// The levels of the topic, counted from 1, that name the device whatever the payload says. Under `owntracks/`
    /// they are 2 and 3 if left out.
    pub device_levels: Option<Vec<usize>>,
}

impl Default for MqttSettings {
    fn default() -> Self {
        Self {
            url: "mqtt://localhost".to_owned(),
            client_id: "geocert".to_owned(),
            username: None,
            password: None,
            password_file: None,
            ca_file: None,
            cert_file: None,
            key_file: None,
            max_message_bytes: 1 << 20,
            publish: None,
            subscriptions: Vec::new(),
        }
    }
}

impl MqttSettings {
    /// The URL, the topics and the files are checked by the process that connects.
    pub(super) fn check(&self) -> Result<(), SettingsError> {
        within("mqtt.max_message_bytes", self.max_message_bytes, 1024..=64 << 20)?;
        within("the number of mqtt.subscriptions", self.subscriptions.len(), 0..=MAX_SUBSCRIPTIONS)?;
        let mistake = if self.subscriptions.is_empty() && self.publish.is_none() {
            "[mqtt] has nothing to do: give it `publish`, or add [[mqtt.subscriptions]]"
        } else if self.password.is_some() && self.password_file.is_some() {
            "give mqtt.password or mqtt.password_file, not both"
        } else if self.cert_file.is_some() != self.key_file.is_some() {
            "mqtt.cert_file and mqtt.key_file go together"
        } else {
            return Ok(());
        };
        Err(SettingsError::new(mistake))
    }

    pub(super) fn resolve_paths(&mut self, folder: &Path) {
        let paths = [&mut self.password_file, &mut self.ca_file, &mut self.cert_file, &mut self.key_file];
        for path in paths.into_iter().flatten() {
            *path = folder.join(&path);
        }
    }
}
