mod excuses;
mod learning;

use geocert_schemas::settings::{Breakpoint, NoiseFloor, PathLoss, RadioSettings, ShadowMap};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::signal::Shadows;
use super::*;

const ORIGIN: Position = Position { lat: 42.0, lon: -8.0 };
/// The corners alone lie on one circle, and so cannot tell a device inside it from a louder one outside.
const GATEWAYS: [[f64; 2]; 5] = [[0.0, 0.0], [400.0, 0.0], [0.0, 400.0], [400.0, 400.0], [200.0, 200.0]];

fn ranger(shadowing_db: f64) -> Ranger {
    let text = format!("radio.shadowing_db = {shadowing_db}\nverify.tolerance_m = 150");
    Ranger::new(&Settings::parse(&text).unwrap())
}

/// What gateways at these places hear of a device, with so much error each.
fn heard(gateways: &[[f64; 2]], device: [f64; 2], mut error_db: impl FnMut() -> f64) -> Vec<Reception> {
    let path_loss = RadioSettings::default().path_loss();
    let reception = |(key, &at)| Reception {
        gateway: DeviceKey(key),
        position: ORIGIN.moved_m(at),
        range_m: Some(1000.0),
        rssi: Some((Signal::at(&path_loss, posterior::distance_m(at, device)).rssi + error_db()) as f32),
    };
    (0..).zip(gateways).map(reception).collect()
}

fn wild_place(random: &mut ChaCha8Rng) -> Position {
    Position {
        lat: [90.0, -90.0, 42.0, 42.001][random.random_range(0..4)],
        lon: [180.0, -180.0, -8.0][random.random_range(0..3)],
    }
}

fn wild_receptions(random: &mut ChaCha8Rng, count: u64) -> Vec<Reception> {
    let reception = |key| Reception {
        gateway: DeviceKey(key),
        position: wild_place(random),
        range_m: [None, Some(1.0), Some(1e6)][random.random_range(0..3)],
        rssi: [None, Some(f32::MAX), Some(-200.0), Some(50.0)][random.random_range(0..4)],
    };
    (0..count).map(reception).collect()
}

fn miss_m(fix: Fix, place: [f64; 2]) -> f64 {
    fix.position.distance_m(ORIGIN.moved_m(place))
}

#[test]
fn clean_signals_place_the_device_whatever_its_power_and_its_claim() {
    for power_db in [-6.0, 0.0, 6.0] {
        let receptions = heard(&GATEWAYS, [120.0, 90.0], || power_db);
        let fix = |claim| ranger(1.0).fix(&receptions, Some(ORIGIN.moved_m(claim))).unwrap();
        let (honest, lying) = (fix([120.0, 90.0]), fix([330.0, 300.0]));
        assert!(miss_m(honest, [120.0, 90.0]) < 15.0, "{honest:?}");
        assert_eq!(honest.position, lying.position);
        // Walls could explain the quiet device's lie.
        let most = if power_db < 0.0 { -1.5 } else { -4.0 };
        assert!(honest.claim_log_ratio > 4.0 && lying.claim_log_ratio < most, "{honest:?} {lying:?}");
    }
}

#[test]
fn collinear_gateways_bear_out_both_mirror_images_and_admit_the_doubt() {
    let receptions = heard(&[[0.0, 0.0], [200.0, 0.0], [400.0, 0.0]], [150.0, 120.0], || 0.0);
    let fix = |north_m| ranger(1.0).fix(&receptions, Some(ORIGIN.moved_m([150.0, north_m]))).unwrap();
    assert!(miss_m(fix(0.0), [150.0, 0.0]) < 40.0 && fix(0.0).error_m > 80.0, "{:?}", fix(0.0));
    assert!(fix(120.0).claim_log_ratio > 2.0 && fix(-120.0).claim_log_ratio > 2.0);
}

#[test]
fn circles_that_do_not_meet_give_a_place_between_them() {
    let receptions = heard(&GATEWAYS[..2], [200.0, 0.0], || 8.0);
    assert!(miss_m(ranger(6.0).fix(&receptions, None).unwrap(), [200.0, 0.0]) < 60.0);
}

#[test]
fn without_strengths_the_device_is_where_the_ranges_overlap() {
    let mut receptions = heard(&GATEWAYS[..2], [0.0; 2], || 0.0);
    receptions.iter_mut().for_each(|it| (it.rssi, it.range_m) = (None, Some(220.0)));
    assert!(miss_m(ranger(6.0).fix(&receptions, None).unwrap(), [200.0, 0.0]) < 20.0);
    assert_eq!(ranger(6.0).fix(&[], Some(ORIGIN)), None);
}

