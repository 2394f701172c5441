//! What one device says at one moment.

use geocert_schemas::{DeviceKey, Name, Notification, PollReply, Position, Reading};
use rand::RngExt;
use rand_distr::StandardNormal;

use super::links::Heard;
use super::plane::{Point, distance_m};
use super::roles::Role;
use super::{City, Report, Tactic, lamps};
use crate::score::Label;

/// Reports in the first intervals are not scored: the witnesses are not known yet.
const WARM_UP_INTERVALS: f64 = 5.0;
const REPLAY_AGE_INTERVALS: usize = 10;
const FALSE_NOISE_DB: f64 = 20.0;

impl City {
    /// The device's report and where it really is, unless it is switched off.
    pub(super) fn report(&mut self, device: usize, now_s: f64) -> Option<(Report, Option<Point>)> {
        let truth =
            if device < self.real_devices { Some(self.movement.position(device, now_s)?) } else { None };
        let mut claim = self.claim(device, truth, now_s)?;
        let listens_at = truth.filter(|_| self.roles[device].is_on_air(now_s)).unwrap_or(claim);
        let heard = self.listen(device, listens_at, now_s);
        let mut neighbors = self.list(device, &heard, claim, now_s);
        if let Role::Replayer(recording) = &mut self.roles[device] {
            recording.reports.push_back((claim, neighbors.clone()));
            if recording.reports.len() > REPLAY_AGE_INTERVALS {
                (claim, neighbors) = recording.reports.pop_front()?;
                recording.beacon = neighbors.first().cloned();
            }
        }
        let (Position { lat, lon }, accuracy_m) = self.fix(device, claim, now_s);
        self.published += 1;
        let notification = Notification {
            id: Some(format!("n{}", self.published).into()),
            device: self.name(device),
            time: self.time(now_s + self.schedule.clock_error_s(device)),
            lat: Some(lat),
            lon: Some(lon),
            accuracy_m,
            readings: [("noise_db", Reading::Number(self.noise_db(device, truth.unwrap_or(claim))))]
                .into_iter()
                .collect(),
            nonce: self.nonce(device, now_s),
            neighbors: Some(neighbors),
            poll: if self.plan.polls { self.poll(&heard, now_s) } else { Vec::new() },
            ..Notification::default()
        };
        let is_trusted_input = self.roles[device].is_trusted();
        let label = match truth.map(|truth| distance_m(truth, claim)) {
            _ if is_trusted_input || now_s < WARM_UP_INTERVALS * self.settings.devices.report_interval_s => {
                Label::Skip
            }
            Some(0.0) => Label::True,
            Some(error_m) if error_m <= self.settings.verify.tolerance_m => Label::Near,
            _ => Label::False,
        };
        Some((
            Report { notification, label, truth: truth.map(|at| self.origin.moved_m(at)), is_trusted_input },
            truth,
        ))
    }

    fn poll(&mut self, heard: &[Heard], now_s: f64) -> Vec<PollReply> {
        let reply = |&Heard { device: other, .. }: &Heard| {
            let truth = self.movement.position(other, now_s);
            let claim = self.claim(other, truth, now_s)?;
            let (Position { lat, lon }, _) = self.fix(other, claim, now_s);
            Some(PollReply { device: self.name(other), lat, lon })
        };
        heard.iter().filter_map(reply).collect()
    }

    /// A device draws a new nonce at each report, and beacons it until the next.
    pub(super) fn nonce(&self, device: usize, now_s: f64) -> Option<u64> {
        self.plan.nonces.then(|| {
            let round = self.schedule.round(device, now_s);
            DeviceKey::of(&format!("{} {device} {round}", self.plan.seed)).0 >> 32
        })
    }

    /// The place as the device's GPS gives it, with the accuracy that it states.
    fn fix(&mut self, device: usize, at: Point, now_s: f64) -> (Position, Option<f32>) {
        let (at, accuracy_m) = self.gps.fix(device, at, now_s, &mut self.rng);
        let Position { lat, lon } = self.origin.moved_m(at);
        (Position { lat: (lat * 1e6).round() / 1e6, lon: (lon * 1e6).round() / 1e6 }, accuracy_m)
    }

    fn noise_db(&mut self, device: usize, [east_m, north_m]: Point) -> f64 {
        let lies = self.plan.chosen_tactic() == Tactic::Mixed && !self.roles[device].is_honest();
        let level_db = 60.0
            + 8.0 * (east_m / 420.0).sin()
            + 6.0 * (north_m / 330.0).cos()
            + self.rng.sample::<f64, _>(StandardNormal);
        ((level_db + if lies { FALSE_NOISE_DB } else { 0.0 }) * 10.0).round() / 10.0
    }

    /// A name gives no role away, so those of moving devices are scrambled. An odd factor keeps names distinct.
    pub(super) fn name(&self, device: usize) -> Name {
        if device < self.lamps.posts.len() {
            return lamps::name(device);
        }
        let digits = if self.roles.len() <= 1 << 16 { 4 } else { 6 };
        format!("d{:0digits$x}", (device + 1).wrapping_mul(0x9e_3779) % (1 << (4 * digits))).into()
    }
}
