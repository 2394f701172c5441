//! The fog paper's assigned brokers: the complete list (Algorithm 6) and the non-empty list (7).

use geocert_schemas::settings::Registration;
use geocert_schemas::{DeviceKey, Reason, Settings, Timestamp, Verdict};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::finding::Finding;
use super::strategy::Strategy;
use crate::{Cell, Claim, Grid, Heard, Map, versioned};

const REGISTRATION_INTERVALS: f64 = 1.5;

pub(super) type CompleteList = Lists<true>;
pub(super) type NonEmptyList = Lists<false>;

#[derive(Debug)]
pub(super) struct Lists<const COMPLETE: bool> {
    grid: Grid,
    registration_s: f64,
    register: Registration,
    warm_up_s: f64,
}

/// Who is registered where.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(remote = "Self")]
pub(super) struct Registry {
    /// The truth: each device's cells, with the time of the claim that registered it.
    cells_of: Map<DeviceKey, SmallVec<[(Cell, Timestamp); 1]>>,
    /// For `cls`, who has been in each cell. An entry counts only while `cells_of` bears it out.
    visitors: Map<Cell, Vec<DeviceKey>>,
    /// When the warm-up began, and when a claim last registered.
    awake: Option<(Timestamp, Timestamp)>,
}

versioned!(Registry = 1);

impl Registry {
    fn cells(&self, device: DeviceKey, since: Timestamp) -> impl Iterator<Item = Cell> {
        let registrations = self.cells_of.get(&device).into_iter().flatten();
        registrations.filter(move |(_, time)| *time >= since).map(|&(cell, _)| cell)
    }

    fn is_in(&self, device: DeviceKey, cell: Cell, since: Timestamp) -> bool {
        self.cells(device, since).any(|registered| registered == cell)
    }
}

impl<const COMPLETE: bool> Lists<COMPLETE> {
    fn check(&self, registry: &Registry, claim: &Claim, list: &[Heard], since: Timestamp) -> Finding {
        if !COMPLETE {
            return if list.iter().any(|heard| registry.is_in(heard.device, claim.cell, since)) {
                Finding::new(Verdict::Certified, Reason::NeighborInCell)
            } else {
                Finding::new(Verdict::Unverified, Reason::NoNeighborInCell)
            };
        }
        let is_unlisted = |&device: &DeviceKey| {
            device != claim.sender
                && list.binary_search_by_key(&device, |heard| heard.device).is_err()
                && registry.is_in(device, claim.cell, since)
        };
        let is_stranger = |heard: &Heard| {
            !registry.cells(heard.device, since).any(|cell| self.grid.touch(cell, claim.cell))
        };
        let mut finding = Finding::default();
        if registry.visitors.get(&claim.cell).is_some_and(|visitors| visitors.iter().any(is_unlisted)) {
            finding.reasons.push(Reason::ListIncomplete);
        }
        if list.iter().any(is_stranger) {
            finding.reasons.push(Reason::ListHasStranger);
        }
        if finding.reasons.is_empty() {
            Finding::new(Verdict::Certified, Reason::ListComplete)
        } else {
            finding
        }
    }

    /// With nobody registered, nobody could ever be certified, so an empty region warms up again.
    fn is_warming_up(&self, registry: &mut Registry, now: Timestamp, since: Timestamp) -> bool {
        let (woke, last) = registry.awake.filter(|&(_, last)| last >= since).unwrap_or((now, now));
        registry.awake = Some((woke, last));
        now.seconds_since(woke) < self.warm_up_s
    }

    fn enter(&self, registry: &mut Registry, claim: &Claim) {
        let cells = registry.cells_of.entry(claim.sender).or_default();
        let was_here = cells.iter().any(|&(cell, _)| cell == claim.cell);
        cells.retain(|&mut (cell, _)| !self.grid.touch(cell, claim.cell));
        cells.push((claim.cell, claim.time));
        if COMPLETE && !was_here {
            registry.visitors.entry(claim.cell).or_default().push(claim.sender);
        }
        if let Some((_, last)) = &mut registry.awake {
            *last = claim.time;
        }
    }
}

impl<const COMPLETE: bool> Strategy for Lists<COMPLETE> {
    type State = Registry;

    fn new(settings: &Settings) -> Self {
        let registration_s = REGISTRATION_INTERVALS * settings.devices.report_interval_s;
        Self {
            grid: Grid::new(&settings.area),
            registration_s,
            register: settings.verify.register,
            warm_up_s: settings.verify.warm_up_s.unwrap_or(registration_s),
        }
    }

    /// A claim in one cell ends a registration in the next, which a third cell may ask about.
    fn border_m(&self) -> f64 {
        let [height, width] = self.grid.cell_degrees();
        if COMPLETE { height.max(width) * geocert_schemas::METRES_PER_DEGREE } else { 0.0 }
    }

    fn memory_s(&self) -> f64 {
        self.registration_s
    }

    fn decide(&self, registry: &mut Registry, claim: &Claim, known: Option<Verdict>) -> Finding {
        let since = claim.time.minus_s(self.registration_s);
        let finding = match &claim.neighbors {
            Some(list) => self.check(registry, claim, list, since),
            None => Finding::lacking(claim, Reason::NoNeighborList),
        };
        if self.register == Registration::All
            || self.is_warming_up(registry, claim.time, since)
            || known.unwrap_or(finding.verdict) == Verdict::Certified
        {
            self.enter(registry, claim);
        }
        finding
    }

    fn erase(&self, registry: &mut Registry, device: DeviceKey) {
        if registry.cells_of.remove(&device).is_some() {
            registry.visitors.values_mut().for_each(|visitors| visitors.retain(|&visitor| visitor != device));
        }
    }

    fn expire(&self, registry: &mut Registry, now: Timestamp) {
        let since = now.minus_s(self.registration_s);
        registry.cells_of.retain(|_, cells| {
            cells.retain(|&mut (_, time)| time >= since);
            !cells.is_empty()
        });
        let mut visitors = std::mem::take(&mut registry.visitors);
        visitors.retain(|&cell, devices| {
            devices.retain(|&device| registry.is_in(device, cell, since));
            devices.sort_unstable();
            devices.dedup();
            !devices.is_empty()
        });
        registry.visitors = visitors;
    }
}
