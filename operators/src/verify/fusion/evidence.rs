//! What the witnesses said of one claim, as likelihood ratios.

use geocert_schemas::Timestamp;

use super::device::EarlyWitness;
use super::track::Companions;

/// One kind of evidence.
#[derive(Clone, Copy, Debug)]
pub(super) struct Weight {
    pub(super) witnesses: u16,
    /// How much likelier it is if the claim is true.
    pub(super) ratio: f64,
}

impl Default for Weight {
    fn default() -> Self {
        Self { witnesses: 0, ratio: 1.0 }
    }
}

impl Weight {
    pub(super) fn add(&mut self, ratio: f32) {
        self.witnesses += 1;
        self.ratio = (self.ratio * f64::from(ratio)).clamp(1e-50, 1e50);
    }
}

#[derive(Debug, Default)]
pub(super) struct Evidence {
    pub(super) heard_near: Weight,
    pub(super) nonces: Weight,
    pub(super) heard_far: Weight,
    pub(super) unheard: Weight,
    /// Devices that jumped to this place, and that it vouches for.
    pub(super) jumpers: Weight,
    /// The part of the ratios above that comes from the track's old companions.
    pub(super) of_companions: Weight,
    /// The part of `unheard` that comes from others.
    pub(super) unheard_by_strangers: Weight,
    /// The track's companions, with the new ones.
    pub(super) companions: Companions,
    /// How many anchors, and others who are not old companions, bore it out.
    pub(super) new_witnesses: u16,
    pub(super) is_heard_by_anchor: bool,
    /// The freshest chain from an anchor among those who heard it.
    pub(super) anchored: Option<Timestamp>,
    pub(super) early_witnesses: Vec<EarlyWitness>,
    /// Whether its own list names a far, credible device; `None` if the list was not followed up.
    pub(super) slanders: Option<bool>,
}
