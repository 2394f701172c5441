//! The second stage: checks each claim in a region against its witnesses, and each reading
//! against its sector and the neighbouring stations.

pub mod msr;

pub(crate) mod checked;
mod finding;
mod fixed;
mod fusion;
mod lists;
mod poll;
mod registry;
mod senders;
mod stay;
mod strategy;

use geocert_schemas::settings::StrategyName;
use geocert_schemas::{DeviceKey, Position, Reason, Settings, Timestamp, Verdict, names};
use serde::{Deserialize, Serialize};

use self::checked::{Checked, Company};
pub use self::finding::Finding;
pub(crate) use self::fusion::course;
pub use self::poll::{PollResult, tally_poll};
use self::registry::{AnyState, AnyStrategy};
use self::senders::{Admission, Senders};
pub(crate) use self::stay::LISTS_A_TELLING;
use crate::containers::prefetch::prefetch_fields;
use crate::containers::report_count::FloodLimit;
use crate::operator::Packing;
use crate::trust::{Knowledge, Sectors, Trust};
use crate::{Claim, Emitted, Map, Neighborhood, Operator, Pack, Warming, versioned};

/// An area waits this long for a device's next report from one place, however short the settings' interval is.
const AREA_MEMORY_S: f64 = 3.5 * 3600.0;

/// What one region remembers.
#[derive(Clone, Debug, Default)]
pub struct Region {
    senders: Senders,
    strategy: Option<AnyState>,
    readings: Knowledge,
    /// Whether it is an area, which only holds stations against each other.
    is_area: bool,
}

#[derive(Deserialize, Serialize)]
#[serde(remote = "Region", rename = "Region")]
struct RegionLayout {
    senders: Senders,
    strategy: Option<AnyState>,
    readings: Knowledge,
    is_area: bool,
}

versioned!(Region as RegionLayout = 2, RegionV1 = 1);

#[derive(Deserialize)]
struct RegionV1 {
    senders: Senders,
    strategy: Option<AnyState>,
    sectors: Sectors,
}

impl From<RegionV1> for Region {
    fn from(RegionV1 { senders, strategy, sectors }: RegionV1) -> Self {
        Self { senders, strategy, readings: sectors.into(), is_area: false }
    }
}

/// The verify stage. Its key is the region.
#[derive(Debug)]
pub struct Verify {
    name: StrategyName,
    strategy: AnyStrategy,
    trust: Trust,
    sensors: Map<DeviceKey, Position>,
    tolerance_m: f64,
    interval_s: f64,
    flood_limit: FloodLimit,
    learns_graph: bool,
}

impl Verify {
    /// The stage for these settings.
    pub fn new(settings: &Settings) -> Self {
        Self {
            name: settings.verify.strategy,
            strategy: AnyStrategy::new(settings),
            trust: Trust::new(settings),
            sensors: settings
                .sensors
                .iter()
                .map(|sensor| (names::key(&sensor.device), sensor.position()))
                .collect(),
            tolerance_m: settings.verify.tolerance_m,
            interval_s: settings.devices.report_interval_s,
            flood_limit: FloodLimit::new(&settings.devices),
            learns_graph: settings.locate.learn_graph,
        }
    }

    /// How far beyond its own cells, and those that touch them, a region must see.
    pub(crate) fn border_m(&self) -> f64 {
        self.strategy.border_m().max(self.trust.border_m())
    }

    /// The finding where the settings already know the answer, whatever the strategy.
    fn known_finding(&self, claim: &Claim) -> Option<Finding> {
        if let Some(registered) = self.sensors.get(&claim.sender) {
            return Some(if registered.distance_m(claim.position) <= self.tolerance_m {
                Finding::new(Verdict::Certified, Reason::AtRegisteredPosition)
            } else {
                Finding::new(Verdict::Refuted, Reason::AwayFromRegisteredPosition)
            });
        }
        claim.trusted.then(|| Finding::new(Verdict::Certified, Reason::TrustedParticipant))
    }

    fn emit_unchecked(&self, claim: Box<Claim>, why: Reason, out: &mut Emitted<Box<Checked>>) {
        if claim.owned {
            let (mut finding, reading) =
                (Finding::new(Verdict::Unverified, why), self.trust.unchecked(&claim).into());
            if let Some(bar) = claim.credentials.bar().filter(|&bar| bar != why) {
                finding.reasons.insert(0, bar);
            }
            out.records.push(Box::new(Checked::new(*claim, self.name, finding, reading, Company::None)));
        }
    }

    /// Returns the claim if it is a station's.
    fn observe_in_area(&self, area: &mut Region, claim: Box<Claim>) -> Option<Box<Claim>> {
        area.is_area = true;
        let Admission::New(stay) = area.senders.admit(&claim, self.flood_limit) else { return None };
        let is_refuted =
            self.known_finding(&claim).is_some_and(|finding| finding.verdict == Verdict::Refuted);
        (!is_refuted && self.trust.foresee_station(&mut area.readings, &claim, stay.is_station(claim.time)))
            .then_some(claim)
    }

    fn neighborhood(&self, region: &mut Region, claim: &Claim) -> Option<Neighborhood> {
        let heard = region.senders.stay(claim.sender)?.tell()?;
        Some(Neighborhood {
            key: claim.sender,
            device: claim.device.clone(),
            time: claim.time,
            at: claim.position,
            heard,
        })
    }
}

