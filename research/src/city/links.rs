//! Whether a beacon is heard, and how loudly.

use std::ops::Range;

use geocert_schemas::settings::RadioSettings;
use rand::rngs::Xoshiro128PlusPlus;
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::plan::{Plan, Quirk, Radio};
use super::plane::{Point, distance_m};
use super::roles::Role;

/// A town's path-loss exponent, as a share of the data sheet's. Each seed draws its own.
const EXPONENT_SHARE: Range<f64> = 1.0..1.15;
/// Beyond the data sheet's range, the ground's reflection cancels the direct ray.
const FAR_EXPONENT: f64 = 4.0;
/// No link is tried beyond this many ranges, where a signal is at least 24 dB too weak.
const REACH_IN_RANGES: f64 = 4.0;
/// Places this share of the range apart are behind other walls: a house's width, for 100 m.
const SHADOW_IN_RANGES: f64 = 0.2;
/// What is left of fast fading after a scan of several beacons.
const FADING_DB: f64 = 2.0;
const SENSITIVITY_SPREAD_DB: f64 = 3.0;
/// Phones that scan seldom, to save their battery, and the share of beacons that each misses.
const DOZING_SHARE: f64 = 0.15;
const DOZING_MISSES: Range<f64> = 0.6..0.9;

/// A beacon that was received.
#[derive(Clone, Copy, Debug)]
pub(super) struct Heard {
    pub(super) device: usize,
    pub(super) away_m: f64,
    /// `None` if its strength played no part, and is still to be drawn.
    pub(super) rssi: Option<f32>,
}

#[derive(Debug)]
pub(super) struct Links {
    loss: f64,
    /// `None` if the radio is a disc.
    town: Option<Town>,
}

#[derive(Debug)]
struct Town {
    /// The radio as it really is here.
    radio: RadioSettings,
    shadow_seed: u64,
    handsets: Vec<Handset>,
}

#[derive(Debug)]
struct Handset {
    gain_db: f64,
    sensitivity_dbm: f64,
    missed_share: f64,
}

/// The length of the longest link.
pub(super) fn reach_m(plan: &Plan) -> f64 {
    plan.settings.radio.range_m * if plan.radio == Radio::Untidy { REACH_IN_RANGES } else { 1.0 }
}

/// A signal strength that the settings would expect at this distance, in whole dBm.
pub(super) fn nominal_rssi(radio: &RadioSettings, distance_m: f64, rng: &mut ChaCha8Rng) -> f32 {
    (mean_dbm(radio, distance_m) + radio.shadowing_db * normal(rng)).round() as f32
}

impl Links {
    pub(super) fn new(plan: &Plan, roles: &[Role]) -> Self {
        let town = plan.quirks(Quirk::Links).map(|mut rng| {
            let (sheet, mut radio) = (&plan.settings.radio, plan.settings.radio.clone());
            radio.path_loss_exponent *= rng.random_range(EXPONENT_SHARE);
            let shadow_seed = rng.random();
            let handsets = roles.iter().map(|role| Handset::new(sheet, role, &mut rng)).collect();
            Town { radio, shadow_seed, handsets }
        });
        Self { loss: plan.loss, town }
    }

    /// What a listener gets of a sender within reach. Each is a device and its place.
    pub(super) fn hear(
        &self,
        (listener, here): (usize, Point),
        (sender, there): (usize, Point),
        rng: &mut ChaCha8Rng,
    ) -> Option<Heard> {
        let mut rssi = None;
        if let Some(town) = &self.town {
            let dbm = town.lasting_dbm(here, there) + town.handsets[sender].gain_db + FADING_DB * normal(rng);
            let handset = &town.handsets[listener];
            if dbm < handset.sensitivity_dbm || rng.random_bool(handset.missed_share) {
                return None;
            }
            rssi = Some(dbm.round() as f32);
        }
        (!rng.random_bool(self.loss)).then(|| Heard { device: sender, away_m: distance_m(there, here), rssi })
    }
}

impl Town {
    /// The signal between two places, either way.
    fn lasting_dbm(&self, a: Point, b: Point) -> f64 {
        let (away_m, radio) = (distance_m(a, b), &self.radio);
        let steeper = (FAR_EXPONENT - radio.path_loss_exponent).max(0.0);
        let far_loss_db = 10.0 * steeper * (away_m / radio.range_m).max(1.0).log10();
        // Drawn from the two squares' numbers, so that a city of any size stores no map.
        let [a, b] =
            [a, b].map(|at| at.map(|metres| (metres / (SHADOW_IN_RANGES * radio.range_m)).round() as i64));
        let mix =
            |key: u64, number: i64| (key ^ number as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(32);
        let key = a.min(b).into_iter().chain(a.max(b)).fold(self.shadow_seed, mix);
        let shadow_db = radio.shadowing_db * normal(&mut Xoshiro128PlusPlus::seed_from_u64(key));
        mean_dbm(radio, away_m) - far_loss_db + shadow_db
    }
}

impl Handset {
    fn new(sheet: &RadioSettings, role: &Role, rng: &mut ChaCha8Rng) -> Self {
        let gain_db = sheet.power_spread_db * normal(rng);
        // A data sheet's range is where its path loss meets the usual sensitivity.
        let sensitivity_dbm = mean_dbm(sheet, sheet.range_m) + SENSITIVITY_SPREAD_DB * normal(rng);
        let missed_share = if rng.random_bool(DOZING_SHARE) { rng.random_range(DOZING_MISSES) } else { 0.0 };
        if role.needs_a_good_record() {
            Self { gain_db: gain_db.abs(), sensitivity_dbm, missed_share: 0.0 }
        } else {
            Self { gain_db, sensitivity_dbm, missed_share }
        }
    }
}

fn mean_dbm(radio: &RadioSettings, distance_m: f64) -> f64 {
    radio.rssi_at_1m - 10.0 * radio.path_loss_exponent * distance_m.max(1.0).log10()
}

fn normal(rng: &mut impl Rng) -> f64 {
    rng.sample(StandardNormal)
}
