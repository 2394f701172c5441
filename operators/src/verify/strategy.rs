//! What a verification strategy is, and the list of them.

use std::fmt::Debug;

use geocert_schemas::settings::StrategyName;
use geocert_schemas::{Position, Reason, Reasons, Settings, Timestamp, Verdict, Witnesses};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::pack::pack_fields;
use crate::{Claim, Warming};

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
        Self::new(Verdict::Unverified, if claim.is_bare() { Reason::NoEvidence } else { reason })
    }
}

/// One way to check the claims in a region, border copies included.
///
/// `known` is the verdict on a trusted participant or a fixed sensor. It overrides the strategy's
/// own, and is passed so that the strategy can learn from it.
pub(super) trait Strategy: Debug {
    /// What it keeps for a region.
    type State: Clone + Debug + Default + Serialize + DeserializeOwned;

    fn new(settings: &Settings) -> Self;

    /// How long a claim waits for later evidence.
    fn hold_s(&self) -> f64 {
        0.0
    }

    /// How far beyond the touching cells its evidence may stand.
    fn border_m(&self) -> f64 {
        0.0
    }

    /// How long after its hold a claim can still bear on others.
    fn memory_s(&self) -> f64 {
        0.0
    }

    /// Learns from a claim at its own time. It may take the evidence out, to hold it more compactly.
    fn observe(&self, _state: &mut Self::State, _claim: &mut Claim, _known: Option<Verdict>) {}

    /// Answers a claim after the hold. Should the strategy have been changed meanwhile, the claim
    /// was never observed.
    fn decide(&self, state: &mut Self::State, claim: &Claim, known: Option<Verdict>) -> Finding;

    /// See [`crate::Operator::warm`].
    fn warm(&self, _state: &Self::State, _claim: &Claim, _warming: Warming) {}

    /// See [`crate::Operator::expire`].
    fn expire(&self, _state: &mut Self::State, _now: Timestamp) {}
}

macro_rules! strategies {
    ($($name:ident => $strategy:ty,)*) => {
        #[derive(Debug)]
        pub(super) enum AnyStrategy { $($name(Box<$strategy>),)* }

        #[derive(Clone, Debug, Deserialize, Serialize)]
        pub(super) enum AnyState { $($name(Box<<$strategy as Strategy>::State>),)* }

        /// Runs `$body` with the strategy and its own state, which replaces any other strategy's.
        macro_rules! with_state {
            ($any:expr, $slot:expr, |$it:ident, $state:ident| $body:expr) => {
                match $any {
                    $(AnyStrategy::$name($it) => loop {
                        if let Some(AnyState::$name($state)) = $slot { break $body }
                        *$slot = Some(AnyState::$name(Box::default()));
                    },)*
                }
            };
        }

        impl AnyStrategy {
            pub(super) fn new(settings: &Settings) -> Self {
                match settings.verify.strategy { $(StrategyName::$name => Self::$name(Box::new(Strategy::new(settings))),)* }
            }

            pub(super) fn hold_s(&self) -> f64 {
                match self { $(Self::$name(it) => it.hold_s(),)* }
            }

            pub(super) fn border_m(&self) -> f64 {
                match self { $(Self::$name(it) => it.border_m(),)* }
            }

            pub(super) fn warm(&self, slot: Option<&AnyState>, claim: &Claim, warming: Warming) {
                match (self, slot) {
                    $((Self::$name(it), Some(AnyState::$name(state))) => it.warm(state, claim, warming),)*
                    _ => {}
                }
            }

            pub(super) fn memory_s(&self) -> f64 {
                match self { $(Self::$name(it) => it.memory_s(),)* }
            }
        }
    };
}

// Stored state holds these by position: add new ones at the end.
strategies! {
    Fixed => super::fixed::Fixed,
    Cls => super::lists::CompleteList,
    Nls => super::lists::NonEmptyList,
    Poll => super::poll::Poll,
    Msr => super::msr::Msr,
    Fusion => super::fusion::Fusion,
}

impl AnyStrategy {
    pub(super) fn observe(&self, slot: &mut Option<AnyState>, claim: &mut Claim, known: Option<Verdict>) {
        with_state!(self, slot, |strategy, state| strategy.observe(state, claim, known));
    }

    pub(super) fn decide(
        &self,
        slot: &mut Option<AnyState>,
        claim: &Claim,
        known: Option<Verdict>,
    ) -> Finding {
        with_state!(self, slot, |strategy, state| strategy.decide(state, claim, known))
    }

    pub(super) fn expire(&self, slot: &mut Option<AnyState>, now: Timestamp) {
        with_state!(self, slot, |strategy, state| strategy.expire(state, now));
    }
}
