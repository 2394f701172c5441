//! What a device publishes.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Attributes, Name, Position, Readings, Signed, Timestamp};

/// A device's report: where it claims to be, what it measured, and its evidence.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
pub struct Notification {
    /// Unique among the device's notifications. Derived from the content when left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<String>")]
    pub id: Option<Name>,
    /// The sender.
    #[schemars(with = "String")]
    pub device: Name,
    /// When, by the device's clock.
    pub time: Timestamp,
    /// Claimed degrees north. A device that sends `gateways` may leave the position out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lat: Option<f64>,
    /// Claimed degrees east.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lon: Option<f64>,
    /// The error radius that the device's GPS reports, in metres.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub accuracy_m: Option<f32>,
    /// What it measured.
    #[serde(default, skip_serializing_if = "Readings::is_empty")]
    pub readings: Readings,
    /// Free metadata, passed on untouched.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub attributes: Option<Attributes>,
    /// The random number in the device's own beacons.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub nonce: Option<u64>,
    /// The devices heard just before `time`. An empty list says that it listened and heard nobody.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub neighbors: Option<Vec<Neighbor>>,
    /// The fixed receivers that heard this message; the first is its access broker. Counts only on trusted input.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub gateways: Vec<GatewayReception>,
    /// The replies to its location poll.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub poll: Vec<PollReply>,
    /// Whether the device's own poll decided this position. Counts only on trusted input.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub poll_decided: Option<bool>,
    /// Set by the readers if it came as a compact JWS. It is no part of its JSON.
    #[serde(skip)]
    pub signed: Option<Box<Signed>>,
}

impl Notification {
    /// The claimed position, if both coordinates are there.
    pub fn position(&self) -> Option<Position> {
        Some(Position { lat: self.lat?, lon: self.lon? })
    }

    /// The compact JWS that it was read from, unless it has been given another sender since.
    #[inline]
    pub fn token(&self) -> Option<&str> {
        self.signed.as_ref().filter(|signed| signed.device == self.device).map(|signed| &*signed.token)
    }
}

/// A device whose beacon the sender heard.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
pub struct Neighbor {
    /// The device that was heard.
    #[schemars(with = "String")]
    pub device: Name,
    /// Received signal strength in dBm.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rssi: Option<f32>,
    /// The random number in its beacon.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub nonce: Option<u64>,
}

/// A gateway's receipt of the message.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
pub struct GatewayReception {
    /// The gateway, as the settings name it.
    #[schemars(with = "String")]
    pub id: Name,
    /// Received signal strength in dBm.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rssi: Option<f32>,
    /// The gateway's own degrees north, for one that the settings do not list.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lat: Option<f64>,
    /// The gateway's own degrees east.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lon: Option<f64>,
}

/// A neighbour's answer to "where are we?".
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
pub struct PollReply {
    /// The device that answered.
    #[schemars(with = "String")]
    pub device: Name,
    /// Its degrees north.
    pub lat: f64,
    /// Its degrees east.
    pub lon: f64,
}
