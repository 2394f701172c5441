//! A simulated town whose gateways only the messages describe.

use super::*;
use crate::RareEvidence;

const SITES: [[f64; 2]; 6] = [[0.0, 0.0], [4.0, 0.5], [0.5, 4.0], [4.5, 4.0], [2.0, 2.5], [2.5, -1.0]];
const CERTIFYING: f64 = 1.1;

struct Town {
    ranger: Ranger,
    coverage: Coverage,
    random: ChaCha8Rng,
    /// The unit of [`SITES`], and the tolerance.
    unit_m: f64,
    /// How far east of its place gateway 4 is said to stand.
    misplaced_by: f64,
}

impl Town {
    fn new(unit_m: f64) -> Self {
        let ranger = Ranger::new(&Settings::parse(&format!("verify.tolerance_m = {unit_m:?}")).unwrap());
        let random = ChaCha8Rng::seed_from_u64(3);
        Self { ranger, coverage: Coverage::default(), random, unit_m, misplaced_by: 0.0 }
    }

    fn position(&self, place: [f64; 2]) -> Position {
        ORIGIN.moved_m(place.map(|units| units * self.unit_m))
    }

    fn somewhere(&mut self) -> [f64; 2] {
        [0; 2].map(|_| self.random.random_range(0.0..4.0))
    }

    /// Gateways differ by up to 10 dB, and miss what is under -140 dBm.
    fn claim(&mut self, device: u64, from: [f64; 2], claimed: [f64; 2]) -> Claim {
        let mut gateways = Vec::new();
        for (key, site) in (0..).zip(SITES) {
            let noise_db = 3.0 * self.random.sample::<f64, _>(StandardNormal) + 5.0 * (key % 3) as f64;
            let rssi = -125.0 - 35.0 * posterior::distance_m(site, from).log10() + noise_db;
            let position = self.position([site[0] + if key == 4 { self.misplaced_by } else { 0.0 }, site[1]]);
            let reception =
                Reception { gateway: DeviceKey(key), position, range_m: None, rssi: Some(rssi as f32) };
            gateways.extend((rssi > -140.0).then_some(reception));
        }
        refined(&self.ranger, &self.coverage, DeviceKey(device), self.position(claimed), gateways, None)
    }

    /// So many devices report once. One in five lies.
    fn live(&mut self, devices: u64) {
        for device in 1000..1000 + devices {
            let from = self.somewhere();
            let claim = self.claim(device, from, if device % 5 == 0 { lie(from) } else { from });
            self.ranger.learn(&mut self.coverage, &claim, log_ratio(&claim) > CERTIFYING);
        }
    }

    /// Of 40 newcomers: the median error in units, and how many are certified if true and if false.
    fn score(&mut self) -> (f64, usize, usize) {
        let (mut errors, mut true_passed, mut false_passed) = (Vec::new(), 0, 0);
        for _ in 0..40 {
            let from = self.somewhere();
            let honest = self.claim(1, from, from);
            assert!(log_ratio(&honest) > -3.9, "an honest claim is refuted: {honest:?}");
            errors.push(honest.fix().unwrap().position.distance_m(honest.position) / self.unit_m);
            true_passed += usize::from(log_ratio(&honest) > CERTIFYING);
            false_passed += usize::from(log_ratio(&self.claim(1, from, lie(from))) > CERTIFYING);
        }
        errors.sort_by(f64::total_cmp);
        (errors[20], true_passed, false_passed)
    }
}

fn lie([east, north]: [f64; 2]) -> [f64; 2] {
    [if east < 2.0 { east + 2.5 } else { east - 2.5 }, north]
}

fn log_ratio(claim: &Claim) -> f64 {
    claim.fix().unwrap().claim_log_ratio
}

pub(super) fn refined(
    ranger: &Ranger,
    coverage: &Coverage,
    sender: DeviceKey,
    position: Position,
    gateways: Vec<Reception>,
    accuracy_m: Option<f32>,
) -> Claim {
    let rare = RareEvidence { fix: ranger.fix(&gateways, Some(position)), gateways, ..Default::default() };
    let mut claim = Claim { sender, position, accuracy_m, rare: Some(Box::new(rare)), ..Claim::default() };
    claim.rare.as_mut().unwrap().fix = ranger.refine(coverage, &claim);
    claim
}

fn stored(coverage: &Coverage) -> Vec<u8> {
    bincode::serde::encode_to_vec(coverage, bincode::config::standard()).unwrap()
}

#[test]
fn claims_teach_short_links_and_long_ones_alike() {
    for unit_m in [200.0, 10_000.0] {
        let mut town = Town::new(unit_m);
        let (error_before, ..) = town.score();
        town.live(200);
        let (error, true_passed, false_passed) = town.score();
        assert!(error < 0.45 && error < 0.8 * error_before, "{error_before}, then {error}");
        assert!(true_passed >= 32 && false_passed == 0, "{true_passed} and {false_passed} of 40");
    }
}

