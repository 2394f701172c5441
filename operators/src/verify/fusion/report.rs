//! What a region keeps of a notification: where, when, and whom it heard.

use std::num::NonZeroU32;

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
        (time.micros().wrapping_sub(self.time.micros()) as f32).abs() * 1e-6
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

/// The first 40 bits of a device's key, which are enough to tell a region's devices apart.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
pub(super) struct ShortKey(pub(super) u64);

impl ShortKey {
    pub(super) fn of(device: DeviceKey) -> Self {
        Self(device.0 >> 24)
    }
}

/// A nonce folded into 17 bits.
pub(super) type Nonce = Option<NonZeroU32>;

fn folded(nonce: Option<u64>) -> Nonce {
    NonZeroU32::new((nonce? % 131_071) as u32 + 1)
}

/// One entry of a list, packed: the lists are most of a region's memory.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(super) struct Listed(u64);

impl Listed {
    /// The weakest signal that is told apart, which also stands for an unknown one.
    pub(super) const WEAKEST_DB: u8 = 127;

    fn new(device: DeviceKey, nonce: Option<u64>, rssi: Option<f32>) -> Self {
        let weakness_db =
            rssi.filter(|&rssi| rssi < 0.0).map_or(u8::MAX, |rssi| -rssi as u8).min(Self::WEAKEST_DB);
        Self(
            ShortKey::of(device).0 << 24
                | u64::from(folded(nonce).map_or(0, NonZeroU32::get)) << 7
                | u64::from(weakness_db),
        )
    }

    pub(super) fn device(self) -> ShortKey {
        ShortKey(self.0 >> 24)
    }

    pub(super) fn nonce(self) -> Nonce {
        NonZeroU32::new((self.0 >> 7) as u32 & 0x1_ffff)
    }

    /// Decibels below 0 dBm.
    pub(super) fn weakness_db(self) -> u8 {
        self.0 as u8 & Self::WEAKEST_DB
    }
}

/// The entry for a device in a list that is in the order of its keys.
pub(super) fn listing(list: &[Listed], device: ShortKey) -> Option<Listed> {
    let is_before = |listed: &Listed| listed.device() < device;
    let index = if list.len() <= 16 {
        list.iter().filter(|listed| is_before(listed)).count()
    } else {
        list.partition_point(is_before)
    };
    list.get(index).copied().filter(|listed| listed.device() == device)
}

impl Report {
    /// Takes the neighbour list out of the claim. Whoever answered its poll was heard too.
    pub(super) fn take_from(claim: &mut Claim, place: Waypoint, is_anchor: bool, is_pinned: bool) -> Self {
        let listened = claim.neighbors.is_some();
        let list = claim.neighbors.as_mut().map(std::mem::take).unwrap_or_default();
        let mut heard: Vec<_> =
            list.iter().map(|heard| Listed::new(heard.device, heard.nonce, heard.rssi)).collect();
        if !claim.poll().is_empty() {
            heard.extend(claim.poll().iter().map(|&(device, _)| Listed::new(device, None, None)));
            heard.sort_by_key(|listed| listed.device());
            heard.dedup_by_key(|listed| listed.device());
        }
        Self { place, nonce: folded(claim.nonce), is_anchor, is_pinned, listened, heard: heard.into() }
    }
}
