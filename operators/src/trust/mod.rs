//! Whether to believe a reading. The verify stage checks it against its sector and the neighbouring stations, and
//! the classify stage weighs that check with the device's record.

mod adaptive;
mod check;
mod first;
mod memory;
mod sector_grid;
mod stations;
mod stored;
#[cfg(test)]
mod tests;
mod value;

use geocert_schemas::settings::{JudgedReading, TrustModelName};
use geocert_schemas::{
    DeviceKey, Doubt, Doubts, Name, Position, Reading, Readings, Settings, Timestamp, Verdict,
};

use self::adaptive::{Adaptive, SUSPECT_SUPPORT};
use self::check::Report;
pub(crate) use self::check::{Assessment, ReadingCheck};
use self::first::First;
use self::memory::record_memory_s;
pub use self::sector_grid::SectorGrid;
use self::stations::{Measured, Terms};
use self::stored::under;
pub(crate) use self::stored::{Knowledge, Reputation, Sectors};
use self::value::Value;
use crate::{Claim, Warming};

/// A sector that supports every reading of a report this much outweighs the neighbouring stations.
const VOUCHING_SUPPORT: f32 = 0.9;

#[derive(Debug)]
enum Model {
    First(First),
    Adaptive(Adaptive),
}

/// One of the readings that are judged.
#[derive(Debug)]
struct Judged {
    name: Name,
    key: u64,
    is_first: bool,
    model: Model,
    terms: Terms,
}

impl Judged {
    fn sectors<'a>(&self, knowledge: &'a mut Knowledge) -> &'a mut Sectors {
        if self.is_first { &mut knowledge.sectors } else { under(&mut knowledge.further, self.key) }
    }

    fn expire(&self, sectors: &mut Sectors, now: Timestamp) {
        match (&self.model, sectors) {
            (Model::First(model), Sectors::First(state)) => model.expire(state, now),
            (Model::Adaptive(model), Sectors::Adaptive(state)) => model.expire(state, now),
            (_, other) => *other = Sectors::Unknown,
        }
    }
}

/// The model that the settings choose.
#[derive(Debug)]
pub(crate) struct Trust {
    /// `trust.reading` comes first.
    judged: Vec<Judged>,
    grid: SectorGrid,
    period_s: f64,
    neighbor_range_m: f64,
}

impl Trust {
    pub(crate) fn new(settings: &Settings) -> Self {
        let trust = &settings.trust;
        // Long enough for a trusted reading to lapse and for every device to report.
        let period_s = trust.validity_s.max(settings.devices.report_interval_s);
        let neighbor_range_m =
            if trust.model == TrustModelName::Adaptive { trust.neighbor_range_m } else { 0.0 };
        let judged = |(place, reading): (usize, &JudgedReading)| Judged {
            name: reading.name.as_str().into(),
            key: DeviceKey::of(&reading.name).0,
            is_first: place == 0,
            model: match trust.model {
                TrustModelName::First => Model::First(First::new(reading, trust.validity_s)),
                TrustModelName::Adaptive => Model::Adaptive(Adaptive::new(settings, reading, period_s)),
            },
            terms: Terms { range_m: neighbor_range_m, tolerance: reading.tolerance.unwrap_or(0.0) },
        };
        let judged = trust.judged().iter().enumerate().map(judged).collect();
        Self { judged, grid: SectorGrid::new(settings), period_s, neighbor_range_m }
    }

    /// How far beyond the touching cells a sector's evidence may stand.
    pub(crate) fn border_m(&self) -> f64 {
        self.grid.border_m()
    }

    /// How far a station's neighbours may stand. Zero if stations are not held against them.
    pub(crate) fn neighbor_range_m(&self) -> f64 {
        self.neighbor_range_m
    }

    /// How long a claim can bear on its sector.
    pub(crate) fn sector_memory_s(&self) -> f64 {
        match &self.judged[0].model {
            Model::First(model) => model.sector_memory_s(),
            Model::Adaptive(model) => model.sector_memory_s(),
        }
    }

    /// How long after its last report a device's record is kept.
    pub(crate) fn reputation_memory_s(&self, reputation: &Reputation) -> f64 {
        let readings = match reputation {
            Reputation::Unknown => 0,
            Reputation::First(record) => record.readings(),
            Reputation::Adaptive(record) => record.readings(),
        };
        record_memory_s(readings, self.period_s)
    }

