//! Joins the watermarks that a partition is sent.

use std::collections::BTreeMap;

use geocert_operators::versioned;
use geocert_schemas::Timestamp;
use serde::{Deserialize, Serialize};

use crate::stored::records::Mark;

/// The marks of all of a partition's senders. The slowest decides.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(remote = "Self")]
pub(super) struct Marks {
    by_sender: BTreeMap<i32, (Timestamp, u64)>,
    senders: i32,
    flushed: u64,
}

versioned!(Marks = 1);

impl Marks {
    /// Takes a mark. Returns the watermark of all senders, and whether all now ask for a flush.
    pub(super) fn note(&mut self, mark: Mark) -> (Timestamp, bool) {
        let known = self.by_sender.entry(mark.sender).or_insert((Timestamp::MIN, 0));
        *known = (known.0.max(mark.watermark), known.1.max(mark.flush));
        // The sightings topic may gain or lose partitions, so the latest count stands.
        self.senders = mark.senders;
        self.by_sender.retain(|&sender, _| sender < mark.senders);
        let slowest = self.by_sender.values().copied().reduce(|a, b| (a.0.min(b.0), a.1.min(b.1)));
        let Some((watermark, flush)) = slowest.filter(|_| self.by_sender.len() >= self.senders as usize)
        else {
            return (Timestamp::MIN, false);
        };
        let is_new = flush > self.flushed;
        self.flushed = self.flushed.max(flush);
        (watermark, is_new)
    }

    pub(super) fn flushed(&self) -> u64 {
        self.flushed
    }
}
