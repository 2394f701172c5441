//! What a region keeps of a notification: where, when, and whom it heard.

use geocert_schemas::{DeviceKey, Timestamp};
use serde::{Deserialize, Serialize};

use super::model::Model;
use crate::Claim;

/// Metres east and north of the region's origin.
pub(super) type Point = [f32; 2];

pub(super) fn distance_m(a: Point, b: Point) -> f32 {
    let [east, north] = [a[0] - b[0], a[1] - b[1]];
    (east * east + north * north).sqrt()
}

/// A claimed place at one instant.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(super) struct Waypoint {
    pub(super) time: Timestamp,
    pub(super) at: Point,
    /// How far off the fix may honestly be.
    pub(super) slack_m: f32,
}

impl Waypoint {
    pub(super) fn seconds_to(&self, time: Timestamp) -> f32 {
        time.micros().saturating_sub(self.time.micros()).saturating_abs() as f32 * 1e-6
    }

    /// How far from it an honest fix at the other's time may be.
    pub(super) fn reach_m(&self, other: &Self, model: &Model) -> f32 {
        model.speed_mps * self.seconds_to(other.time) + self.slack_m.max(other.slack_m)
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub(super) struct Report {
    pub(super) place: Waypoint,
    pub(super) nonce: Nonce,
    /// Whether a trusted participant sent it.
    pub(super) is_anchor: bool,
    /// Whether it was offered to the map of witnesses.
    pub(super) is_pinned: bool,
    /// Whether it has a neighbour list, without which its silence means nothing.
    pub(super) listened: bool,
    /// In the order of their keys.
    pub(super) heard: Box<[Listed]>,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(super) struct Listed {
    pub(super) device: DeviceKey,
    pub(super) nonce: Nonce,
    /// Decibels below 0 dBm; the most there is if unknown.
    pub(super) weakness_db: u8,
}

/// A nonce folded into 32 bits.
pub(super) type Nonce = Option<std::num::NonZeroU32>;

fn folded(nonce: Option<u64>) -> Nonce {
    nonce.map(|nonce| {
        std::num::NonZeroU32::new((nonce ^ nonce >> 32) as u32).unwrap_or(std::num::NonZeroU32::MAX)
    })
}

impl Report {
    /// Takes the neighbour list out of the claim. Whoever answered its poll was heard too.
    pub(super) fn take_from(claim: &mut Claim, place: Waypoint, is_anchor: bool, is_pinned: bool) -> Self {
        let listened = claim.neighbors.is_some();
        let list = claim.neighbors.as_mut().map(std::mem::take).unwrap_or_default();
        let weakness_db =
            |rssi: Option<f32>| rssi.filter(|&rssi| rssi < 0.0).map_or(u8::MAX, |rssi| -rssi as u8);
        let mut heard: Vec<_> = (list.iter())
            .map(|heard| Listed {
                device: heard.device,
                nonce: folded(heard.nonce),
                weakness_db: weakness_db(heard.rssi),
            })
            .collect();
        if !claim.poll().is_empty() {
            heard.extend(claim.poll().iter().map(|&(device, _)| Listed {
                device,
                nonce: None,
                weakness_db: u8::MAX,
            }));
            heard.sort_by_key(|listed| listed.device);
            heard.dedup_by_key(|listed| listed.device);
        }
        Self { place, nonce: folded(claim.nonce), is_anchor, is_pinned, listened, heard: heard.into() }
    }

    pub(super) fn listing(&self, device: DeviceKey) -> Option<&Listed> {
        self.heard.binary_search_by_key(&device, |listed| listed.device).ok().map(|index| &self.heard[index])
    }
}
