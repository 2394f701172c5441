//! What the verify stage gives the classify stage.

use geocert_schemas::settings::StrategyName;
use geocert_schemas::{Attributes, DeviceKey, Name, Position, Readings, Timestamp};
use serde::{Deserialize, Serialize};

use super::finding::Finding;
use crate::containers::pack::pack_fields;
use crate::trust::ReadingCheck;
use crate::{Claim, Event, versioned};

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
    pub(crate) reading: ReadingCheck,
    pub(crate) region: u64,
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
    reading: ReadingCheck,
    region: u64,
}

versioned!(Checked as CheckedLayout = 1);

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
    region
});

impl Checked {
    #[inline]
    pub(crate) fn new(claim: Claim, strategy: StrategyName, finding: Finding, reading: ReadingCheck) -> Self {
        let estimate = claim.fix().map(|fix| fix.position);
        let sender = claim.history_key();
        let Claim { time, device, id, position, readings, attributes, region, .. } = claim;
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
        }
    }
}

impl Event for Checked {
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
