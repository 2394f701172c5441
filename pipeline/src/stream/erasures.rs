//! The requests to forget a device that the clock has been told of.
//!
//! It sends each on once, when every input partition has been read to the request's time. The erasure then
//! lands behind all the claims that came before it.

use std::collections::BTreeMap;

use geocert_operators::identity::HISTORY_S;
use geocert_schemas::{DeviceKey, Timestamp};
use serde::{Deserialize, Serialize};

use crate::stored::records::{Erasure, Progress};

/// Each with whether it has been sent. The registry tells of one again and again, for as long as it has it.
#[derive(Debug, Default, Deserialize, Serialize)]
pub(super) struct Erasures(BTreeMap<Erasure, bool>);

impl Erasures {
    /// Returns the keys that are now to be erased, in order.
    pub(super) fn take(&mut self, progress: &Progress, read_to: Timestamp) -> Vec<DeviceKey> {
        // One that is this much older than a request that was sent has been sent too, and is let go.
        let horizon = self.sent_to().minus_s(HISTORY_S);
        self.0.retain(|erasure, is_sent| erasure.time >= horizon || !*is_sent);
        for erasure in progress.erasures.iter().filter(|erasure| erasure.time >= horizon) {
            self.0.entry(*erasure).or_default();
        }
        let due = self.0.iter_mut().filter(|(erasure, is_sent)| !**is_sent && erasure.time <= read_to);
        let mut keys = Vec::new();
        for (erasure, is_sent) in due {
            keys.extend(erasure.keys);
            *is_sent = true;
        }
        keys.sort_unstable();
        keys.dedup();
        keys
    }

    /// The time of the latest that has been sent.
    pub(super) fn sent_to(&self) -> Timestamp {
        self.0.iter().rfind(|(_, is_sent)| **is_sent).map_or(Timestamp::MIN, |(erasure, _)| erasure.time)
    }
}
