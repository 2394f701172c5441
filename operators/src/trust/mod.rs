//! Whether to believe a reading. The verify stage checks it against its sector, and the classify
//! stage weighs that check with the device's record.

mod adaptive;
mod first;
mod sector_grid;
#[cfg(test)]
mod tests;
mod value;

use geocert_schemas::settings::TrustModelName;
use geocert_schemas::{Position, Settings, Timestamp, Verdict};
use serde::{Deserialize, Serialize};

use self::adaptive::Adaptive;
use self::first::First;
pub use self::sector_grid::SectorGrid;
use self::value::{Scale, Value};
use crate::{Cell, Claim, Pack, Warming};

/// How long the record of a device with one or two readings outlives them, in periods.
const NEWCOMER_MEMORY_PERIODS: f64 = 12.0;
/// How long an established device's record outlives its last report.
const ESTABLISHED_MEMORY_S: f64 = 7.0 * 86_400.0;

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

/// What the sector says of one reading.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
pub(crate) enum ReadingCheck {
    NoReading,
    FromTrusted,
    /// FIRST compared it with a trusted reading.
    Validated {
        agrees: bool,
    },
    /// The sector has nothing to say.
    Unvalidated,
    /// The chance that it is true, on the sector's evidence alone.
    Weighed {
        support: f32,
    },
}

impl Pack for ReadingCheck {
    #[inline]
    fn pack(&self, bytes: &mut Vec<u8>) {
        match *self {
            Self::NoReading => bytes.push(0),
            Self::FromTrusted => bytes.push(1),
            Self::Validated { agrees } => (2_u8, agrees).pack(bytes),
            Self::Unvalidated => bytes.push(3),
            Self::Weighed { support } => (4_u8, support).pack(bytes),
        }
    }

    #[inline]
    fn unpack(bytes: &mut &[u8]) -> Option<Self> {
        Some(match u8::unpack(bytes)? {
            0 => Self::NoReading,
            1 => Self::FromTrusted,
            2 => Self::Validated { agrees: Pack::unpack(bytes)? },
            3 => Self::Unvalidated,
            _ => Self::Weighed { support: Pack::unpack(bytes)? },
        })
    }
}

/// A claim as the models see it.
struct Report<'a> {
    claim: &'a Claim,
    sector: Cell,
    value: Value,
    location: Verdict,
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

/// Memory grows with the square of a record's length, so invented identities are soon gone.
fn record_memory_s(readings: u32, period_s: f64) -> f64 {
    let newcomer_s = NEWCOMER_MEMORY_PERIODS * period_s;
    let pairs = f64::from(readings.div_ceil(2));
    (newcomer_s * pairs * pairs).min(ESTABLISHED_MEMORY_S.max(newcomer_s))
}
