//! What a region knows of one device.

use geocert_schemas::Timestamp;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::report::{Nonce, Report, ShortKey};
use super::track::Tracks;

/// The weight of a device's latest list in its record of slander.
const SLANDER_LEARNING_RATE: f32 = 0.3;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(super) struct Device {
    /// Oldest first.
    pub(super) reports: SmallVec<[Report; 3]>,
    pub(super) tracks: Tracks,
    /// Who heard it before being credible. Their word counts once they are.
    pub(super) early_witnesses: Vec<EarlyWitness>,
    /// The share of its recent lists that named far, credible devices.
    pub(super) slander: f32,
    /// When it last reported.
    pub(super) seen: Timestamp,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(super) struct EarlyWitness {
    pub(super) device: ShortKey,
    pub(super) time: Timestamp,
    /// When the track that it spoke for began.
    pub(super) track: Timestamp,
}

impl Device {
    /// The reports dated after `after`.
    pub(super) fn reports_after(&self, after: Timestamp) -> &[Report] {
        let reports = &self.reports[..];
        let is_before = |report: &Report| report.place.time <= after;
        &reports[if reports.len() <= 4 {
            reports.iter().filter(|report| is_before(report)).count()
        } else {
            reports.partition_point(is_before)
        }..]
    }

    pub(super) fn note_list(&mut self, slanders: bool) {
        self.slander += SLANDER_LEARNING_RATE * (f32::from(slanders) - self.slander);
    }

    pub(super) fn forget_reports(&mut self, up_to: Timestamp) {
        let stale = self.reports.len() - self.reports_after(up_to).len();
        self.reports.drain(..stale);
    }

    /// Whether a nonce heard at `time` is that of the report before or after; `None` if there is no telling.
    pub(super) fn owns(&self, nonce: Nonce, time: Timestamp, since: Timestamp) -> Option<bool> {
        nonce?;
        let reports = self.reports_after(since);
        let next = reports.partition_point(|report| report.place.time < time);
        let around = reports.get(next.saturating_sub(1)..reports.len().min(next + 1))?;
        let is_owned = around.iter().any(|report| report.nonce == nonce);
        (is_owned || around.len() == 2 && around.iter().all(|report| report.nonce.is_some()))
            .then_some(is_owned)
    }
}
