//! The fog paper's fixed brokers: one in the middle of each cell, beaconing to passing devices.

use geocert_operators::device::{Published, Uplink};
use geocert_schemas::settings::{Gateway, RadioSettings};
use geocert_schemas::{GatewayReception, Position, Timestamp};
use rand_chacha::ChaCha8Rng;

use super::links;
use super::plan::{MAX_GATEWAYS, PlanError};
use super::plane::{Point, distance_m};
use super::report::Report;

/// The beacon interval, and the time after which a silent broker is given up.
pub(super) const BEACON_INTERVAL_S: f64 = 2.0;
const MAX_QUEUED: usize = 100;
/// A message is heard by the gateways of at most this many cells each way.
const MAX_REACH_CELLS: f64 = 4.0;

type Site = [u32; 2];

#[derive(Debug)]
pub(super) struct Gateways {
    cell_m: f64,
    range_m: f64,
    cells: Site,
    radio: RadioSettings,
    uplinks: Vec<Uplink<Site, Report>>,
    pub(super) next_beacon_s: f64,
    /// Sent to a broker that was no longer in reach, or pushed out of a full queue.
    pub(super) lost: u64,
}

impl Gateways {
    pub(super) fn new(
        extent_m: Point,
        cell_m: f64,
        range_m: f64,
        radio: &RadioSettings,
        devices: usize,
    ) -> Result<Self, PlanError> {
        let cells = extent_m.map(|metres| (metres / cell_m).floor() + 1.0);
        if cells[0] * cells[1] > MAX_GATEWAYS {
            return Err(PlanError(format!("a gateway a cell makes over {MAX_GATEWAYS}; raise area.cell_m")));
        }
        let uplinks = vec![Uplink::new(BEACON_INTERVAL_S, MAX_QUEUED); devices];
        let cells = cells.map(|count| count as u32);
        Ok(Self { cell_m, range_m, cells, radio: radio.clone(), uplinks, next_beacon_s: 0.0, lost: 0 })
    }

    pub(super) fn settings(&self, origin: Position) -> Vec<Gateway> {
        let sites = (0..self.cells[0]).flat_map(|column| (0..self.cells[1]).map(move |row| [column, row]));
        let gateway = |site| {
            let Position { lat, lon } = origin.moved_m(self.point(site));
            Gateway { id: name(site), lat, lon, range_m: Some(self.range_m), ..Gateway::default() }
        };
        sites.map(gateway).collect()
    }

    pub(super) fn queued(&self) -> usize {
        self.uplinks.iter().map(Uplink::queued).sum()
    }

    /// Lets a device hear the beacons in range, and gives what it then sends from its queue.
    pub(super) fn beacon(
        &mut self,
        device: usize,
        at: Point,
        now: Timestamp,
        rng: &mut ChaCha8Rng,
    ) -> Vec<Report> {
        // Brokers do not beacon in step, so a device keeps its own for as long as it hears it.
        let in_range = self.in_range(at);
        let own =
            self.uplinks[device].broker(now.minus_s(BEACON_INTERVAL_S)).filter(|own| in_range.contains(own));
        let Some(&site) = own.or(in_range.first()) else { return Vec::new() };
        let queued = self.uplinks[device].hear_broker(site, now);
        queued.into_iter().filter_map(|report| self.deliver(report, site, at, rng)).collect()
    }

    /// The report as its access broker passes it on, unless it is queued or lost.
    pub(super) fn publish(
        &mut self,
        device: usize,
        at: Point,
        now: Timestamp,
        report: Report,
        rng: &mut ChaCha8Rng,
    ) -> Option<Report> {
        match self.uplinks[device].publish(report, now) {
            Published::Send(site, report) => self.deliver(report, site, at, rng),
            Published::Queued { dropped } => {
                self.lost += u64::from(dropped.is_some());
                None
            }
        }
    }

    fn deliver(
        &mut self,
        mut report: Report,
        access: Site,
        at: Point,
        rng: &mut ChaCha8Rng,
    ) -> Option<Report> {
        let mut sites = self.in_range(at);
        if !sites.contains(&access) {
            self.lost += 1;
            return None;
        }
        sites.sort_by_key(|&site| site != access);
        let receipt = |site| {
            let rssi = Some(links::nominal_rssi(&self.radio, distance_m(self.point(site), at), rng));
            GatewayReception { id: name(site).into(), rssi, ..GatewayReception::default() }
        };
        report.notification.gateways = sites.into_iter().map(receipt).collect();
        report.is_trusted_input = true;
        Some(report)
    }

    /// Nearest first.
    fn in_range(&self, at: Point) -> Vec<Site> {
        let reach = (self.range_m / self.cell_m).min(MAX_REACH_CELLS);
        let span = |axis: usize| {
            let cell = at[axis] / self.cell_m;
            (cell - reach) as u32..=((cell + reach) as u32).min(self.cells[axis] - 1)
        };
        let away_m = |site: &Site| distance_m(self.point(*site), at);
        let sites = span(0).flat_map(|column| span(1).map(move |row| [column, row]));
        let mut sites: Vec<Site> = sites.filter(|site| away_m(site) <= self.range_m).collect();
        sites.sort_by(|a, b| away_m(a).total_cmp(&away_m(b)));
        sites
    }

    fn point(&self, site: Site) -> Point {
        site.map(|cell| (f64::from(cell) + 0.5) * self.cell_m)
    }
}

fn name([column, row]: Site) -> String {
    format!("g{column}-{row}")
}
