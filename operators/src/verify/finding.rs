//! A strategy's answer.

use geocert_schemas::{Position, Reason, Reasons, Verdict, Witnesses};
use serde::{Deserialize, Serialize};

use crate::Claim;
use crate::containers::pack::pack_fields;

/// A strategy's answer on one claim.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
pub struct Finding {
    /// The verdict.
    pub verdict: Verdict,
    /// Why, weightiest first.
    pub reasons: Reasons,
    /// How likely the claim is to be true.
    pub confidence: Option<f32>,
    /// How many spoke for and against it.
    pub witnesses: Option<Witnesses>,
    /// Where a poll moved it.
    pub moved_to: Option<Position>,
}

pack_fields!(Finding { verdict, reasons, confidence, witnesses, moved_to });

impl Finding {
    pub(crate) fn new(verdict: Verdict, reason: Reason) -> Self {
        Self { verdict, reasons: smallvec::smallvec![reason], ..Self::default() }
    }

    /// Unverified for want of one kind of evidence, or of any.
    pub(crate) fn lacking(claim: &Claim, reason: Reason) -> Self {
        Self::new(Verdict::Unverified, if claim.is_bare() { claim.why_bare() } else { reason })
    }
}
