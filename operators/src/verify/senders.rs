//! The devices that a region has heard from: who repeats itself, who floods, and who stays put.

use geocert_schemas::{DeviceKey, Timestamp};
use serde::{Deserialize, Serialize};

use super::stay::Stay;
use crate::containers::prefetch::prefetch_fields;
use crate::containers::print::Likeness;
use crate::containers::recent_ids::{INLINE_IDS, RecentIds};
use crate::containers::report_count::{FloodLimit, ReportCount};
use crate::{Claim, DenseMap, versioned};

/// Enough to keep a resent message from counting twice as evidence. The classify stage, which
/// sees a device in every region, has the long memory.
const RECENT_IDS: usize = INLINE_IDS;

pub(super) enum Admission<'a> {
    New(&'a mut Stay),
    Repeat,
    Flood,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(remote = "Self")]
pub(super) struct Senders(DenseMap<DeviceKey, Sender>);

versioned!(Senders = 2, v1::Senders = 1);

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
struct Sender {
    last_time: Timestamp,
    recent_ids: RecentIds,
    reports_in_interval: ReportCount,
    stay: Stay,
}

impl Senders {
    pub(super) fn admit(&mut self, claim: &Claim, limit: FloodLimit) -> Admission<'_> {
        let (sender, print) = (self.0.or_default(claim.sender), claim.print());
        if sender.recent_ids.likeness(print, claim.time > sender.last_time) == Likeness::Repeat {
            return Admission::Repeat;
        }
        sender.recent_ids.push(print, (), RECENT_IDS);
        let last = std::mem::replace(&mut sender.last_time, claim.time);
        if sender.reports_in_interval.floods(last, claim.time, limit) {
            Admission::Flood
        } else {
            sender.stay.follow(claim.position, claim.time);
            Admission::New(&mut sender.stay)
        }
    }

    pub(super) fn has_seen(&self, claim: &Claim) -> bool {
        let likeness =
            |sender: &Sender| sender.recent_ids.likeness(claim.print(), claim.time > sender.last_time);
        self.0.get(claim.sender).map(likeness) == Some(Likeness::Repeat)
    }

    pub(super) fn stay(&mut self, device: DeviceKey) -> Option<&mut Stay> {
        self.0.get_mut(device).map(|sender| &mut sender.stay)
    }

    pub(super) fn contains(&self, device: DeviceKey) -> bool {
        self.0.get(device).is_some()
    }

    pub(super) fn warm(&self, device: DeviceKey) {
        self.0
            .guess(device)
            .into_iter()
            .for_each(|sender| prefetch_fields!(sender => reports_in_interval, stay));
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn erase(&mut self, device: DeviceKey) {
        self.0.remove(device);
    }

    pub(super) fn expire(&mut self, oldest: Timestamp) {
        self.0.retain(|sender| sender.last_time >= oldest);
    }
}

mod v1 {
    use geocert_schemas::{DeviceKey, Timestamp};

    #[derive(serde::Deserialize)]
    pub(super) struct Senders(pub(super) Vec<(DeviceKey, Sender)>);

    #[derive(serde::Deserialize)]
    pub(super) struct Sender {
        pub(super) last_time: Timestamp,
        /// Zero marks an empty place.
        pub(super) recent_ids: [u64; 3],
        pub(super) reports_in_interval: u16,
    }
}

impl From<v1::Senders> for Senders {
    fn from(v1::Senders(senders): v1::Senders) -> Self {
        let sender = |v1::Sender { last_time, recent_ids, reports_in_interval }| Sender {
            last_time,
            recent_ids: RecentIds::of_stored_ids(
                recent_ids.into_iter().filter(|&hash| hash != 0).map(|hash| (hash, ())),
            ),
            reports_in_interval: ReportCount(reports_in_interval),
            stay: Stay::default(),
        };
        Self(senders.into_iter().map(|(device, old)| (device, sender(old))).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_still_knows_its_repeats_and_its_count() {
        let claim = |id: &str| Claim { id: id.into(), sender: DeviceKey(7), ..Claim::default() };
        let limit = FloodLimit { interval_s: 60.0, max_reports: 3 };
        let hashes = [DeviceKey::of("new").0, DeviceKey::of("old").0, 0];
        let stored = (1_u8, vec![(DeviceKey(7), Timestamp::default(), hashes, 2_u16)]);
        let bytes = bincode::serde::encode_to_vec(stored, bincode::config::standard()).unwrap();
        let (mut senders, _): (Senders, _) =
            bincode::serde::decode_from_slice(&bytes, bincode::config::standard()).unwrap();
        assert!(matches!(senders.admit(&claim("old"), limit), Admission::Repeat));
        assert!(matches!(senders.admit(&claim("third"), limit), Admission::New(_)));
        assert!(matches!(senders.admit(&claim("fourth"), limit), Admission::Flood));
        assert_eq!(["old", "new"].map(|id| senders.has_seen(&claim(id))), [false, true]);
    }
}
