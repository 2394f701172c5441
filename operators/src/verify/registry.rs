//! The list of strategies, and the choice among them.

use geocert_schemas::settings::StrategyName;
use geocert_schemas::{DeviceKey, Settings, Timestamp, Verdict};
use serde::{Deserialize, Serialize};

use super::checked::Company;
use super::finding::Finding;
use super::strategy::Strategy;
use crate::{Claim, Lessons, Warming};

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

            pub(super) fn tell(&self, slot: Option<&AnyState>, claim: &Claim, lessons: &mut Lessons) {
                match (self, slot) {
                    $((Self::$name(it), Some(AnyState::$name(state))) => it.tell(state, claim, lessons),)*
                    _ => {}
                }
            }

            pub(super) fn company(&self, slot: Option<&AnyState>, claim: &Claim) -> Company {
                match (self, slot) {
                    $((Self::$name(it), Some(AnyState::$name(state))) => it.company(state, claim),)*
                    _ => Company::None,
                }
            }

            pub(super) fn erase(&self, slot: Option<&mut AnyState>, device: DeviceKey) {
                match (self, slot) {
                    $((Self::$name(it), Some(AnyState::$name(state))) => it.erase(state, device),)*
                    _ => {}
                }
            }

            pub(super) fn has_learned(&self, slot: Option<&AnyState>) -> bool {
                match (self, slot) {
                    $((Self::$name(it), Some(AnyState::$name(state))) => it.has_learned(state),)*
                    _ => false,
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