impl Operator for Verify {
    type Input = Box<Claim>;
    type State = Region;
    type Output = Box<Checked>;

    const IS_BATCHED_BY_KEY: bool = true;
    const PACKING: Option<Packing<Box<Claim>>> = Some((Pack::pack, Pack::unpack));

    fn hold_s(&self) -> f64 {
        self.strategy.hold_s()
    }

    fn observe(
        &self,
        region: &mut Region,
        mut claim: Box<Claim>,
        out: &mut Emitted<Box<Checked>>,
    ) -> Option<Box<Claim>> {
        if claim.is_for_area() {
            return self.observe_in_area(region, claim);
        }
        match region.senders.admit(&claim, self.flood_limit) {
            Admission::Repeat => out.repeats += u64::from(claim.owned),
            Admission::Flood => self.emit_unchecked(claim, Reason::Flooding, out),
            // No strategy and no sector ever sees it, so it is no witness.
            Admission::New(_) if let Some(bar) = claim.credentials.bar() => {
                self.emit_unchecked(claim, bar, out)
            }
            Admission::New(stay) => {
                let known = self.known_finding(&claim).map(|finding| finding.verdict);
                claim
                    .neighbors
                    .iter()
                    .filter(|_| self.learns_graph && claim.owned)
                    .for_each(|list| stay.hear(list));
                if !claim.needs_area() && known != Some(Verdict::Refuted) {
                    self.trust.foresee_station(&mut region.readings, &claim, stay.is_station(claim.time));
                }
                self.trust.foresee(&mut region.readings, &claim, known);
                self.strategy.observe(&mut region.strategy, &mut claim, known);
                return Some(claim);
            }
        }
        None
    }

    fn decide(&self, region: &mut Region, claim: Box<Claim>, out: &mut Emitted<Box<Checked>>) {
        let doubts = self.trust.check_station(&mut region.readings, &claim);
        if claim.is_for_area() {
            return out.records.extend(
                (claim.owned && !doubts.is_empty()).then(|| Box::new(Checked::opinion(*claim, doubts))),
            );
        }
        let known = self.known_finding(&claim);
        let found =
            self.strategy.decide(&mut region.strategy, &claim, known.as_ref().map(|finding| finding.verdict));
        let mut finding = known.unwrap_or(found);
        if claim.is_placed_by_gateways() {
            finding.reasons.push(Reason::NoPositionClaimed);
        }
        let place = finding.moved_to.unwrap_or(claim.position);
        let mut reading = self.trust.check(&mut region.readings, &claim, place, finding.verdict);
        if claim.owned {
            reading.doubt(doubts);
            if self.learns_graph && finding.verdict == Verdict::Certified {
                out.neighborhoods.extend(self.neighborhood(region, &claim));
            }
            self.strategy.tell(region.strategy.as_ref(), &claim, &mut out.lessons);
            let company = self.strategy.company(region.strategy.as_ref(), &claim);
            out.records.push(Box::new(Checked::new(*claim, self.name, finding, reading, company)));
        }
    }

    fn pass(&self, region: &mut Region, claim: Box<Claim>, why: Reason, out: &mut Emitted<Box<Checked>>) {
        if claim.is_for_area() {
            return;
        }
        if region.senders.has_seen(&claim) {
            out.repeats += u64::from(claim.owned);
        } else {
            self.emit_unchecked(claim, why, out);
        }
    }

    fn expiry_period_s(&self) -> f64 {
        2.0 * self.interval_s
    }

    fn expire(&self, region: &mut Region, now: Timestamp) {
        // The runner drops a region with its last sender, so senders outlive the rest of its state.
        let memory_s = self.strategy.memory_s().max(self.trust.sector_memory_s()).max(self.interval_s);
        let memory_s = if region.is_area { memory_s.max(AREA_MEMORY_S) } else { memory_s };
        region.senders.expire(now.minus_s(self.hold_s() + memory_s));
        self.strategy.expire(&mut region.strategy, now);
        self.trust.expire(&mut region.readings, now.minus_s(self.hold_s()));
    }

    fn erase(&self, region: &mut Region, device: DeviceKey) {
        region.senders.erase(device);
        self.strategy.erase(region.strategy.as_mut(), device);
        region.readings.erase(device);
    }

    fn devices(&self, region: &Region) -> usize {
        // What it has learned counts as one, so that a quiet region is not dropped.
        match region.senders.len() {
            0 => {
                (self.strategy.has_learned(region.strategy.as_ref()) || region.readings.has_stations()).into()
            }
            senders => senders,
        }
    }

    fn knows(&self, region: &Region, claim: &Box<Claim>) -> bool {
        claim.trusted || region.senders.contains(claim.sender)
    }

    fn warm(&self, region: &Region, claim: &Box<Claim>, warming: Warming) {
        match warming {
            Warming::Arrival => region.senders.warm(claim.sender),
            _ => self.trust.warm(&region.readings, claim, warming),
        }
        prefetch_fields!(claim => device, id, readings, neighbors, rare);
        self.strategy.warm(region.strategy.as_ref(), claim, warming);
    }
}