#[test]
fn one_gateway_judges_the_distance_alone() {
    let receptions = heard(&GATEWAYS[..1], [20.0, 0.0], || 0.0);
    let fix = |east_m| ranger(4.0).fix(&receptions, Some(ORIGIN.moved_m([east_m, 0.0]))).unwrap();
    assert_eq!(fix(20.0).position, ORIGIN);
    assert!(fix(-20.0).claim_log_ratio > 3.0, "{:?}", fix(-20.0));
    assert!(fix(400.0).claim_log_ratio < -2.0 && fix(9000.0).claim_log_ratio < -2.0, "{:?}", fix(400.0));
}

#[test]
fn a_distant_wide_area_gateway_neither_proves_nor_refutes_a_street() {
    let reception = Reception { gateway: DeviceKey(1), position: ORIGIN, range_m: None, rssi: Some(-115.0) };
    let fix = ranger(6.0).fix(&[reception], Some(ORIGIN.moved_m([3000.0, 0.0]))).unwrap();
    assert!(fix.claim_log_ratio.abs() < 0.5 && fix.error_m > 1000.0, "{fix:?}");
}

/// A true likelihood ratio passes `ln k` on at most one false claim in `k`.
#[test]
fn the_ratio_keeps_its_promise_on_false_claims() {
    let (ranger, mut random) = (ranger(4.0), ChaCha8Rng::seed_from_u64(1));
    let (mut true_passed, mut false_passed) = (0, 0);
    for _ in 0..200 {
        let device = [random.random_range(0.0..400.0), random.random_range(0.0..400.0)];
        let (away_m, angle) = (150.0 / random.random_range(0.1..1.0), random.random_range(0.0..6.3_f64));
        let lie = [device[0] + away_m * angle.cos(), device[1] + away_m * angle.sin()];
        let power: f64 = random.sample(StandardNormal);
        let receptions = heard(&GATEWAYS, device, || 4.0 * (power + random.sample::<f64, _>(StandardNormal)));
        let passes = |claim| {
            ranger.fix(&receptions, Some(ORIGIN.moved_m(claim))).unwrap().claim_log_ratio > 4_f64.ln()
        };
        true_passed += u32::from(passes(device));
        false_passed += u32::from(passes(lie));
    }
    assert!(true_passed > 130 && false_passed < 20, "{true_passed} and {false_passed} of 200");
}

#[test]
fn wild_receptions_give_finite_answers_in_any_order() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for count in [1, 1, 1, 2, 2, 3, 5, 40, 256] {
        let (mut receptions, claim) = (wild_receptions(&mut random, count), Some(wild_place(&mut random)));
        let fix = ranger(0.0).fix(&receptions, claim).unwrap();
        assert!(fix.position.is_on_earth() && (fix.error_m + fix.claim_log_ratio).is_finite(), "{fix:?}");
        receptions.reverse();
        assert_eq!(ranger(0.0).fix(&receptions, claim), Some(fix));
    }
}

#[test]
fn path_loss_bends_at_the_breakpoint_and_settles_on_the_floor() {
    let breakpoint = Some(Breakpoint { distance_m: 100.0, exponent: 4.0 });
    let bent =
        PathLoss { rssi_at_1m: -40.0, exponent: 2.0, breakpoint, ..RadioSettings::default().path_loss() };
    assert!((Signal::at(&bent, 1000.0).rssi + 120.0).abs() < 1e-9);
    let floored = PathLoss { noise_floor: Some(NoiseFloor { rssi: -80.0, spread_db: 2.0 }), ..bent };
    assert!((Signal::at(&floored, 100.0).rssi + 76.99).abs() < 0.01);
    assert!((Signal::at(&floored, 1e5).spread_db - 2.0).abs() < 1e-6);
}

#[test]
fn a_shadow_map_is_read_north_up_and_only_where_surveyed() {
    let rows = "D0\nb.".to_owned();
    let map = ShadowMap { east_m: 0.0, north_m: 10.0, spacing_m: 10.0, step_db: 0.5, unexplained: 0.5, rows };
    let corrected = |offset| {
        let mut signal = Signal { rssi: 0.0, spread_db: 8.0, share: 1.0 };
        Shadows::new(&map).correct(&mut signal, offset);
        (signal.rssi, signal.spread_db)
    };
    assert_eq!(corrected([5.0, 10.0]), (1.0, 4.0));
    assert_eq!(corrected([0.0, 0.0]), (-1.0, 4.0));
    assert_eq!([corrected([10.0, 0.0]), corrected([-50.0, 0.0])], [(0.0, 8.0); 2]);
}
