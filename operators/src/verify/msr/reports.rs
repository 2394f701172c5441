//! What a region remembers for the `msr` strategy: recent reports, and who heard whom.

use geocert_schemas::{DeviceKey, Position, Timestamp};
use serde::{Deserialize, Serialize};

use crate::{Claim, Heard, Map, versioned};

/// The most entries of a list that serve as witnesses. Lists are sorted by key, so in a crowd
/// every verifier samples the same devices.
pub(super) const MAX_WITNESSES: usize = 64;
/// The most verifiers of one claim, and the most that are noted for a device in one slot.
pub(super) const MAX_VERIFIERS: usize = 8;
/// The most recent nonces that are kept for a device.
const MAX_NONCES: usize = 64;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(remote = "Self")]
pub(in crate::verify) struct Reports {
    tracks: Map<DeviceKey, Track>,
    hearings: Map<DeviceKey, Vec<Hearing>>,
}

versioned!(Reports = 1);

/// One device's reports, at most one a slot, and the nonces that it published. Oldest first.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(super) struct Track {
    reports: Vec<Report>,
    nonces: Vec<(Timestamp, u64)>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub(super) struct Report {
    pub(super) time: Timestamp,
    pub(super) position: Position,
    /// The start of its list.
    pub(super) heard: Vec<Heard>,
}

/// A report that lists a device.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(super) struct Hearing {
    pub(super) time: Timestamp,
    pub(super) by: DeviceKey,
    pub(super) rssi: Option<f32>,
}

impl Reports {
    /// Notes a claim. Time is cut into slots, and each slot takes only so much, so that neither a
    /// crowd nor a chatty device can push out the evidence of another moment.
    pub(super) fn note(&mut self, claim: &Claim, slot_s: f64) {
        let (time, slot) = (claim.time, claim.time.floor_s(slot_s));
        let track = self.tracks.entry(claim.sender).or_default();
        if let Some(nonce) = claim.nonce {
            track.nonces.retain(|&(_, known)| known != nonce);
            track.nonces.drain(..track.nonces.len().saturating_sub(MAX_NONCES - 1));
            track.nonces.push((time, nonce));
        }
        let list = claim.neighbors.as_deref().unwrap_or_default();
        if let Some(last) = track.reports.last().filter(|last| last.time >= slot) {
            if list.is_empty() || !last.heard.is_empty() {
                return;
            }
            track.reports.pop();
        }
        let heard = list.iter().take(MAX_WITNESSES).copied().collect();
        track.reports.push(Report { time, position: claim.position, heard });
        for heard in list {
            let hearings = self.hearings.entry(heard.device).or_default();
            if hearings.iter().rev().nth(MAX_VERIFIERS - 1).is_none_or(|earlier| earlier.time < slot) {
                hearings.push(Hearing { time, by: claim.sender, rssi: heard.rssi });
            }
        }
    }

    pub(super) fn track(&self, device: DeviceKey) -> Option<&Track> {
        self.tracks.get(&device)
    }

    pub(super) fn hearings(&self, device: DeviceKey) -> &[Hearing] {
        self.hearings.get(&device).map_or(&[], Vec::as_slice)
    }

    pub(super) fn erase(&mut self, device: DeviceKey) {
        self.hearings.remove(&device);
        if self.tracks.remove(&device).is_some() {
            self.hearings.values_mut().for_each(|hearings| hearings.retain(|hearing| hearing.by != device));
        }
    }

    pub(super) fn expire(&mut self, oldest: Timestamp) {
        self.tracks.retain(|_, track| {
            track.reports.retain(|report| report.time >= oldest);
            track.nonces.retain(|&(time, _)| time >= oldest);
            !track.reports.is_empty() || !track.nonces.is_empty()
        });
        self.hearings.retain(|_, hearings| {
            hearings.retain(|hearing| hearing.time >= oldest);
            !hearings.is_empty()
        });
    }
}

impl Track {
    /// The report nearest in time, if one is within `window_s`.
    pub(super) fn nearest(&self, time: Timestamp, window_s: f64) -> Option<&Report> {
        let nearest = self.reports.iter().min_by_key(|report| report.time.micros().abs_diff(time.micros()));
        nearest.filter(|report| report.time.seconds_since(time).abs() <= window_s)
    }

    /// Whether the device has published this nonce since then; `None` if it has published none.
    pub(super) fn published(&self, nonce: Option<u64>, since: Timestamp) -> Option<bool> {
        let mut recent = self.nonces.iter().filter(|&&(time, _)| time >= since).peekable();
        recent.peek()?;
        Some(recent.any(|&(_, known)| Some(known) == nonce))
    }
}
