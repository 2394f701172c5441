//! What goes wrong for honest devices: misplaced gateways, walls, poor fixes and gaps in a survey.

use geocert_schemas::settings::Fingerprints;

use super::learning::refined;
use super::*;

const DEVICE: [f64; 2] = [120.0, 90.0];
/// One in fifty.
const REFUTING: f64 = -3.9;

fn judged(gateways: Vec<Reception>, claimed: [f64; 2], accuracy_m: Option<f32>) -> (Fix, Vec<u64>) {
    let (ranger, coverage) = (ranger(2.0), Coverage::default());
    let claim = refined(&ranger, &coverage, DeviceKey(9), ORIGIN.moved_m(claimed), gateways, accuracy_m);
    (*claim.fix().unwrap(), ranger.outvoted(&coverage, &claim).map(|key| key.0).collect())
}

#[test]
fn the_loudest_gateway_is_outvoted_wherever_it_is_wrongly_put() {
    for (position, named) in [
        (Position::default(), &[0][..]),
        (Position { lat: 14.0, lon: 25.0 }, &[0]),
        (ORIGIN.moved_m([20_000.0, 0.0]), &[0]),
        (ORIGIN.moved_m([-1500.0, 0.0]), &[]),
    ] {
        let mut receptions = heard(&GATEWAYS, [60.0, 50.0], || 0.0);
        receptions[0].position = position;
        let (fix, outvoted) = judged(receptions, [60.0, 50.0], None);
        assert!(miss_m(fix, [60.0, 50.0]) < 100.0 && fix.claim_log_ratio > 1.1, "{position:?}: {fix:?}");
        assert_eq!(outvoted, named);
    }
}

#[test]
fn one_against_one_refutes_nobody_and_a_shared_default_counts_once() {
    for misplaced in [1, 3] {
        let mut receptions = heard(&GATEWAYS[..=misplaced], DEVICE, || 0.0);
        receptions[..misplaced].iter_mut().for_each(|it| it.position = Position { lat: 14.0, lon: 25.0 });
        let (fix, outvoted) = judged(receptions, DEVICE, None);
        assert!(fix.claim_log_ratio > -0.7 && outvoted.is_empty(), "{fix:?}");
    }
}

#[test]
fn a_lone_gateway_refutes_only_if_the_operator_placed_it() {
    let log_ratio = |position, range_m| {
        let reception = Reception { gateway: DeviceKey(1), position, range_m, rssi: Some(-70.0) };
        judged(vec![reception], [90_000.0, 0.0], None).0.claim_log_ratio
    };
    assert!(log_ratio(ORIGIN, Some(1000.0)) < REFUTING);
    assert!((log_ratio(ORIGIN, None) - 0.05_f64.ln()).abs() < 0.01);
    assert_eq!(log_ratio(Position::default(), Some(1000.0)), 0.0);
}

#[test]
fn too_weak_is_a_wall_and_too_loud_is_a_lie() {
    for gateways in [&GATEWAYS[..1], &GATEWAYS] {
        let log_ratio =
            |error_db| judged(heard(gateways, DEVICE, || error_db), DEVICE, None).0.claim_log_ratio;
        assert!(log_ratio(-30.0) > -1.7, "{}", log_ratio(-30.0));
    }
    assert!(
        judged(heard(&GATEWAYS[..1], [500.0, 0.0], || 30.0), [500.0, 0.0], None).0.claim_log_ratio < REFUTING
    );
    let mut one_walled = heard(&GATEWAYS, DEVICE, || 0.0);
    one_walled[0].rssi = Some(-125.0);
    assert!(judged(one_walled, DEVICE, None).0.claim_log_ratio > 1.1);
}

#[test]
fn a_stated_accuracy_excuses_a_claim_and_never_bears_it_out() {
    let log_ratio =
        |accuracy_m| judged(heard(&GATEWAYS, DEVICE, || 0.0), [720.0, 90.0], accuracy_m).0.claim_log_ratio;
    assert!(log_ratio(None) < REFUTING && log_ratio(Some(20.0)) < REFUTING);
    assert_eq!([log_ratio(Some(650.0)), log_ratio(Some(1e6))], [0.0; 2]);
}

#[test]
fn fingerprints_place_what_is_like_them_and_leave_the_rest_to_path_loss() {
    let ids = ["a", "b", "c", "d", "e"];
    let from = |device| {
        let mut receptions = heard(&GATEWAYS, device, || 0.0);
        receptions.iter_mut().zip(ids).for_each(|(it, id)| it.gateway = DeviceKey::of(id));
        receptions
    };
    // The survey found that this street sounds as path loss would have another sound.
    let (street, sounds_like, unsurveyed) = ([40.0, 250.0], [40.0, 40.0], [380.0, 360.0]);
    let mut fingerprints = Fingerprints::default();
    for _ in 0..3 {
        let strengths = from(sounds_like).into_iter().map(|it| it.rssi.unwrap());
        fingerprints.push(ORIGIN.moved_m(street), ids.into_iter().zip(strengths));
    }
    let mut settings = Settings::parse("radio.shadowing_db = 2").unwrap();
    settings.fingerprints = Some(fingerprints);
    let fix = |device| Ranger::new(&settings).fix(&from(device), None).unwrap();
    assert!(miss_m(fix(sounds_like), street) < 5.0, "{:?}", fix(sounds_like));
    assert!(miss_m(fix(unsurveyed), unsurveyed) < 30.0, "{:?}", fix(unsurveyed));
}
