//! One other device's word on a claim: all that the evidence needs to know of it.

use super::report::ShortKey;
use crate::containers::dense::Seat;

/// How a witness came to be asked.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Found {
    /// It reported from nearby, and was chosen without regard to what it says. As a lesson, it stands
    /// for this many.
    Nearby { stands_for: u8 },
    /// The sender lists it. So counts any witness whose silence means nothing, as in a crowd.
    Listed,
    /// It heard the sender some time ago, before it was credible.
    Recalled,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Witness {
    pub(super) key: ShortKey,
    pub(super) seat: Seat,
    pub(super) found: Found,
    /// From where the claim puts the sender then.
    pub(super) away_m: f32,
    /// How far off that distance may be.
    pub(super) slack_m: f32,
    pub(super) has_heard: bool,
    /// Whether the sender knows the nonce of its beacon, which proves that they met.
    pub(super) is_proved: bool,
    /// Whether the sender lists it with this claim.
    pub(super) is_listed: bool,
    /// Whether the sender lists it with this claim or those that follow.
    pub(super) is_listed_soon: bool,
    /// That of its own claim.
    pub(super) doubt: f32,
    pub(super) credibility: f32,
    /// The one device to which it owes its standing, or else itself.
    pub(super) sponsor: ShortKey,
    pub(super) sensitivity: f32,
    /// The most of those around it that its list can have held.
    pub(super) most_listed_share: f32,
    pub(super) pace_mps: f32,
}
