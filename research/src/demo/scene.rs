//! What the demo's city sends: walkers and attackers, gateways' receptions, a GPS spoofer and floods.

use std::error::Error;
use std::f64::consts::TAU;

use geocert_schemas::settings::Gateway;
use geocert_schemas::{GatewayReception, Position, Settings, Sighting, Timestamp};

use crate::city::{Attack, City, Plan, Report};
use crate::score::Label;

/// In Helsinki, so that an extract of its centre gives it streets.
const ORIGIN: Position = Position { lat: 60.162, lon: 24.926 };
const DEVICES_PER_KM2: f64 = 150.0;
const REPORT_INTERVAL_S: f64 = 15.0;
const LATENESS_S: f64 = 3.0;
/// Attackers who begin honest turn within this time.
const TURN_WITHIN_S: f64 = 450.0;
/// Where the gateways stand, as shares of the city's sides.
const GATEWAYS: [[f64; 2]; 4] = [[0.25, 0.25], [0.75, 0.3], [0.3, 0.75], [0.7, 0.7]];
const GATEWAY_RANGE_M: f64 = 150.0;
/// In each period the spoofer is on for so long, and makes all near it circle a spot south of the city.
const SPOOFING_S: std::ops::Range<f64> = 180.0..360.0;
const SPOOFING_PERIOD_S: f64 = 600.0;
const SPOOFER_RANGE_M: f64 = 200.0;
const SPOOFED_SPOT_M: f64 = -700.0;
const SPOOFED_RADIUS_M: f64 = 60.0;
const SPOOFED_LAP_S: f64 = 240.0;
const DURATION_S: f64 = 3e7;
const FLOOD_EVERY_S: f64 = 60.0;
const QUARANTINE_S: f64 = 300.0;

/// The demo's city, which runs for most of a year.
#[doc(hidden)]
#[non_exhaustive]
pub struct Scene {
    /// The settings to run its stages under.
    pub settings: Settings,
    city: City,
    /// A report that is not due yet.
    ahead: Option<Report>,
    side_m: f64,
    start: Timestamp,
}

impl Scene {
    /// A city of this many devices, which begins at `start`.
    pub fn new(devices: u32, seed: u64, start: Timestamp) -> Result<Self, Box<dyn Error + Send + Sync>> {
        let mut plan = Plan {
            devices,
            seed,
            start,
            devices_per_km2: DEVICES_PER_KM2,
            duration_s: DURATION_S,
            floods: (DURATION_S / FLOOD_EVERY_S) as u32,
            turn_within_s: Some(TURN_WITHIN_S),
            attack: Attack::Mixed,
            nonces: true,
            ..Plan::default()
        };
        plan.settings.area.origin = Some(ORIGIN);
        plan.settings.devices.report_interval_s = REPORT_INTERVAL_S;
        plan.settings.stream.lateness_s = LATENESS_S;
        plan.settings.locate.quarantine_s = QUARANTINE_S;
        let city = City::new(plan)?;
        let (mut settings, [side_m, _]) = (city.settings().clone(), city.extent_m());
        let gateway = |(number, shares): (u32, [f64; 2])| {
            let Position { lat, lon } = ORIGIN.moved_m(shares.map(|share| share * side_m));
            Gateway {
                id: format!("gateway-{number}"),
                lat,
                lon,
                range_m: Some(GATEWAY_RANGE_M),
                path_loss: None,
                shadow_map: None,
            }
        };
        settings.gateways = (1..).zip(GATEWAYS).map(gateway).collect();
        Ok(Self { settings, city, ahead: None, side_m, start })
    }

    /// The next report, if it is sent before `now`.
    pub fn next_report(&mut self, now: Timestamp) -> Option<Report> {
        self.ahead = self.ahead.take().or_else(|| self.city.next());
        let mut report = self.ahead.take_if(|report| report.notification.time < now)?;
        if let Some(truth) = report.truth.filter(|_| !report.is_trusted_input) {
            self.spoof(&mut report, truth);
            self.overhear(&mut report, truth);
        }
        Some(report)
    }

    fn spoof(&self, report: &mut Report, truth: Position) {
        let elapsed_s = report.notification.time.seconds_since(self.start);
        let spoofer = ORIGIN.moved_m([self.side_m / 2.0, self.side_m / 10.0]);
        if SPOOFING_S.contains(&(elapsed_s % SPOOFING_PERIOD_S))
            && truth.distance_m(spoofer) < SPOOFER_RANGE_M
        {
            let (north, east) = (TAU * elapsed_s / SPOOFED_LAP_S).sin_cos();
            let fix = ORIGIN.moved_m([
                self.side_m / 2.0 + SPOOFED_RADIUS_M * east,
                SPOOFED_SPOT_M + SPOOFED_RADIUS_M * north,
            ]);
            (report.notification.lat, report.notification.lon) = (Some(fix.lat), Some(fix.lon));
            report.label = Label::False;
        }
    }

    fn overhear(&self, report: &mut Report, truth: Position) {
        let is_near = |it: &&Gateway| truth.distance_m(it.position()) < GATEWAY_RANGE_M;
        if let Some(gateway) = self.settings.gateways.iter().find(is_near) {
            report.notification.gateways =
                vec![GatewayReception { id: gateway.id.as_str().into(), ..GatewayReception::default() }];
            report.is_trusted_input = true;
        }
    }

    /// The monitors' sightings of the next flood, if it begins before `now`.
    pub fn next_flood(&mut self, now: Timestamp) -> Option<Vec<Sighting>> {
        self.city.next_flood(now).map(|flood| flood.sightings)
    }
}
