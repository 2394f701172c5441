//! The `adaptive` model: a fading belief for each sector, and a record that forgets for each device.
//!
//! A region keeps its own records of the devices in it, to know whose word may feed a sector. Only
//! agreement with trusted participants gives that right, so no group can vouch itself into it.

mod belief;
mod crowd;
mod pace;
mod record;

use std::borrow::Cow;

use geocert_schemas::settings::JudgedReading;
use geocert_schemas::{DeviceKey, Settings, Timestamp, Verdict};
use serde::{Deserialize, Serialize};

use self::belief::{Belief, NEUTRAL, Testimony, combine};
use self::crowd::{Attendance, Crowd};
use self::pace::Pace;
pub(crate) use self::record::Record;
use super::check::{ReadingCheck, Report};
use super::memory::record_memory_s;
use super::value::{Gap, Scale};
use crate::containers::prefetch::prefetch;
use crate::{Cell, DenseMap, Warming, versioned};

/// A sector that has had no reading for this many periods is forgotten.
const SECTOR_MEMORY_PERIODS: f64 = 6.0;
/// After a silence of this many periods, half of what was known of a device still holds.
const RECORD_HALF_LIFE_PERIODS: f64 = 200.0;
/// A device feeds sectors once it has agreed with trusted participants this often,
const PROOFS_NEEDED: u8 = 2;
/// and while its trust is at least this.
const WITNESS_TRUST: f32 = 0.7;
/// The support of what a suspect crowd says: too little for any record to outweigh.
pub(super) const SUSPECT_SUPPORT: f32 = 0.005;
/// An even chance counts as reliable, as in FIRST; the margin is for rounding.
const RELIABLE_CHANCE: f32 = 0.4999;
/// A region's limits. Beyond them, further devices and sectors are judged but not remembered.
const MAX_LOCALS: usize = 1 << 20;
const MAX_SECTORS: usize = 1 << 18;

/// What one region remembers.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(remote = "Self")]
pub(crate) struct District {
    sectors: DenseMap<Cell, Sector>,
    locals: DenseMap<DeviceKey, Local>,
    attendance: Attendance,
    pace: Pace,
    foreseen_until: Timestamp,
    gap: Gap,
}

versioned!(District = 2, DistrictV1 = 1);

#[derive(Deserialize)]
struct DistrictV1 {
    sectors: DenseMap<Cell, Sector>,
    locals: DenseMap<DeviceKey, Local>,
    attendance: Attendance,
    pace: Pace,
    foreseen_until: Timestamp,
}

impl From<DistrictV1> for District {
    fn from(DistrictV1 { sectors, locals, attendance, pace, foreseen_until }: DistrictV1) -> Self {
        Self { sectors, locals, attendance, pace, foreseen_until, gap: Gap::default() }
    }
}

impl District {
    pub(super) fn erase(&mut self, device: DeviceKey) {
        self.locals.remove(device);
        self.sectors.values_mut().for_each(|sector| sector.belief.erase(device));
    }

    pub(super) fn warm(&self, sector: Cell, device: DeviceKey, warming: Warming) {
        let sector = self.sectors.guess(sector);
        if warming == Warming::Detail {
            sector.into_iter().for_each(|sector| sector.belief.warm_witnesses());
        } else {
            self.locals.guess(device).into_iter().for_each(|local| prefetch(&local.proofs));
            sector.into_iter().for_each(|sector| sector.crowd.warm());
        }
    }
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[repr(C)]
struct Sector {
    belief: Belief,
    crowd: Crowd,
}

/// A device, as one region knows it.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
struct Local {
    record: Record,
    proofs: u8,
}

#[derive(Debug)]
pub(super) struct Adaptive {
    /// `None` if each region has to find its own.
    scale: Option<Scale>,
    validity_s: f64,
    interval_s: f64,
    period_s: f64,
    doubt_crowds: bool,
}

impl Adaptive {
    pub(super) fn new(settings: &Settings, reading: &JudgedReading, period_s: f64) -> Self {
        Self {
            scale: Scale::tolerant(reading),
            validity_s: settings.trust.validity_s,
            interval_s: settings.devices.report_interval_s,
            period_s,
            doubt_crowds: settings.trust.doubt_crowds,
        }
    }

    pub(super) fn sector_memory_s(&self) -> f64 {
        SECTOR_MEMORY_PERIODS * self.period_s
    }

    pub(super) fn foresee(&self, district: &mut District, report: &Report<'_>) {
        let mut spare = None;
        let sector = entry_within(&mut district.sectors, report.sector, MAX_SECTORS, &mut spare);
        sector.belief.foresee_trusted(Testimony::of(report));
        district.foreseen_until = report.claim.time;
    }

