//! Whether to believe a reading. The verify stage checks it against its sector, and the classify
//! stage weighs that check with the device's record.

use geocert_schemas::{Name, Position, Reading, Settings, Timestamp, Verdict};
use serde::{Deserialize, Serialize};

use crate::{Cell, Claim, Grid, Map};

/// How long a silent device's record is kept.
const RECORD_MEMORY_S: f64 = 7.0 * 86_400.0;

#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
enum Category {
    Bin(usize),
    Text(Name),
    Flag(bool),
}

/// What a region knows of its sectors: the last trusted reading in each.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(crate) struct Sectors(Map<Cell, (Timestamp, Category)>);

/// What the sector says of one reading.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
pub(crate) enum ReadingCheck {
    NoReading,
    FromTrusted,
    Validated { agrees: bool },
    Unvalidated,
}

/// A device's record.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(crate) struct Reputation {
    reports: u32,
    validated: u32,
    agreed: u32,
}

#[derive(Debug)]
pub(crate) struct Trust {
    sectors: Grid,
    reading: String,
    bins: Vec<f64>,
    validity_s: f64,
}

impl Trust {
    pub(crate) fn new(settings: &Settings) -> Self {
        let trust = &settings.trust;
        Self {
            sectors: Grid::new(&settings.area),
            reading: trust.reading.clone(),
            bins: trust.bins.clone(),
            validity_s: trust.validity_s,
        }
    }

    /// How far beyond the touching cells a sector's evidence may stand.
    pub(crate) fn border_m(&self) -> f64 {
        0.0
    }

    /// How long a claim can bear on its sector.
    pub(crate) fn sector_memory_s(&self) -> f64 {
        self.validity_s
    }

    /// How long after its last report a device's record is kept.
    pub(crate) fn reputation_memory_s(&self, _reputation: &Reputation) -> f64 {
        RECORD_MEMORY_S
    }

    /// Checks a claim's reading against the sector of `place`, and lets the sector learn from it.
    pub(crate) fn check(
        &self,
        sectors: &mut Sectors,
        claim: &Claim,
        place: Position,
        location: Verdict,
    ) -> ReadingCheck {
        let Some(category) = self.category(claim) else { return ReadingCheck::NoReading };
        let sector = self.sectors.cell(place);
        if claim.trusted {
            if location != Verdict::Refuted {
                sectors.0.insert(sector, (claim.time, category));
            }
            return ReadingCheck::FromTrusted;
        }
        match sectors.0.get(&sector).filter(|(time, _)| claim.time.seconds_since(*time) <= self.validity_s) {
            Some((_, trusted)) => ReadingCheck::Validated { agrees: *trusted == category },
            None => ReadingCheck::Unvalidated,
        }
    }

    /// The check of a claim that never met its sector.
    pub(crate) fn unchecked(&self, claim: &Claim) -> ReadingCheck {
        match self.category(claim) {
            None => ReadingCheck::NoReading,
            Some(_) if claim.trusted => ReadingCheck::FromTrusted,
            Some(_) => ReadingCheck::Unvalidated,
        }
    }

    pub(crate) fn expire_sectors(&self, sectors: &mut Sectors, now: Timestamp) {
        sectors.0.retain(|_, (time, _)| now.seconds_since(*time) <= self.validity_s);
    }

    /// FIRST's Algorithm 4: whether the reading is reliable, and the device's trust (equation 11).
    pub(crate) fn judge(
        &self,
        reputation: &mut Reputation,
        _time: Timestamp,
        check: ReadingCheck,
    ) -> (bool, f64) {
        match check {
            ReadingCheck::FromTrusted => return (true, 1.0),
            ReadingCheck::NoReading => {}
            ReadingCheck::Unvalidated => reputation.reports += 1,
            ReadingCheck::Validated { agrees } => {
                reputation.reports += 1;
                reputation.validated += 1;
                reputation.agreed += u32::from(agrees);
            }
        }
        let lead = 2.0 * f64::from(reputation.agreed) - f64::from(reputation.validated);
        let trust = 0.5 + lead / (2.0 * f64::from(reputation.reports.max(1)));
        (if let ReadingCheck::Validated { agrees } = check { agrees } else { lead >= 0.0 }, trust)
    }

    fn category(&self, claim: &Claim) -> Option<Category> {
        Some(match claim.readings.get(&self.reading)? {
            Reading::Number(number) => Category::Bin(self.bins.partition_point(|border| border <= number)),
            Reading::Text(text) => Category::Text(text.clone()),
            Reading::Flag(flag) => Category::Flag(*flag),
        })
    }
}
