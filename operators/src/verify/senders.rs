//! The devices that a region has heard from: who repeats itself, and who floods.

use geocert_schemas::{DeviceKey, Timestamp};
use serde::{Deserialize, Serialize};

use crate::classify::id_hash;
use crate::prefetch::prefetch;
use crate::{Claim, DenseMap};

/// Enough to keep a resent message from counting twice as evidence. The classify stage, which
/// sees a device in every region, has the long memory.
const RECENT_IDS: usize = 3;

pub(super) enum Admission {
    New,
    Repeat,
    Flood,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(super) struct Senders(DenseMap<DeviceKey, Sender>);

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
struct Sender {
    last_time: Timestamp,
    recent_ids: [u64; RECENT_IDS],
    reports_in_interval: u16,
}

impl Senders {
    pub(super) fn admit(&mut self, claim: &Claim, interval_s: f64, max_reports: u16) -> Admission {
        let sender = self.0.or_default(claim.sender);
        let id = id_hash(&claim.id);
        if sender.recent_ids.contains(&id) {
            return Admission::Repeat;
        }
        sender.recent_ids.rotate_right(1);
        sender.recent_ids[0] = id;
        if sender.last_time < claim.time.floor_s(interval_s) {
            sender.reports_in_interval = 0;
        }
        sender.last_time = claim.time;
        sender.reports_in_interval = sender.reports_in_interval.saturating_add(1);
        if sender.reports_in_interval > max_reports { Admission::Flood } else { Admission::New }
    }

    pub(super) fn has_seen(&self, claim: &Claim) -> bool {
        self.0.get(claim.sender).is_some_and(|sender| sender.recent_ids.contains(&id_hash(&claim.id)))
    }

    pub(super) fn contains(&self, device: DeviceKey) -> bool {
        self.0.get(device).is_some()
    }

    pub(super) fn warm(&self, device: DeviceKey) {
        self.0.guess(device).into_iter().for_each(|sender| prefetch(&sender.reports_in_interval));
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn expire(&mut self, oldest: Timestamp) {
        self.0.retain(|sender| sender.last_time >= oldest);
    }
}
