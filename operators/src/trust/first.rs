//! FIRST as published (Restuccia et al.): Definition 1, Algorithm 4 and equation 11.

use geocert_schemas::settings::JudgedReading;
use geocert_schemas::{Timestamp, Verdict};
use serde::{Deserialize, Serialize};

use super::check::{ReadingCheck, Report};
use super::value::{Scale, Value};
use crate::{Cell, Map, versioned};

/// The last trusted reading in each sector.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(remote = "Self")]
pub(crate) struct Sectors(Map<Cell, (Timestamp, Value)>);

versioned!(Sectors = 1);

#[derive(Debug)]
pub(super) struct First {
    scale: Scale,
    validity_s: f64,
}

impl First {
    pub(super) fn new(reading: &JudgedReading, validity_s: f64) -> Self {
        Self { scale: Scale::strict(reading), validity_s }
    }

    pub(super) fn sector_memory_s(&self) -> f64 {
        self.validity_s
    }

    pub(super) fn check(&self, sectors: &mut Sectors, report: &Report<'_>) -> ReadingCheck {
        let now = report.claim.time;
        if report.claim.trusted {
            if report.location != Verdict::Refuted {
                sectors.0.insert(report.sector, (now, report.value));
            }
            return ReadingCheck::FromTrusted;
        }
        match sectors.0.get(&report.sector) {
            Some(&(time, trusted)) if now.seconds_since(time) <= self.validity_s => {
                ReadingCheck::Validated { agrees: self.scale.agree(trusted, report.value) }
            }
            _ => ReadingCheck::Unvalidated,
        }
    }

    pub(super) fn expire(&self, sectors: &mut Sectors, now: Timestamp) {
        sectors.0.retain(|_, (time, _)| now.seconds_since(*time) <= self.validity_s);
        sectors.0.shrink_to(2 * sectors.0.len());
    }
}

/// The paper's k, k^v and k^r.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(remote = "Self")]
pub(crate) struct Record {
    readings: u32,
    validated: u32,
    agreed: u32,
}

versioned!(Record = 1);

impl Record {
    pub(super) fn readings(&self) -> u32 {
        self.readings
    }

    pub(super) fn judge(&mut self, check: ReadingCheck) -> (bool, f64) {
        let agrees = if let ReadingCheck::Validated { agrees } = check { Some(agrees) } else { None };
        if check != ReadingCheck::NoReading {
            self.count(agrees);
        }
        // Equation 11, rearranged so that a trust of exactly one half is recognised exactly.
        let lead = 2.0 * f64::from(self.agreed) - f64::from(self.validated);
        (agrees.unwrap_or(lead >= 0.0), 0.5 + lead / (2.0 * f64::from(self.readings.max(1))))
    }

    fn count(&mut self, agrees: Option<bool>) {
        if self.readings == u32::MAX {
            // Trust depends on the ratios alone.
            *self =
                Self { readings: self.readings / 2, validated: self.validated / 2, agreed: self.agreed / 2 };
        }
        self.readings += 1;
        self.validated += u32::from(agrees.is_some());
        self.agreed += u32::from(agrees == Some(true));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_counter_keeps_its_trust() {
        let mut record = Record { readings: u32::MAX, validated: u32::MAX, agreed: u32::MAX / 4 * 3 };
        let (reliable, trust) = record.judge(ReadingCheck::Unvalidated);
        assert!(reliable && (trust - 0.75).abs() < 1e-6);
    }
}
