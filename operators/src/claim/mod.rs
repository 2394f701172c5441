//! A notification after enrichment.

mod credentials;
mod evidence;
mod neighbors;

use geocert_schemas::names::is_address_in_capitals;
use geocert_schemas::{Attributes, DeviceKey, Name, Position, Readings, Reason, Timestamp};
use serde::{Deserialize, Serialize};

pub use self::credentials::Credentials;
pub use self::evidence::{Fix, RareEvidence, Reception};
pub use self::neighbors::Heard;
use crate::containers::pack::pack_fields;
use crate::containers::print::{Content, Print};
use crate::{Cell, Event, versioned};

/// A valid notification, placed in its cell and addressed to a region.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Claim {
    /// When, by the device's clock.
    pub time: Timestamp,
    /// The sender's name.
    pub device: Name,
    /// Given or derived.
    pub id: Name,
    /// The sender's key.
    pub sender: DeviceKey,
    /// Whether the sender is a trusted participant.
    pub trusted: bool,
    /// Where it claims to be.
    pub position: Position,
    /// The cell of `position`.
    pub cell: Cell,
    /// The error radius that its GPS reports.
    pub accuracy_m: Option<f32>,
    /// What it measured.
    pub readings: Readings,
    /// Its metadata. Border copies have none.
    pub attributes: Option<Attributes>,
    /// The random number in its own beacons.
    pub nonce: Option<u64>,
    /// Whom it heard, by key, each once and never itself. `None` if it sent no list.
    pub neighbors: Option<Vec<Heard>>,
    /// The evidence that most notifications lack, boxed to keep the rest small.
    pub rare: Option<Box<RareEvidence>>,
    /// What the registry said of the sender.
    pub credentials: Credentials,
    // The address comes last: records with equal names are ordered by their encoding, and that
    // order must be the same in every region.
    /// The region that it is addressed to.
    pub region: u64,
    /// False for a border copy, which teaches the region but gets no outcome there.
    pub owned: bool,
}

#[derive(Deserialize, Serialize)]
#[serde(remote = "Claim", rename = "Claim")]
struct ClaimLayout {
    time: Timestamp,
    device: Name,
    id: Name,
    sender: DeviceKey,
    trusted: bool,
    position: Position,
    cell: Cell,
    accuracy_m: Option<f32>,
    readings: Readings,
    attributes: Option<Attributes>,
    nonce: Option<u64>,
    #[serde(with = "neighbors")]
    neighbors: Option<Vec<Heard>>,
    rare: Option<Box<RareEvidence>>,
    credentials: Credentials,
    region: u64,
    owned: bool,
}

versioned!(Claim as ClaimLayout = 2, v1::Claim = 1);

impl Claim {
    /// Set in the key of an area. That is a region so wide that stations far apart meet in it, and for nothing else.
    pub(crate) const AREA: u64 = 1 << 63;

    /// Whether it is the copy of a claim that goes to an area.
    pub(crate) fn is_for_area(&self) -> bool {
        self.region & Self::AREA != 0
    }

    /// Whether its numbers are held against stations in an area, and not in its own region. A device that lists its
    /// neighbours or states its GPS accuracy has others nearby or is on the move, and is not worth the copy.
    pub(crate) fn needs_area(&self) -> bool {
        self.neighbors.is_none() && self.accuracy_m.is_none() && !self.is_placed_by_gateways()
    }

    /// The known gateways that heard it; the first is its access broker, if `access_known`.
    pub fn gateways(&self) -> &[Reception] {
        self.rare.as_ref().map_or(&[], |rare| &rare.gateways)
    }

    /// The places that its neighbours answered, by key, one a device and never its own.
    pub fn poll(&self) -> &[(DeviceKey, Position)] {
        self.rare.as_ref().map_or(&[], |rare| &rare.poll)
    }

    /// Where gateway ranging places it.
    pub fn fix(&self) -> Option<&Fix> {
        self.rare.as_ref()?.fix.as_ref()
    }

    pub(crate) fn is_placed_by_gateways(&self) -> bool {
        self.rare.as_ref().is_some_and(|rare| rare.placed_by_gateways)
    }

    /// The key of the sender's history. An address in capitals keeps the one that its spelling gives,
    /// since stored histories stand under it.
    pub(crate) fn history_key(&self) -> DeviceKey {
        if is_address_in_capitals(&self.device) { DeviceKey::of(&self.device) } else { self.sender }
    }

    /// Whether it brought no evidence at all.
    pub fn is_bare(&self) -> bool {
        self.neighbors.is_none() && self.rare.as_deref().is_none_or(RareEvidence::is_empty)
    }

    /// Why a bare claim has nothing to be checked against.
    pub(crate) fn why_bare(&self) -> Reason {
        if self.rare.is_some() { Reason::NoGateway } else { Reason::NoEvidence }
    }

    #[inline]
    pub(crate) fn print(&self) -> Print {
        let Self { time, position, ref readings, ref attributes, .. } = *self;
        let claimed = (!self.is_placed_by_gateways()).then_some(position);
        Print::of(&self.id, Content { time, claimed, readings, attributes: attributes.as_ref() })
    }
}

pack_fields!(Claim {
    time,
    device,
    id,
    sender,
    trusted,
    position,
    cell,
    accuracy_m,
    readings,
    attributes,
    nonce,
    neighbors with neighbors,
    rare,
    credentials,
    region,
    owned
});

impl Event for Claim {
    fn key(&self) -> u64 {
        self.region
    }

    fn time(&self) -> Timestamp {
        self.time
    }

    fn names(&self) -> (&str, &str) {
        (&self.device, &self.id)
    }

    fn heap_bytes(&self) -> usize {
        let rare = self.rare.as_ref().map_or(0, |rare| {
            size_of::<RareEvidence>() + size_of_val(&*rare.gateways) + size_of_val(&*rare.poll)
        });
        let neighbors = self.neighbors.as_deref().map_or(0, size_of_val);
        rare + neighbors
            + self.readings.heap_bytes()
            + self.attributes.as_ref().map_or(0, |json| json.json().len())
    }
}

mod v1 {
    use super::{
        Attributes, Cell, DeviceKey, Heard, Name, Position, RareEvidence, Readings, Timestamp, neighbors,
    };

    #[derive(serde::Deserialize)]
    pub(super) struct Claim {
        time: Timestamp,
        device: Name,
        id: Name,
        sender: DeviceKey,
        trusted: bool,
        position: Position,
        cell: Cell,
        accuracy_m: Option<f32>,
        readings: Readings,
        attributes: Option<Attributes>,
        nonce: Option<u64>,
        #[serde(with = "neighbors")]
        neighbors: Option<Vec<Heard>>,
        rare: Option<Box<RareEvidence>>,
        region: u64,
        owned: bool,
    }

    impl From<Claim> for super::Claim {
        fn from(old: Claim) -> Self {
            Self {
                time: old.time,
                device: old.device,
                id: old.id,
                sender: old.sender,
                trusted: old.trusted,
                position: old.position,
                cell: old.cell,
                accuracy_m: old.accuracy_m,
                readings: old.readings,
                attributes: old.attributes,
                nonce: old.nonce,
                neighbors: old.neighbors,
                rare: old.rare,
                credentials: Default::default(),
                region: old.region,
                owned: old.owned,
            }
        }
    }
}
