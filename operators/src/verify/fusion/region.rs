//! What fusion keeps for one region.

use geocert_schemas::{DeviceKey, METRES_PER_DEGREE, Position, Timestamp};
use serde::{Deserialize, Serialize};

use super::crowds::Crowds;
use super::device::{Device, Filed};
use super::log::Log;
use super::model::Model;
use super::radio::Radio;
use super::report::{Point, ShortKey, Waypoint};
use super::v1;
use super::witness_map::{Pin, WitnessMap};
use crate::containers::prefetch::prefetch_all;
use crate::ranging::Coverage;
use crate::verify::checked::Company;
use crate::{Claim, DenseMap, Warming, versioned};

/// A region without claims keeps what it has learned for a week, which spans nights and holidays.
const LEARNED_MEMORY_S: f64 = 7.0 * 86_400.0;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(remote = "Self")]
pub(in crate::verify) struct Witnessed {
    /// The corner of its flat map, with the metres in a degree of longitude there.
    origin: Option<(Position, f64)>,
    pub(super) devices: DenseMap<ShortKey, Device>,
    pub(super) log: Log,
    pub(super) map: WitnessMap,
    pub(super) radio: Radio,
    pub(super) coverage: Coverage,
    pub(super) crowds: Crowds,
    /// The time of its latest claim.
    seen: Timestamp,
    /// That of the latest with a list or a poll.
    listened: Timestamp,
}

versioned!(Witnessed = 2, v1::Witnessed = 1);

impl From<v1::Witnessed> for Witnessed {
    fn from(v1::Witnessed { origin, devices, log, map }: v1::Witnessed) -> Self {
        let listened = devices.iter().map(|(_, device)| device.seen).max().unwrap_or_default();
        let devices = devices.into_iter().map(|(key, device)| (key, device.into())).collect();
        Self { origin, devices, log, map, listened, ..Self::default() }
    }
}

#[inline(always)]
fn point((origin, metres_per_degree_lon): (Position, f64), place: Position) -> Point {
    let (east_degrees, north_degrees) = (origin.degrees_east_to(place), place.lat - origin.lat);
    [east_degrees * metres_per_degree_lon, north_degrees * METRES_PER_DEGREE].map(|metres| metres as f32)
}

impl Witnessed {
    pub(super) fn waypoint(&mut self, claim: &Claim, model: &Model) -> Waypoint {
        let origin =
            self.origin.get_or_insert_with(|| (claim.position, claim.position.metres_per_degree_lon()));
        Waypoint {
            time: claim.time,
            at: point(*origin, claim.position),
            slack_m: model.slack_m(claim.accuracy_m),
        }
    }

    pub(super) fn warm(&self, claim: &Claim, warming: Warming, model: &Model) {
        let Some(origin) = self.origin else { return };
        let device = self.devices.guess(ShortKey::of(claim.sender));
        match warming {
            Warming::Arrival => {
                prefetch_all(claim.neighbors.as_deref().unwrap_or_default());
                device.into_iter().for_each(|device| device.warm());
                self.map.warm_end(point(origin, claim.position), model);
            }
            Warming::Decision => device.into_iter().for_each(|device| device.warm()),
            Warming::Detail => {
                let Some(device) = device else { return };
                device.reports.iter().rev().take(3).for_each(|report| self.log.warm(report.spot));
            }
        }
    }

    #[inline]
    pub(super) fn warm_witness(&self, pin: &Pin) {
        self.log.warm(pin.report);
        self.devices.guess_from(pin.seat).into_iter().for_each(Device::warm_as_witness);
    }

    /// Format 1 knew an address in capitals by another key.
    fn adopt_tracks(&mut self, claim: &Claim) {
        let [key, as_spelt] = [claim.sender, claim.history_key()].map(ShortKey::of);
        if key != as_spelt
            && self.devices.get(key).is_none()
            && let Some(old) = self.devices.get(as_spelt)
        {
            *self.devices.or_default(key) = old.clone();
        }
    }

    pub(super) fn record(&mut self, claim: &mut Claim, is_anchor: bool, model: &Model) {
        let place = self.waypoint(claim, model);
        let key = ShortKey::of(claim.sender);
        self.adopt_tracks(claim);
        let (seat, device) = self.devices.seated(key, Device::default);
        self.crowds.note(key, device, &place, model);
        (device.seen, device.seen_at, self.seen) = (place.time, place.at, place.time);
        device.forget_reports(place.time.minus_s(2.0 * model.hold_s));
        let recent = device.reports_after(place.time.minus_s(0.6 * f64::from(model.interval_s)));
        let has_listened = claim.neighbors.is_some() || !claim.poll().is_empty();
        if has_listened {
            self.listened = place.time;
        }
        let is_witness = !recent.iter().any(|report| report.is_witness);
        let spot = self.log.add(claim, place, is_anchor, model);
        device.reports.push(Filed { time: place.time, spot, is_witness });
        if is_witness && has_listened {
            self.map.add(
                Pin { time: place.time, at: place.at, device: key, seat, report: spot },
                is_anchor,
                model,
            );
        }
    }

    /// Whether anyone may have heard a claim of this time.
    pub(super) fn has_listeners(&self, time: Timestamp, model: &Model) -> bool {
        self.listened >= time.minus_s(model.hold_s)
    }

    pub(super) fn company(&self, claim: &Claim, model: &Model) -> Company {
        let Some(origin) = self.origin else { return Company::None };
        self.crowds.company(ShortKey::of(claim.sender), claim.time, point(origin, claim.position), model)
    }

    pub(super) fn has_learned(&self) -> bool {
        self.radio.has_learned() || !self.coverage.is_empty()
    }

    /// The log stays until its pages go. It has others' lists, and does not say whose a report is.
    pub(super) fn erase(&mut self, device: DeviceKey) {
        let key = ShortKey::of(device);
        if self.devices.get(key).is_some() {
            self.devices.remove(key);
            for other in self.devices.values_mut() {
                other.links.erase(key);
                other.tracks.erase_sponsor(key);
            }
            self.map.erase(key);
        }
        self.crowds.erase(key);
        self.coverage.erase(device);
    }

    pub(super) fn expire(&mut self, now: Timestamp, model: &Model) {
        let horizon = now.minus_s(2.0 * model.hold_s);
        if now.seconds_since(self.seen) > LEARNED_MEMORY_S.max(model.hold_s + f64::from(model.track_s)) {
            (self.radio, self.coverage) = Default::default();
        }
        self.crowds.expire(now, model);
        self.map.expire(horizon);
        self.log.expire(horizon);
        self.devices.retain(|device| {
            device.forget_reports(horizon);
            device.seen >= horizon.minus_s(model.track_s.into())
        });
    }
}
