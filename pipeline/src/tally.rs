//! The counts of a run, which must add up: input = outcomes + rejected + repeats.

use std::collections::BTreeMap;

use geocert_operators::Lessons;
use geocert_schemas::{FaultKind, Outcome, Reason, Verdict};

/// What became of the input.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
pub struct Tally {
    /// Records read.
    pub input: u64,
    /// Records dropped because their device had sent the same id and content before.
    pub repeats: u64,
    /// Rejected records, by reason.
    pub rejected: BTreeMap<FaultKind, u64>,
    /// Outcomes, by verdict and weightiest reason.
    pub outcomes: BTreeMap<(Verdict, Reason), u64>,
    /// Outcomes whose reading is not believed.
    pub unreliable: u64,
    /// Sightings read by `run`.
    pub sightings: u64,
    /// Answers on incidents written by `run`.
    pub sources: u64,
    /// Records on an output topic that geocert did not write.
    pub foreign: u64,
    /// What was learned of the radio and the gateways.
    pub lessons: Lessons,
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

    /// Adds another's counts.
    pub(crate) fn add(&mut self, other: &Self) {
        self.input += other.input;
        self.repeats += other.repeats;
        self.unreliable += other.unreliable;
        self.sightings += other.sightings;
        self.sources += other.sources;
        self.foreign += other.foreign;
        self.lessons.add(&other.lessons);
        other.rejected.iter().for_each(|(&kind, count)| *self.rejected.entry(kind).or_default() += count);
        other.outcomes.iter().for_each(|(&key, count)| *self.outcomes.entry(key).or_default() += count);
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
