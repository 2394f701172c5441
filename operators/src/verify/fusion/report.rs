//! What a region keeps of a notification: where, when, and whom it heard.

use std::num::NonZeroU32;

use geocert_schemas::{DeviceKey, Timestamp};
use serde::{Deserialize, Serialize};

/// Metres east and north of the region's origin.
pub(super) type Point = [f32; 2];

pub(super) fn distance_m(a: Point, b: Point) -> f32 {
    length_m([a[0] - b[0], a[1] - b[1]])
}

pub(super) fn length_m([east, north]: [f32; 2]) -> f32 {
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

    /// How far the device went to the next, less what the error of a fix explains.
    #[inline]
    pub(super) fn travel_m(&self, next: &Self) -> f32 {
        let [east, north] = [next.at[0] - self.at[0], next.at[1] - self.at[1]];
        (east * east + north * north - 3.0 * next.slack_m * next.slack_m).max(0.0).sqrt()
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Report<'a> {
    pub(super) place: Waypoint,
    pub(super) nonce: Nonce,
    /// Whether a trusted participant sent it.
    pub(super) is_anchor: bool,
    /// Whether it has a neighbour list, without which its silence means nothing.
    pub(super) listened: bool,
    pub(super) heard: List<'a>,
}

/// The first 40 bits of a device's key, which are enough to tell a region's devices apart.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
pub(super) struct ShortKey(pub(super) u64);

impl ShortKey {
    /// Stands in for a device that has been erased.
    pub(super) const NOBODY: Self = Self(0);

    pub(super) fn of(device: DeviceKey) -> Self {
        Self(device.0 >> 24)
    }
}

/// A nonce folded into 17 bits.
pub(super) type Nonce = Option<NonZeroU32>;

pub(super) fn folded(nonce: Option<u64>) -> Nonce {
    NonZeroU32::new((nonce? % 131_071) as u32 + 1)
}

/// One entry of a list, packed: the lists are most of a region's memory. Its lowest 7 bits are not read.
#[derive(Clone, Copy, Debug)]
pub(super) struct Listed(pub(super) u64);

impl Listed {
    #[inline]
    pub(super) fn new(device: DeviceKey, nonce: Option<u64>) -> Self {
        Self(ShortKey::of(device).0 << 24 | u64::from(folded(nonce).map_or(0, NonZeroU32::get)) << 7)
    }

    pub(super) fn device(self) -> ShortKey {
        ShortKey(self.0 >> 24)
    }

    pub(super) fn nonce(self) -> Nonce {
        NonZeroU32::new((self.0 >> 7) as u32 & 0x1_ffff)
    }
}

/// Whom a device heard: [`Listed`] entries, in the order of their keys.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct List<'a>(pub(super) &'a [u64]);

impl List<'_> {
    pub(super) fn len(self) -> usize {
        self.0.len()
    }

    pub(super) fn has_nonces(self) -> bool {
        self.0.iter().any(|&entry| Listed(entry).nonce().is_some())
    }

    /// The search takes no branch on what it reads, since none could be predicted.
    #[inline(always)]
    fn position(self, device: ShortKey) -> usize {
        self.0.partition_point(|&entry| entry < device.0 << 24)
    }

    #[inline(always)]
    pub(super) fn find(self, device: ShortKey) -> Option<Listed> {
        self.0.get(self.position(device)).copied().map(Listed).filter(|listed| listed.device() == device)
    }

    /// Every entry, from where this device would stand and round to there again.
    pub(super) fn round_from(self, device: ShortKey) -> impl Iterator<Item = Listed> {
        let start = self.position(device);
        (start..start + self.len())
            .map(move |index| Listed(self.0[if index < self.len() { index } else { index - self.len() }]))
    }
}
