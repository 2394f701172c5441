//! What the verify stage gives the classify stage.

use geocert_schemas::settings::StrategyName;
use geocert_schemas::{Attributes, DeviceKey, Doubts, Name, Position, Readings, Reason, Timestamp, Verdict};
use serde::{Deserialize, Serialize};

use super::finding::Finding;
use crate::containers::pack::{pack_as, pack_fields};
use crate::containers::print::{Content, Print};
use crate::trust::{Assessment, ReadingCheck};
use crate::{Claim, Event, Pack, versioned};

/// A claim with the verdict on its location, on its way to its device's history.
#[derive(Clone, Debug, PartialEq)]
pub struct Checked {
    pub(crate) time: Timestamp,
    pub(crate) device: Name,
    pub(crate) id: Name,
    pub(crate) sender: DeviceKey,
    pub(crate) position: Position,
    pub(crate) readings: Readings,
    pub(crate) attributes: Option<Attributes>,
    pub(crate) estimate: Option<Position>,
    pub(crate) strategy: StrategyName,
    pub(crate) finding: Finding,
    pub(crate) reading: Assessment,
    pub(crate) region: u64,
    /// The error that its GPS states, or 0.
    pub(crate) accuracy_m: f32,
    pub(crate) company: Company,
    is_placed_by_gateways: bool,
    pub(crate) is_authenticated: bool,
}

/// Whether a device is one of many that appeared from nowhere at the claimed place.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
pub(crate) enum Company {
    #[default]
    None,
    /// It is. They may be spoofed, or be in a depot.
    Crowd,
    /// They all go round on one moving point.
    Circling,
}

pack_as! {
    Company as u8: |it| it as u8, |index| [Self::None, Self::Crowd, Self::Circling].get(usize::from(index)).copied();
}

#[derive(Deserialize, Serialize)]
#[serde(remote = "Checked", rename = "Checked")]
struct CheckedLayout {
    time: Timestamp,
    device: Name,
    id: Name,
    sender: DeviceKey,
    position: Position,
    readings: Readings,
    attributes: Option<Attributes>,
    estimate: Option<Position>,
    strategy: StrategyName,
    finding: Finding,
    reading: Assessment,
    region: u64,
    accuracy_m: f32,
    company: Company,
    is_placed_by_gateways: bool,
    is_authenticated: bool,
}

versioned!(Checked as CheckedLayout = 2, v1::Checked = 1);

pack_fields!(Checked {
    time,
    device,
    id,
    sender,
    position,
    readings,
    attributes,
    estimate,
    strategy,
    finding,
    reading,
    region,
    accuracy_m,
    company,
    is_placed_by_gateways,
    is_authenticated
});

impl Checked {
    #[inline]
    pub(crate) fn new(
        claim: Claim,
        strategy: StrategyName,
        finding: Finding,
        reading: Assessment,
        company: Company,
    ) -> Self {
        let estimate = claim.fix().map(|fix| fix.position);
        let (sender, is_placed_by_gateways) = (claim.history_key(), claim.is_placed_by_gateways());
        let Claim {
            time, device, id, position, readings, attributes, region, accuracy_m, credentials, ..
        } = claim;
        Self {
            time,
            device,
            id,
            sender,
            position,
            readings,
            attributes,
            estimate,
            strategy,
            finding,
            reading,
            region,
            accuracy_m: accuracy_m.unwrap_or(0.0),
            company,
            is_placed_by_gateways,
            is_authenticated: credentials.is_authenticated,
        }
    }

    #[inline]
    pub(crate) fn print(&self) -> Print {
        let Self { time, position, ref readings, ref attributes, .. } = *self;
        let claimed = (!self.is_placed_by_gateways).then_some(position);
        Print::of(&self.id, Content { time, claimed, readings, attributes: attributes.as_ref() })
    }

    /// An area's doubts of the claim that its owner is checking. Having no id, it comes just before that claim.
    pub(crate) fn opinion(claim: Claim, doubts: Doubts) -> Self {
        let mut reading = Assessment::from(ReadingCheck::NoReading);
        reading.doubt(doubts);
        let (claim, finding) =
            (Claim { id: Name::default(), ..claim }, Finding::new(Verdict::Unverified, Reason::NoEvidence));
        Self::new(claim, StrategyName::default(), finding, reading, Company::None)
    }

    pub(crate) fn is_opinion(&self) -> bool {
        self.region & Claim::AREA != 0
    }

    pub(crate) fn is_barred(&self) -> bool {
        matches!(self.finding.reasons.first(), Some(Reason::Banned | Reason::Quarantined))
    }

    pub(crate) fn is_by_fusion(&self) -> bool {
        self.strategy == StrategyName::Fusion
    }
}

impl Event for Checked {
    // Its size in format 1.
    const COUNTED_BYTES: usize = size_of::<Self>() + size_of::<ReadingCheck>() - size_of::<Assessment>();

    fn key(&self) -> u64 {
        self.sender.0
    }

    fn time(&self) -> Timestamp {
        self.time
    }

    fn names(&self) -> (&str, &str) {
        (&self.device, &self.id)
    }

    fn heap_bytes(&self) -> usize {
        self.readings.heap_bytes() + self.attributes.as_ref().map_or(0, |json| json.json().len())
    }
}

mod v1 {
    use super::{
        Attributes, DeviceKey, Finding, Name, Position, ReadingCheck, Readings, StrategyName, Timestamp,
    };

    #[derive(serde::Deserialize)]
    pub(super) struct Checked {
        time: Timestamp,
        device: Name,
        id: Name,
        sender: DeviceKey,
        position: Position,
        readings: Readings,
        attributes: Option<Attributes>,
        estimate: Option<Position>,
        strategy: StrategyName,
        finding: Finding,
        reading: ReadingCheck,
        region: u64,
    }

    impl From<Checked> for super::Checked {
        fn from(old: Checked) -> Self {
            Self {
                is_placed_by_gateways: old
                    .finding
                    .reasons
                    .contains(&geocert_schemas::Reason::NoPositionClaimed),
                time: old.time,
                device: old.device,
                id: old.id,
                sender: old.sender,
                position: old.position,
                readings: old.readings,
                attributes: old.attributes,
                estimate: old.estimate,
                strategy: old.strategy,
                finding: old.finding,
                reading: old.reading.into(),
                region: old.region,
                accuracy_m: 0.0,
                company: super::Company::None,
                is_authenticated: false,
            }
        }
    }
}
