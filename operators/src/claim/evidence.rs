//! What gateways and polls say of a claim.

use geocert_schemas::{DeviceKey, Position};
use serde::{Deserialize, Serialize};

use crate::containers::pack::pack_fields;

/// Evidence from gateways and polls.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
pub struct RareEvidence {
    /// See [`Claim::gateways`](crate::Claim::gateways).
    pub gateways: Vec<Reception>,
    /// Whether the first of `gateways` was the first in the notification too.
    pub access_known: bool,
    /// See [`Claim::fix`](crate::Claim::fix).
    pub fix: Option<Fix>,
    /// Whether the gateways supplied the position, because the device claimed none.
    pub placed_by_gateways: bool,
    /// See [`Claim::poll`](crate::Claim::poll).
    pub poll: Vec<(DeviceKey, Position)>,
    /// The device's own word on its poll, from trusted input.
    pub poll_decided: Option<bool>,
}

/// A known gateway's receipt of a message.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
pub struct Reception {
    /// The key of the gateway's id.
    pub gateway: DeviceKey,
    /// Where it stands.
    pub position: Position,
    /// How far it hears; `None` for a gateway that only the message describes.
    pub range_m: Option<f64>,
    /// Signal strength in dBm.
    pub rssi: Option<f32>,
}

/// Where the gateways place a device.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
pub struct Fix {
    /// The best estimate.
    pub position: Position,
    /// The root mean square error expected of it.
    pub error_m: f64,
    /// The natural log of how much likelier the signals are if the claim is true than if it is
    /// out by more than the tolerance. Zero when nothing was claimed.
    pub claim_log_ratio: f64,
}

pack_fields!(RareEvidence { gateways, access_known, fix, placed_by_gateways, poll, poll_decided });
pack_fields!(Reception { gateway, position, range_m, rssi });
pack_fields!(Fix { position, error_m, claim_log_ratio });

impl RareEvidence {
    /// So it is if all that came was gateways whose places are not known.
    pub(super) fn is_empty(&self) -> bool {
        self.gateways.is_empty() && self.poll.is_empty() && self.poll_decided.is_none()
    }
}
