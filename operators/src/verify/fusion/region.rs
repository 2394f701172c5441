//! What fusion keeps for one region.

use std::hint::black_box;

use geocert_schemas::{METRES_PER_DEGREE, Position, Timestamp};
use serde::{Deserialize, Serialize};

use super::device::Device;
use super::model::Model;
use super::report::{Report, ShortKey, Waypoint};
use super::witness_map::{Pin, WitnessMap};
use crate::{Claim, Map};

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(in crate::verify) struct Witnessed {
    /// The corner of its flat map, with the metres in a degree of longitude there.
    origin: Option<(Position, f64)>,
    pub(super) devices: Map<ShortKey, Box<Device>>,
    pub(super) map: WitnessMap,
}

impl Witnessed {
    pub(super) fn waypoint(&mut self, claim: &Claim, model: &Model) -> Waypoint {
        let Position { lat, lon } = claim.position;
        let &mut (origin, metres_per_degree_lon) =
            self.origin.get_or_insert_with(|| (claim.position, claim.position.metres_per_degree_lon()));
        let east_degrees = match lon - origin.lon {
            degrees if degrees.abs() > 180.0 => degrees - 360_f64.copysign(degrees),
            degrees => degrees,
        };
        let at = [east_degrees * metres_per_degree_lon, (lat - origin.lat) * METRES_PER_DEGREE];
        Waypoint {
            time: claim.time,
            at: at.map(|metres| metres as f32),
            slack_m: model.slack_m(claim.accuracy_m),
        }
    }

    /// Looks several devices up, and brings what a hearing reads of them into the cache. The
    /// loads of one pass do not depend on one another, so their misses overlap.
    pub(super) fn fetch<const N: usize>(&self, keys: [Option<ShortKey>; N]) -> [Option<&Device>; N] {
        let devices = keys.map(|key| self.devices.get(&key?).map(|device| &**device));
        let found = || devices.iter().flatten();
        found().for_each(|device| {
            _ = black_box((
                device.reports.last().map(|report| report.place.time),
                device.tracks.first_belief(),
            ))
        });
        let lists = found().flat_map(|device| device.reports.iter().rev().take(2));
        lists.for_each(|report| _ = black_box(report.heard.get(report.heard.len() / 2).copied()));
        devices
    }

    pub(super) fn record(&mut self, claim: &mut Claim, is_anchor: bool, model: &Model) {
        let place = self.waypoint(claim, model);
        let key = ShortKey::of(claim.sender);
        let device = self.devices.entry(key).or_default();
        device.seen = place.time;
        device.forget_reports(place.time.minus_s(2.0 * model.hold_s));
        // However often a device reports, it is a witness about once an interval.
        let recent = device.reports_after(place.time.minus_s(0.6 * f64::from(model.interval_s)));
        let is_pinned = !recent.iter().any(|report| report.is_pinned);
        device.reports.push(Report::take_from(claim, place, is_anchor, is_pinned));
        if is_pinned {
            self.map.add(Pin { time: place.time, at: place.at, device: key }, is_anchor, model);
        }
    }

    pub(super) fn expire(&mut self, now: Timestamp, model: &Model) {
        let horizon = now.minus_s(2.0 * model.hold_s);
        self.map.expire(horizon);
        self.devices.retain(|_, device| {
            device.forget_reports(horizon);
            device.seen >= horizon.minus_s(model.track_s.into())
        });
        self.devices.shrink_to(2 * self.devices.len());
    }
}
