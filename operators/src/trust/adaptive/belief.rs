//! What a sector's witnesses say of a reading.

use std::collections::VecDeque;

use geocert_schemas::{DeviceKey, Timestamp};
use serde::{Deserialize, Serialize};

use crate::containers::prefetch::{prefetch, prefetch_all};
use crate::trust::check::Report;
use crate::trust::value::{Scale, Value};

/// The proven devices that a sector remembers. Older ones would hardly move the belief.
const MAX_WITNESSES: usize = 6;
/// The trusted readings that a sector knows of ahead of their turn.
const MAX_COMING: usize = 64;
/// Even a trusted reading is sometimes not the sector's, as when it is taken at the edge.
const TRUSTED_CREDIT: f32 = 0.999;
/// The support of a reading about which nothing is known.
pub(super) const NEUTRAL: f32 = 0.5;

/// One device's reading in a sector.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(super) struct Testimony {
    pub(super) device: DeviceKey,
    pub(super) time: Timestamp,
    pub(super) value: Value,
}

impl Testimony {
    pub(super) fn of(report: &Report<'_>) -> Self {
        Self { device: report.claim.sender, time: report.claim.time, value: report.value }
    }

    pub(super) fn seconds_from(&self, other: &Self) -> f64 {
        self.time.seconds_since(other.time).abs()
    }
}

/// The trusted readings on either side of now, and the latest of proven devices between them.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(super) struct Belief {
    trusted: Option<Testimony>,
    /// Oldest first, one a device, each with its device's trust at the time.
    witnesses: Vec<(Testimony, f32)>,
    /// Trusted readings that arrived while earlier claims were being held, oldest first.
    coming: VecDeque<Testimony>,
}

impl Belief {
    pub(super) fn warm_witnesses(&self) {
        prefetch_all(&self.witnesses);
        self.coming.front().into_iter().for_each(prefetch);
    }

    pub(super) fn foresee_trusted(&mut self, testimony: Testimony) {
        if self.coming.len() < MAX_COMING {
            self.coming.push_back(testimony);
        }
    }

    /// Returns the trusted reading that this one replaces.
    pub(super) fn hear_trusted(&mut self, testimony: Testimony) -> Option<Testimony> {
        while self.coming.pop_front_if(|next| next.time <= testimony.time).is_some() {}
        if self.coming.is_empty() {
            self.coming = VecDeque::new();
        }
        self.witnesses.clear();
        self.trusted.replace(testimony)
    }

    pub(super) fn hear_witness(&mut self, testimony: Testimony, trust: f32) {
        self.witnesses.retain(|(earlier, _)| earlier.device != testimony.device);
        if self.witnesses.len() >= MAX_WITNESSES {
            self.witnesses.remove(0);
        }
        // There are many sectors, and most have few witnesses.
        self.witnesses.reserve_exact(if self.witnesses.len() == self.witnesses.capacity() { 2 } else { 0 });
        self.witnesses.push((testimony, trust));
    }

    pub(super) fn erase(&mut self, device: DeviceKey) {
        self.trusted.take_if(|testimony| testimony.device == device);
        self.witnesses.retain(|(testimony, _)| testimony.device != device);
        self.coming.retain(|testimony| testimony.device != device);
    }

    pub(super) fn dismiss_witnesses(&mut self) {
        self.witnesses.clear();
    }

    /// The time of the last trusted reading that is still to come.
    pub(super) fn foreseen_until(&self) -> Timestamp {
        self.coming.back().map_or(Timestamp::MIN, |last| last.time)
    }

    /// The trusted reading nearest in time, if there is one within `gap_s`.
    pub(super) fn trusted_near(&self, reading: &Testimony, gap_s: f64) -> Option<Value> {
        let nearest = (self.trusted.iter().chain(self.coming.front()))
            .min_by(|a, b| a.seconds_from(reading).total_cmp(&b.seconds_from(reading)))?;
        (nearest.seconds_from(reading) <= gap_s).then_some(nearest.value)
    }

    /// The chance that a reading is true, going by everyone but its own device.
    ///
    /// This filters the one question "is the sector as this reading says?" through the testimony
    /// in time order, so it needs no list of categories and lets near numbers agree.
    pub(super) fn support(&self, reading: &Testimony, scale: &Scale, changes_per_s: f32) -> f32 {
        let word = |testimony: &Testimony, credit: f32| {
            if scale.agree(testimony.value, reading.value) { credit } else { 1.0 - credit }
        };
        let fade = |support: f32, from: &Testimony, to: &Testimony| {
            // A two-state chain forgets as exp(-2 * changes); this is its series, which is cheaper.
            let changes = from.seconds_from(to) as f32 * changes_per_s;
            NEUTRAL + (support - NEUTRAL) / (1.0 + 2.0 * changes * (1.0 + changes))
        };
        let mut known = self.trusted.as_ref().map(|last| (word(last, TRUSTED_CREDIT), last));
        if !self.is_settled(scale, changes_per_s) {
            for (witness, trust) in self.witnesses.iter().filter(|(by, _)| by.device != reading.device) {
                let before = known.map_or(NEUTRAL, |(support, from)| fade(support, from, witness));
                known = Some((combine(before, word(witness, *trust)), witness));
            }
        }
        let past = known.map_or(NEUTRAL, |(support, from)| fade(support, from, reading));
        self.coming
            .front()
            .map_or(past, |next| combine(past, fade(word(next, TRUSTED_CREDIT), next, reading)))
    }

    /// Whether trusted readings on both sides agree, too close together for the sector to have
    /// changed and changed back. No number of witnesses can then say otherwise.
    fn is_settled(&self, scale: &Scale, changes_per_s: f32) -> bool {
        /// At this many expected changes, two happen in one gap out of two hundred.
        const FEW_CHANGES: f32 = 0.1;
        self.trusted.as_ref().zip(self.coming.front()).is_some_and(|(last, next)| {
            last.seconds_from(next) as f32 * changes_per_s <= FEW_CHANGES
                && scale.agree(last.value, next.value)
        })
    }
}

/// The chance of a statement to which two independent sources give these chances. It is never
/// surer than a trusted reading.
pub(super) fn combine(a: f32, b: f32) -> f32 {
    (a * b / (a * b + (1.0 - a) * (1.0 - b))).clamp(1.0 - TRUSTED_CREDIT, TRUSTED_CREDIT)
}
