//! What a verification strategy is. A new one needs a file here and a line in `registry`.

use std::fmt::Debug;

use geocert_schemas::{DeviceKey, Settings, Timestamp, Verdict};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::checked::Company;
use super::finding::Finding;
use crate::{Claim, Lessons, Warming};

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

    /// What the device half should know of the others at the claimed place.
    fn company(&self, _state: &Self::State, _claim: &Claim) -> Company {
        Company::None
    }

    /// Notes what the operator should know, after a claim that the region owns has been decided.
    fn tell(&self, _state: &Self::State, _claim: &Claim, _lessons: &mut Lessons) {}

    /// Whether the state is worth keeping when the region has no devices left.
    fn has_learned(&self, _state: &Self::State) -> bool {
        false
    }

    /// See [`crate::Operator::warm`].
    fn warm(&self, _state: &Self::State, _claim: &Claim, _warming: Warming) {}

    /// See [`crate::Operator::erase`].
    fn erase(&self, _state: &mut Self::State, _device: DeviceKey) {}

    /// See [`crate::Operator::expire`].
    fn expire(&self, _state: &mut Self::State, _now: Timestamp) {}
}
