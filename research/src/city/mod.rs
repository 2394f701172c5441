//! A seeded city: devices move, hear one another, report, and lie.

mod air;
mod attack;
mod casting;
mod claims;
mod gateways;
mod gps;
mod lamps;
mod links;
mod lists;
mod movement;
mod plan;
mod plane;
mod report;
mod reporting;
mod roles;
mod schedule;
mod streets;
#[cfg(test)]
mod tests;
mod trace;

use std::collections::VecDeque;

use geocert_schemas::{Position, Settings, Timestamp};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use self::air::Air;
pub use self::attack::{Attack, Tactic};
use self::gateways::{BEACON_INTERVAL_S, Gateways};
use self::gps::Gps;
pub use self::lamps::Flood;
use self::lamps::Lamps;
use self::links::Links;
use self::movement::Movement;
pub use self::plan::{Plan, PlanError, Radio};
pub(crate) use self::plane::distance_m;
pub use self::report::Report;
use self::roles::{Clique, Role};
use self::schedule::Schedule;
pub use self::trace::{Trace, TraceError};

/// Where a city stands if the settings do not say: Vigo, as in the fog paper.
const DEFAULT_ORIGIN: Position = Position { lat: 42.23, lon: -8.73 };

/// Gives its reports as they arrive: in time order, but for offline queues and clocks that are off.
#[derive(Debug)]
pub struct City {
    plan: Plan,
    settings: Settings,
    origin: Position,
    duration_s: f64,
    rng: ChaCha8Rng,
    movement: Movement,
    real_devices: usize,
    roles: Vec<Role>,
    cliques: Vec<Clique>,
    air: Air,
    links: Links,
    lamps: Lamps,
    gps: Gps,
    gateways: Option<Gateways>,
    schedule: Schedule,
    published: u64,
    delivered: VecDeque<Report>,
}

impl City {
    /// The city at its start.
    pub fn new(plan: Plan) -> Result<Self, PlanError> {
        plan.check()?;
        let mut settings = plan.settings.clone();
        let origin = plan
            .trace
            .as_ref()
            .and_then(|trace| trace.origin)
            .or(settings.area.origin)
            .unwrap_or(DEFAULT_ORIGIN);
        let cell_m = settings.area.cell_m.unwrap_or(settings.radio.range_m);
        (settings.area.origin, settings.area.cell_m) = (Some(origin), Some(cell_m));
        if plan.floods > 0 {
            let locate = &mut settings.locate;
            (locate.learn_graph, locate.graph, locate.nodes) = (true, None, None);
        }
        settings.check().map_err(|cause| PlanError(cause.to_string()))?;
        settings.devices.max_speed_mps = movement::max_speed_mps(&plan);
        settings.devices.is_max_speed_set = true;
        let duration_s =
            plan.duration_s.min(plan.trace.as_ref().map_or(f64::INFINITY, |trace| trace.duration_s));

        let mut rng = ChaCha8Rng::seed_from_u64(plan.seed);
        let mut movement = Movement::new(&plan, &mut rng);
        let mut lamps = Lamps::new(&plan, movement.extent_m(), duration_s)?;
        movement.posts.clone_from(&lamps.posts);
        let real_devices = movement.routes();
        let air = Air::new(&movement, links::reach_m(&plan), settings.devices.max_speed_mps);
        let (roles, cliques) = casting::cast(&plan, duration_s, &lamps, &mut movement, &mut rng)?;
        let (links, gps) = (Links::new(&plan, &roles), Gps::new(&plan, roles.len()));
        lamps.connect(&links, links::reach_m(&plan));
        let schedule = Schedule::new(&plan, roles.len(), &mut rng);
        let gateways =
            |range_m| Gateways::new(movement.extent_m(), cell_m, range_m, &settings.radio, real_devices);
        let gateways = plan.gateway_range_m.map(gateways).transpose()?;
        settings.gateways = gateways.as_ref().map_or_else(Vec::new, |gateways| gateways.settings(origin));

        let mut city = Self {
            plan,
            settings,
            origin,
            duration_s,
            rng,
            movement,
            real_devices,
            roles,
            cliques,
            air,
            links,
            lamps,
            gps,
            gateways,
            schedule,
            published: 0,
            delivered: VecDeque::new(),
        };
        let trusted = (0..real_devices).filter(|&device| city.roles[device].is_trusted());
        city.settings.devices.trusted = trusted.map(|device| city.name(device).into()).collect();
        Ok(city)
    }

    /// The settings that certify this city: the plan's, with its grid, top speed, trusted devices and gateways.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Metres east and north that it covers, from the settings' origin.
    pub fn extent_m(&self) -> [f64; 2] {
        self.movement.extent_m()
    }

    /// How many notifications have been lost on the way to a gateway, and how many are still queued.
    pub fn lost_and_queued(&self) -> (u64, u64) {
        self.gateways.as_ref().map_or((0, 0), |gateways| (gateways.lost, gateways.queued() as u64))
    }

    /// The next flood, if it begins before `now`.
    pub fn next_flood(&mut self, now: Timestamp) -> Option<Flood> {
        self.lamps.next_flood(self.plan.start, now)
    }

    /// Rounded to the microsecond, not cut.
    fn time(&self, since_start_s: f64) -> Timestamp {
        self.plan.start.plus_s(since_start_s + 5e-7_f64.copysign(since_start_s))
    }

    fn beacon_until(&mut self, now_s: f64) {
        let Some(gateways) = &mut self.gateways else { return };
        while gateways.next_beacon_s <= now_s {
            for device in 0..self.real_devices {
                if let Some(at) = self.movement.position(device, gateways.next_beacon_s) {
                    let now = self.plan.start.plus_s(gateways.next_beacon_s);
                    self.delivered.extend(gateways.beacon(device, at, now, &mut self.rng));
                }
            }
            gateways.next_beacon_s += BEACON_INTERVAL_S;
        }
    }
}

impl Iterator for City {
    type Item = Report;

    fn next(&mut self) -> Option<Report> {
        while self.delivered.is_empty() {
            let (device, now_s) = self.schedule.next_before(self.duration_s)?;
            self.beacon_until(now_s);
            let Some((report, truth)) = self.report(device, now_s) else { continue };
            let now = self.time(now_s);
            // A device that is off the air comes in over the internet, without a gateway's word.
            let by_radio = self.gateways.as_mut().zip(truth).filter(|_| self.roles[device].is_on_air(now_s));
            self.delivered.extend(match by_radio {
                Some((gateways, at)) => gateways.publish(device, at, now, report, &mut self.rng),
                None => Some(report),
            });
        }
        self.delivered.pop_front()
    }
}
