//! How fast a region's sectors change, learned from consecutive trusted readings.

use serde::{Deserialize, Serialize};

/// Until more is known, a sector changes in one validity out of this many, which is what calling a
/// reading valid for that long must roughly mean. The guess weighs as much as two observed changes.
const GUESSED_VALIDITIES: f32 = 20.0;
const GUESSED_CHANGES: f32 = 2.0;
/// Trusted participants who disagree by noise must not make their readings worthless.
const MAX_CHANGES_PER_VALIDITY: f32 = 0.25;
/// Nor must a long calm make the next change unbelievable.
const MIN_CHANGES_PER_VALIDITY: f32 = 0.01;
/// The estimate rests on about this many of the latest pairs of readings.
const REMEMBERED_PAIRS: f32 = 2_000.0;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(super) struct Pace {
    changes: f32,
    validities: f32,
}

impl Pace {
    /// Counts two trusted readings of one sector, so many validities apart.
    pub(super) fn count(&mut self, validities: f32, changed: bool) {
        let kept = 1.0 - 1.0 / REMEMBERED_PAIRS;
        self.changes = self.changes * kept + f32::from(changed);
        self.validities = self.validities * kept + validities;
    }

    pub(super) fn changes_per_validity(&self) -> f32 {
        let rate =
            (self.changes + GUESSED_CHANGES) / (self.validities + GUESSED_CHANGES * GUESSED_VALIDITIES);
        rate.clamp(MIN_CHANGES_PER_VALIDITY, MAX_CHANGES_PER_VALIDITY)
    }
}
