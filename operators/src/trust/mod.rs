//! Whether to believe a reading. The verify stage checks it against its sector, and the classify
//! stage weighs that check with the device's record.

mod adaptive;
mod check;
mod first;
mod memory;
mod sector_grid;
#[cfg(test)]
mod tests;
mod value;

use geocert_schemas::settings::TrustModelName;
use geocert_schemas::{DeviceKey, Position, Settings, Timestamp, Verdict};
use serde::{Deserialize, Serialize};

use self::adaptive::Adaptive;
pub(crate) use self::check::ReadingCheck;
use self::check::Report;
use self::first::First;
use self::memory::record_memory_s;
pub use self::sector_grid::SectorGrid;
use self::value::Value;
use crate::{Claim, Warming};

/// What a region knows of its sectors.
pub(crate) type Sectors = Stored<first::Sectors, Box<adaptive::District>>;

/// A device's record across regions.
pub(crate) type Reputation = Stored<first::Record, adaptive::Record>;

/// The state of either model. What the other one left, before the settings changed, is started afresh.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(crate) enum Stored<F, A> {
    #[default]
    Unknown,
    First(F),
    Adaptive(A),
}

impl<F: Default, A: Default> Stored<F, A> {
    fn first(&mut self) -> &mut F {
        if let Self::First(state) = self {
            return state;
        }
        *self = Self::First(F::default());
        self.first()
    }

    fn adaptive(&mut self) -> &mut A {
        if let Self::Adaptive(state) = self {
            return state;
        }
        *self = Self::Adaptive(A::default());
        self.adaptive()
    }
}

impl Sectors {
    /// FIRST's sectors do not say whose readings they hold.
    pub(crate) fn erase(&mut self, device: DeviceKey) {
        if let Self::Adaptive(district) = self {
            district.erase(device);
        }
    }
}

#[derive(Debug)]
enum Model {
    First(First),
    Adaptive(Adaptive),
}

/// The model that the settings choose.
#[derive(Debug)]
pub(crate) struct Trust {
    model: Model,
    grid: SectorGrid,
    reading: String,
    period_s: f64,
}

impl Trust {
    pub(crate) fn new(settings: &Settings) -> Self {
        // Long enough for a trusted reading to lapse and for every device to report.
        let period_s = settings.trust.validity_s.max(settings.devices.report_interval_s);
        let model = match settings.trust.model {
            TrustModelName::First => Model::First(First::new(&settings.trust)),
            TrustModelName::Adaptive => Model::Adaptive(Adaptive::new(settings, period_s)),
        };
        Self { model, grid: SectorGrid::new(settings), reading: settings.trust.reading.clone(), period_s }
    }

    /// How far beyond the touching cells a sector's evidence may stand.
    pub(crate) fn border_m(&self) -> f64 {
        self.grid.border_m()
    }

    /// How long a claim can bear on its sector.
    pub(crate) fn sector_memory_s(&self) -> f64 {
        match &self.model {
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

    /// Notes a trusted reading as it arrives, so that the claims still being held are checked
    /// against it too. `known` is the verdict that the settings alone give on its location.
    pub(crate) fn foresee(&self, sectors: &mut Sectors, claim: &Claim, known: Option<Verdict>) {
        if let (Model::Adaptive(model), true, Some(Verdict::Certified)) = (&self.model, claim.trusted, known)
            && let Some(report) = self.report(claim, claim.position, Verdict::Certified)
        {
            model.foresee(sectors.adaptive(), &report);
        }
    }

    /// Checks a claim's reading against the sector of `place`, and lets the sector learn from it.
    pub(crate) fn check(
        &self,
        sectors: &mut Sectors,
        claim: &Claim,
        place: Position,
        location: Verdict,
    ) -> ReadingCheck {
        let Some(report) = self.report(claim, place, location) else { return ReadingCheck::NoReading };
        match &self.model {
            Model::First(model) => model.check(sectors.first(), &report),
            Model::Adaptive(model) => model.check(sectors.adaptive(), &report),
        }
    }

    /// Prefetches what [`Trust::check`] will read.
    pub(crate) fn warm(&self, sectors: &Sectors, claim: &Claim, warming: Warming) {
        if let Sectors::Adaptive(district) = sectors {
            district.warm(self.grid.sector_of(claim.cell), claim.sender, warming);
        }
    }

    /// The check of a claim that never met its sector.
    pub(crate) fn unchecked(&self, claim: &Claim) -> ReadingCheck {
        match claim.readings.get(&self.reading) {
            None => ReadingCheck::NoReading,
            Some(_) if claim.trusted => ReadingCheck::FromTrusted,
            Some(_) => ReadingCheck::Unvalidated,
        }
    }

    pub(crate) fn expire_sectors(&self, sectors: &mut Sectors, now: Timestamp) {
        match (&self.model, sectors) {
            (Model::First(model), Sectors::First(state)) => model.expire(state, now),
            (Model::Adaptive(model), Sectors::Adaptive(state)) => model.expire(state, now),
            (_, other) => *other = Sectors::Unknown,
        }
    }

    /// Whether the reading is reliable, and the device's trust once it is counted.
    pub(crate) fn judge(
        &self,
        reputation: &mut Reputation,
        time: Timestamp,
        check: ReadingCheck,
    ) -> (bool, f64) {
        if check == ReadingCheck::FromTrusted {
            return (true, 1.0);
        }
        match &self.model {
            Model::First(_) => reputation.first().judge(check),
            Model::Adaptive(model) => model.judge(reputation.adaptive(), time, check),
        }
    }

    fn report<'a>(&self, claim: &'a Claim, place: Position, location: Verdict) -> Option<Report<'a>> {
        let value = Value::of(claim.readings.get(&self.reading)?);
        Some(Report { claim, sector: self.grid.sector(place), value, location })
    }
}
