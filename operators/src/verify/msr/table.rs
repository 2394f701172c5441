//! What a sensor remembers of its neighbours' beacons.

use geocert_schemas::{DeviceKey, Position, Timestamp};
use serde::{Deserialize, Serialize};

/// What a sensor adds to its ordinary data packets.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
pub struct Beacon {
    /// The sender.
    pub device: DeviceKey,
    /// Where it claims to be.
    pub position: Position,
    /// A random number, new in every packet.
    pub nonce: u64,
}

/// A neighbour's newest beacon.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Entry {
    /// What it said.
    pub beacon: Beacon,
    /// How loudly, in dBm.
    pub rssi: f32,
    /// When.
    pub time: Timestamp,
}

/// The newest beacon of each neighbour.
#[derive(Clone, Debug)]
pub struct NeighborTable {
    /// Sorted by device.
    entries: Vec<Entry>,
    max_age_s: f64,
}

impl NeighborTable {
    /// The most neighbours that a table holds. Past it, the stale go first and then the weakest.
    pub const CAPACITY: usize = 256;

    /// An empty table, whose entries count for so long.
    pub fn new(max_age_s: f64) -> Self {
        Self { entries: Vec::new(), max_age_s }
    }

    /// Notes a beacon, unless a newer one is known or its position or strength is impossible.
    pub fn hear(&mut self, beacon: Beacon, rssi: f32, time: Timestamp) {
        if !beacon.position.is_on_earth() || !rssi.is_finite() {
            return;
        }
        let entry = Entry { beacon, rssi, time };
        match self.index_of(beacon.device) {
            Ok(index) if self.entries[index].time <= time => self.entries[index] = entry,
            Ok(_) => {}
            Err(index) => self.entries.insert(index, entry),
        }
        if self.entries.len() > Self::CAPACITY {
            let worth = |index: usize| {
                let entry = &self.entries[index];
                if self.is_fresh(entry, time) { entry.rssi } else { f32::NEG_INFINITY }
            };
            if let Some(least) = (0..self.entries.len()).min_by(|&a, &b| worth(a).total_cmp(&worth(b))) {
                self.entries.remove(least);
            }
        }
    }

    /// The entries that still count, in the order of their devices' keys.
    pub fn fresh(&self, now: Timestamp) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(move |entry| self.is_fresh(entry, now))
    }

    /// One neighbour's entry, if it still counts.
    pub fn get(&self, device: DeviceKey, now: Timestamp) -> Option<&Entry> {
        Some(&self.entries[self.index_of(device).ok()?]).filter(|entry| self.is_fresh(entry, now))
    }

    fn index_of(&self, device: DeviceKey) -> Result<usize, usize> {
        self.entries.binary_search_by_key(&device, |entry| entry.beacon.device)
    }

    fn is_fresh(&self, entry: &Entry, now: Timestamp) -> bool {
        now.seconds_since(entry.time) <= self.max_age_s
    }
}