#[test]
fn a_gateway_a_few_kilometres_out_is_outvoted_once_many_claims_show_it() {
    let mut town = Town { misplaced_by: 6.0, ..Town::new(1000.0) };
    let outvoted = |town: &mut Town| {
        let claim = town.claim(1, [2.0, 1.5], [2.0, 1.5]);
        town.ranger.outvoted(&town.coverage, &claim).collect::<Vec<_>>()
    };
    assert_eq!(outvoted(&mut town), []);
    town.live(250);
    assert_eq!(outvoted(&mut town), [DeviceKey(4)]);
    let (_, true_passed, false_passed) = town.score();
    assert!(true_passed >= 27 && false_passed == 0, "{true_passed} and {false_passed} of 40");
}

#[test]
fn one_device_cannot_teach_its_lie_even_if_it_is_believed() {
    let mut town = Town::new(1000.0);
    town.live(100);
    let (from, claimed) = ([0.5, 0.5], [3.5, 3.5]);
    let taught = town.claim(7, from, claimed);
    (0..2000).for_each(|_| town.ranger.learn(&mut town.coverage, &taught, true));
    assert!(log_ratio(&town.claim(7, from, claimed)) < -2.0);
    let renamed = Claim { sender: DeviceKey(9), ..taught };
    assert!(town.ranger.refine(&town.coverage, &renamed).unwrap().claim_log_ratio <= 0.0);
    let honest = town.claim(8, from, from);
    assert!(log_ratio(&honest) > CERTIFYING, "{honest:?}");
    assert_eq!(town.ranger.outvoted(&town.coverage, &honest).count(), 0);
}

#[test]
fn the_estimate_ignores_the_claim_and_survives_storage() {
    let mut town = Town::new(1000.0);
    town.live(40);
    let claim = town.claim(1, [1.0, 1.0], [1.0, 1.0]);
    let (restored, _) =
        bincode::serde::decode_from_slice(&stored(&town.coverage), bincode::config::standard()).unwrap();
    assert_eq!(town.ranger.refine(&restored, &claim).as_ref(), claim.fix());
    let elsewhere = Claim { position: town.position([3.0, 3.0]), ..claim.clone() };
    assert_eq!(town.ranger.refine(&restored, &elsewhere).unwrap().position, claim.fix().unwrap().position);
}

#[test]
fn memory_is_capped_for_a_device_and_for_a_region() {
    let mut town = Town::new(1000.0);
    let mut claim = town.claim(1, [2.0, 2.0], [2.0, 2.0]);
    for (devices, bytes) in [(1, 1_500..2_500), (2000, 25_000..35_000)] {
        for count in 0..2000 {
            claim.sender = DeviceKey(count % devices);
            town.ranger.learn(&mut town.coverage, &claim, true);
        }
        assert!(bytes.contains(&stored(&town.coverage).len()), "{}", stored(&town.coverage).len());
    }
}

#[test]
fn claims_without_a_sure_place_or_a_strength_teach_nothing() {
    let mut town = Town::new(1000.0);
    let sound = town.claim(1, [2.0, 2.0], [2.0, 2.0]);
    let [mut vague, mut placed, mut mute] = [0; 3].map(|_| sound.clone());
    vague.accuracy_m = Some(600.0);
    placed.rare.as_mut().unwrap().placed_by_gateways = true;
    mute.rare.as_mut().unwrap().gateways.iter_mut().for_each(|it| it.rssi = None);
    for claim in [vague, placed, mute, Claim::default()] {
        town.ranger.learn(&mut town.coverage, &claim, true);
    }
    assert_eq!(stored(&town.coverage), stored(&Coverage::default()));
}

#[test]
fn wild_claims_leave_every_later_answer_finite() {
    let mut random = ChaCha8Rng::seed_from_u64(4);
    for radio in ["", "radio = { path_loss_exponent = 0.1, shadowing_db = 50, power_spread_db = 50 }"] {
        let (ranger, mut coverage) = (Ranger::new(&Settings::parse(radio).unwrap()), Coverage::default());
        for _ in 0..150 {
            let (sender, count) = (DeviceKey(random.random_range(0..20)), random.random_range(1..4));
            let accuracy_m = [None, Some(0.0), Some(50.0), Some(f32::MAX)][random.random_range(0..4)];
            let (place, gateways) = (wild_place(&mut random), wild_receptions(&mut random, count));
            let claim = refined(&ranger, &coverage, sender, place, gateways, accuracy_m);
            let fix = claim.fix().unwrap();
            assert!(
                fix.position.is_on_earth() && (fix.error_m + fix.claim_log_ratio).is_finite(),
                "{claim:?}"
            );
            ranger.learn(&mut coverage, &claim, random.random());
        }
    }
}