    /// The readings that are judged, of these.
    fn among<'a>(&'a self, readings: &'a Readings) -> impl Iterator<Item = (&'a Judged, &'a Reading)> {
        self.judged.iter().filter_map(|judged| Some((judged, readings.get(&judged.name)?)))
    }

    /// Notes a trusted reading as it arrives, so that the claims still being held are checked
    /// against it too. `known` is the verdict that the settings alone give on its location.
    pub(crate) fn foresee(&self, knowledge: &mut Knowledge, claim: &Claim, known: Option<Verdict>) {
        for (judged, reading) in
            self.among(&claim.readings).take_while(|_| claim.trusted && known == Some(Verdict::Certified))
        {
            if let Model::Adaptive(model) = &judged.model {
                let report = self.report(claim, reading, claim.position, Verdict::Certified);
                model.foresee(judged.sectors(knowledge).adaptive(), &report);
            }
        }
    }

    /// Checks a claim's readings against the sector of `place`, and lets the sector learn from them.
    pub(crate) fn check(
        &self,
        knowledge: &mut Knowledge,
        claim: &Claim,
        place: Position,
        location: Verdict,
    ) -> Assessment {
        let mut assessment = Assessment::from(ReadingCheck::NoReading);
        assessment.is_vouched = true;
        for (judged, reading) in self.among(&claim.readings) {
            let (report, sectors) = (self.report(claim, reading, place, location), judged.sectors(knowledge));
            let check = match &judged.model {
                Model::First(model) => model.check(sectors.first(), &report),
                Model::Adaptive(model) => model.check(sectors.adaptive(), &report),
            };
            assessment.check = assessment.check.and(check);
            assessment.is_vouched &= check.support() >= Some(VOUCHING_SUPPORT);
            if let Some(support) = check.support().filter(|&support| support < 0.5) {
                let doubt =
                    if support == SUSPECT_SUPPORT { Doubt::SuspectCrowd } else { Doubt::Contradicted };
                assessment.doubt([(judged.name.clone(), doubt)]);
            }
        }
        assessment
    }

    /// The numbers among a claim's readings that are held against other stations'.
    fn numbers<'a>(&'a self, claim: &'a Claim) -> impl Iterator<Item = (&'a Judged, Measured)> {
        self.among(&claim.readings).filter(|_| self.neighbor_range_m > 0.0).filter_map(|(judged, reading)| {
            let &Reading::Number(value) = reading else { return None };
            value.is_finite().then_some((
                judged,
                Measured { device: claim.sender, time: claim.time, at: claim.position, value },
            ))
        })
    }

    /// Only those numbers.
    pub(crate) fn station_readings(&self, claim: &Claim) -> Readings {
        self.numbers(claim).map(|(judged, it)| (judged.name.clone(), Reading::Number(it.value))).collect()
    }

    /// Notes a station's numbers as they arrive. A device becomes one if it `stays_put`. Says whether it is one.
    #[inline]
    pub(crate) fn foresee_station(&self, knowledge: &mut Knowledge, claim: &Claim, stays_put: bool) -> bool {
        let mut is_station = false;
        if stays_put || !knowledge.stations.is_empty() {
            for (judged, measured) in self.numbers(claim) {
                let stations = under(&mut knowledge.stations, judged.key);
                if stays_put || stations.has(claim.sender, claim.position) {
                    stations.foresee(&measured);
                    is_station = true;
                }
            }
        }
        is_station
    }

    /// What the neighbouring stations have against a claim's numbers, if it is a station's.
    #[inline]
    pub(crate) fn check_station(&self, knowledge: &mut Knowledge, claim: &Claim) -> Doubts {
        if knowledge.stations.is_empty() {
            return Doubts::new();
        }
        let doubt = |(judged, measured): (&Judged, Measured)| {
            let doubt = under(&mut knowledge.stations, judged.key).judge(&measured, judged.terms)?;
            (!claim.trusted).then(|| (judged.name.clone(), doubt))
        };
        self.numbers(claim).filter_map(doubt).collect()
    }

    /// Prefetches what [`Trust::check`] will read.
    pub(crate) fn warm(&self, knowledge: &Knowledge, claim: &Claim, warming: Warming) {
        if let Sectors::Adaptive(district) = &knowledge.sectors {
            district.warm(self.grid.sector_of(claim.cell), claim.sender, warming);
        }
    }

    /// The check of a claim that never met its sector.
    pub(crate) fn unchecked(&self, claim: &Claim) -> ReadingCheck {
        match self.among(&claim.readings).next() {
            None => ReadingCheck::NoReading,
            Some(_) if claim.trusted => ReadingCheck::FromTrusted,
            Some(_) => ReadingCheck::Unvalidated,
        }
    }

    /// What is known of a reading that is no longer judged goes too.
    pub(crate) fn expire(&self, knowledge: &mut Knowledge, now: Timestamp) {
        let judged = |key: u64| self.judged.iter().find(|judged| judged.key == key);
        self.judged[0].expire(&mut knowledge.sectors, now);
        knowledge.further.retain_mut(|(key, sectors)| {
            judged(*key).filter(|judged| !judged.is_first).map(|judged| judged.expire(sectors, now)).is_some()
        });
        knowledge.stations.retain_mut(|(key, stations)| {
            stations.expire(now);
            !stations.is_empty() && judged(*key).is_some()
        });
    }

    /// Whether the sector and the device's record let the readings pass, and its trust once they are counted.
    pub(crate) fn judge(
        &self,
        reputation: &mut Reputation,
        time: Timestamp,
        check: ReadingCheck,
    ) -> (bool, f64) {
        if check == ReadingCheck::FromTrusted {
            return (true, 1.0);
        }
        match &self.judged[0].model {
            Model::First(_) => reputation.first().judge(check),
            Model::Adaptive(model) => model.judge(reputation.adaptive(), time, check),
        }
    }

    /// One doubt of every reading that is judged.
    pub(crate) fn doubt_all(&self, readings: &Readings, doubt: Doubt) -> Doubts {
        self.among(readings).map(|(judged, _)| (judged.name.clone(), doubt)).collect()
    }

    fn report<'a>(
        &self,
        claim: &'a Claim,
        reading: &Reading,
        place: Position,
        location: Verdict,
    ) -> Report<'a> {
        Report { claim, sector: self.grid.sector(place), value: Value::of(reading), location }
    }
}
