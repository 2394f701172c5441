//! The counts of a run, which must add up: input = outcomes + rejected + repeats.

use std::collections::BTreeMap;

use geocert_schemas::{FaultKind, Outcome, Reason, Verdict};

/// What became of the input.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
pub struct Tally {
    /// Records read.
    pub input: u64,
    /// Records dropped because their `(device, id)` had been seen.
    pub repeats: u64,
    /// Rejected records, by reason.
    pub rejected: BTreeMap<FaultKind, u64>,
    /// Outcomes, by verdict and weightiest reason.
    pub outcomes: BTreeMap<(Verdict, Reason), u64>,
    /// Outcomes whose reading is not believed.
    pub unreliable: u64,
}

impl Tally {
    /// Counts one outcome.
    pub fn count_outcome(&mut self, outcome: &Outcome) {
        let reason = outcome.reasons.first().copied().unwrap_or(Reason::NoEvidence);
        *self.outcomes.entry((outcome.verdict, reason)).or_default() += 1;
        self.unreliable += u64::from(!outcome.reliable);
    }

    /// Counts one rejection.
    pub fn count_rejection(&mut self, kind: FaultKind) {
        *self.rejected.entry(kind).or_default() += 1;
    }

    /// All outcomes.
    pub fn total_outcomes(&self) -> u64 {
        self.outcomes.values().sum()
    }

    /// All rejections.
    pub fn total_rejected(&self) -> u64 {
        self.rejected.values().sum()
    }
}