    pub(super) fn check(&self, district: &mut District, report: &Report<'_>) -> ReadingCheck {
        let District { sectors, locals, attendance, pace, gap, .. } = district;
        let scale = &*self.scale.as_ref().map_or_else(|| Cow::Owned(gap.scale()), Cow::Borrowed);
        let claim = report.claim;
        let reading = Testimony::of(report);
        if report.location == Verdict::Refuted {
            let weigh = |sector| {
                self.support(sector, &reading, (scale, pace), self.is_suspect(sector, attendance, report))
            };
            return checked(claim.trusted, sectors.get(report.sector).map_or(NEUTRAL, weigh));
        }
        let (mut spare_sector, mut spare_local) = (None, None);
        let sector = entry_within(sectors, report.sector, MAX_SECTORS, &mut spare_sector);
        let local = entry_within(locals, claim.sender, MAX_LOCALS, &mut spare_local);
        self.attend(sector, attendance, &local.record, report, scale);
        self.advance(&mut local.record, claim.time);
        if claim.trusted {
            // Over a longer gap a sector may have changed twice, which would be counted as never.
            if let Some(last) = sector.belief.hear_trusted(reading)
                && last.seconds_from(&reading) <= 2.0 * self.period_s
            {
                let validities = last.seconds_from(&reading) / self.validity_s;
                pace.count(validities as f32, !scale.agree(last.value, reading.value));
            }
            return ReadingCheck::FromTrusted;
        }

        let is_suspect = self.is_suspect(sector, attendance, report);
        if is_suspect {
            // The first of the crowd were heard before it was large enough to notice.
            sector.belief.dismiss_witnesses();
        }
        let support = self.support(sector, &reading, (scale, pace), is_suspect);
        let trust = local.record.trust();
        if !is_suspect && local.proofs >= PROOFS_NEEDED && trust >= WITNESS_TRUST {
            sector.belief.hear_witness(reading, trust);
        }
        local.record.learn(support);
        if let Some(trusted) = sector.belief.trusted_near(&reading, self.validity_s) {
            local.proofs = local.proofs.saturating_add(scale.agree(trusted, reading.value).into());
            if self.scale.is_none() {
                gap.learn(trusted, reading.value);
            }
        }
        checked(false, support)
    }

    pub(super) fn judge(&self, record: &mut Record, time: Timestamp, check: ReadingCheck) -> (bool, f64) {
        let support = match check {
            ReadingCheck::NoReading => return (record.trust() >= RELIABLE_CHANCE, record.trust().into()),
            ReadingCheck::Weighed { support } => support,
            // FIRST checked it, just before the model was changed.
            ReadingCheck::Validated { agrees: true } => 1.0 - SUSPECT_SUPPORT,
            ReadingCheck::Validated { agrees: false } => SUSPECT_SUPPORT,
            ReadingCheck::Unvalidated | ReadingCheck::FromTrusted => NEUTRAL,
        };
        self.advance(record, time);
        let reliable = combine(record.trust(), support) >= RELIABLE_CHANCE;
        record.learn(support);
        (reliable, record.trust().into())
    }

    pub(super) fn expire(&self, district: &mut District, now: Timestamp) {
        let is_recent = |time: Timestamp| now.seconds_since(time) <= self.sector_memory_s();
        if !is_recent(district.attendance.last_time().max(district.foreseen_until)) {
            // A silent region may be dropped at any moment, and outcomes must not show when.
            *district = District::default();
        }
        district
            .sectors
            .retain(|sector| is_recent(sector.crowd.last_time().max(sector.belief.foreseen_until())));
        district.locals.retain(|Local { record, proofs }| {
            let silent_s = now.seconds_since(record.last_time());
            silent_s <= self.sector_memory_s().max(record_memory_s((*proofs).into(), self.period_s))
        });
    }

    /// Counts a device in its sector and region, once a period however often it reports.
    fn attend(
        &self,
        sector: &mut Sector,
        region: &mut Attendance,
        record: &Record,
        report: &Report<'_>,
        scale: &Scale,
    ) {
        let claim = report.claim;
        sector.crowd.advance(claim.time, self.period_s, region);
        region.advance(claim.time, self.period_s);
        if record.last_time() >= claim.time.floor_s(self.period_s) {
            return;
        }
        region.count(claim.trusted);
        if claim.trusted {
            sector.crowd.count_trusted();
        } else if report.location != Verdict::Certified {
            sector.crowd.count_user(report.value, scale);
        }
    }

    /// A device that is shown to be there needs no trusted participant to explain its presence.
    fn is_suspect(&self, sector: &Sector, region: &Attendance, report: &Report<'_>) -> bool {
        self.doubt_crowds && report.location != Verdict::Certified && sector.crowd.is_suspect(region)
    }

    fn support(
        &self,
        sector: &Sector,
        reading: &Testimony,
        (scale, pace): (&Scale, &Pace),
        is_suspect: bool,
    ) -> f32 {
        if is_suspect && sector.crowd.says(reading.value, scale) {
            // Even a trusted reading only lifts the doubt: the sector may have changed since.
            let is_backed = sector
                .belief
                .trusted_near(reading, self.period_s)
                .is_some_and(|it| scale.agree(it, reading.value));
            return if is_backed { NEUTRAL } else { SUSPECT_SUPPORT };
        }
        sector.belief.support(reading, scale, pace.changes_per_validity() / self.validity_s as f32)
    }

    fn advance(&self, record: &mut Record, time: Timestamp) {
        let passed_s = time.seconds_since(record.last_time()).max(self.interval_s);
        record.advance(time, (passed_s / (passed_s + RECORD_HALF_LIFE_PERIODS * self.period_s)) as f32);
    }
}

fn checked(trusted: bool, support: f32) -> ReadingCheck {
    if trusted { ReadingCheck::FromTrusted } else { ReadingCheck::Weighed { support } }
}

/// The key's entry, or a blank one in `spare` if the key is new and the map is full.
fn entry_within<'a, K: Copy + Eq + std::hash::Hash, V: Default>(
    map: &'a mut DenseMap<K, V>,
    key: K,
    limit: usize,
    spare: &'a mut Option<V>,
) -> &'a mut V {
    if map.len() < limit {
        map.or_default(key)
    } else {
        map.get_mut(key).unwrap_or_else(|| spare.insert(V::default()))
    }
}
