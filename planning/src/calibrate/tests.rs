use geocert_operators::ranging::Signal;
use geocert_schemas::settings::{Breakpoint, NoiseFloor, PathLoss};
use geocert_schemas::{FaultKind, GatewayReception, Notification, Position};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

const ORIGIN: Position = Position { lat: 42.0, lon: -8.0 };
const STRAIGHT: PathLoss =
    PathLoss { rssi_at_1m: -30.0, exponent: 2.2, shadowing_db: 2.0, breakpoint: None, noise_floor: None };

/// A survey of gateways `a` to `e`, which all stand at the origin.
fn survey() -> Survey {
    let gateway = |id| format!("[[gateways]]\nid = '{id}'\nlat = 42.0\nlon = -8.0\n");
    Survey::new(Settings::parse(&('a'..='e').map(gateway).collect::<String>()).unwrap())
}

fn point(offset: [f64; 2], gateway: &str, rssi: f64) -> Notification {
    let Position { lat, lon } = ORIGIN.moved_m(offset);
    let reception = GatewayReception { id: gateway.into(), rssi: Some(rssi as f32), ..Default::default() };
    Notification { lat: Some(lat), lon: Some(lon), gateways: vec![reception], ..Default::default() }
}

/// Adds points that follow a curve, with noise and with extra loss by place.
fn walk(survey: &mut Survey, gateway: &str, count: usize, curve: PathLoss, loss_db: fn([f64; 2]) -> f64) {
    let mut random = ChaCha8Rng::seed_from_u64(count as u64);
    for _ in 0..count {
        let (distance_m, angle) =
            (10_f64.powf(random.random_range(1.0..3.0)), random.random_range(0.0..6.3_f64));
        let offset = [distance_m * angle.cos(), distance_m * angle.sin()];
        let signal = Signal::at(&curve, distance_m);
        let noise_db = signal.spread_db * (0..3).map(|_| random.random_range(-1.0..1.0)).sum::<f64>();
        survey.add(&point(offset, gateway, signal.rssi + noise_db - loss_db(offset))).unwrap();
    }
}

/// The gateways as they are read back from the printed settings.
fn fitted(survey: Survey) -> Vec<Gateway> {
    Settings::parse(&survey.calibrate().settings.to_toml().unwrap()).unwrap().gateways
}

#[test]
fn each_shape_of_curve_is_recognised_and_recovered() {
    let bent = PathLoss { breakpoint: Some(Breakpoint { distance_m: 100.0, exponent: 4.5 }), ..STRAIGHT };
    let floored = PathLoss { noise_floor: Some(NoiseFloor { rssi: -78.0, spread_db: 1.0 }), ..STRAIGHT };
    let mut survey = survey();
    for (gateway, curve) in [("a", STRAIGHT), ("b", bent), ("c", floored)] {
        walk(&mut survey, gateway, 300, curve, |_| 0.0);
    }
    for (gateway, truth) in fitted(survey).iter().zip([STRAIGHT, bent, floored]) {
        let curve = gateway.path_loss.unwrap();
        assert_eq!(curve.breakpoint.is_some(), truth.breakpoint.is_some(), "{curve:?}");
        assert_eq!(curve.noise_floor.is_some(), truth.noise_floor.is_some(), "{curve:?}");
        for distance_m in [15.0, 100.0, 900.0] {
            assert!((Signal::at(&curve, distance_m).rssi - Signal::at(&truth, distance_m).rssi).abs() < 1.5);
        }
        assert!(gateway.range_m.unwrap() > 1000.0 && gateway.shadow_map.is_none(), "{gateway:?}");
    }
}

#[test]
fn a_shadowed_side_shows_in_the_map() {
    let mut survey = survey();
    walk(&mut survey, "a", 300, STRAIGHT, |[_, north_m]| if north_m > 0.0 { 12.0 } else { 0.0 });
    let map = fitted(survey).remove(0).shadow_map.unwrap();
    let row_at =
        |north_m: f64| map.rows.lines().nth(((map.north_m - north_m) / map.spacing_m) as usize).unwrap();
    assert!(map.unexplained < 0.8, "{map:?}");
    assert!(row_at(400.0).contains(char::is_lowercase) && !row_at(400.0).contains(char::is_uppercase));
    assert!(row_at(-400.0).contains(char::is_uppercase));
}

#[test]
fn gateways_with_few_samples_or_none_borrow_from_the_rest() {
    let mut survey = survey();
    ["a", "b", "c"].into_iter().for_each(|gateway| walk(&mut survey, gateway, 25, STRAIGHT, |_| 0.0));
    walk(&mut survey, "d", 3, STRAIGHT, |_| 10.0);
    let gateways = fitted(survey);
    let at_100_m = |index: usize| Signal::at(&gateways[index].path_loss.unwrap(), 100.0).rssi;
    assert!((at_100_m(3) + 84.0).abs() < 3.0 && (at_100_m(4) + 74.0).abs() < 2.0, "{gateways:?}");
}

#[test]
fn a_survey_that_stood_still_keeps_the_usual_exponent() {
    let mut survey = survey();
    (0..60).for_each(|_| survey.add(&point([50.0, 0.0], "a", -70.0)).unwrap());
    let gateways = fitted(survey);
    let curve = gateways[0].path_loss.unwrap();
    assert!((curve.exponent - 2.7).abs() < 0.01 && (Signal::at(&curve, 50.0).rssi + 70.0).abs() < 0.1);
    assert_eq!(gateways[1].path_loss, None);
}

#[test]
fn nonsense_readings_still_give_settings_that_load() {
    let mut random = ChaCha8Rng::seed_from_u64(7);
    for count in [1, 9, 10, 31, 80] {
        let mut survey = survey();
        for _ in 0..count {
            let offset = [0, 1].map(|_| [0.0, 1.0, 90.0, 1e5][random.random_range(0..4)]);
            survey.add(&point(offset, "a", [-200.0, 50.0, -80.0][random.random_range(0..3)])).unwrap();
        }
        assert!(fitted(survey)[0].path_loss.is_some());
    }
}

#[test]
fn useless_points_are_refused_and_located_gateways_are_added() {
    let mut survey = survey();
    for useless in
        [point([9.0, 0.0], "x", -70.0), point([9.0, 0.0], "a", 900.0), point([0.0, 3e5], "a", -70.0)]
    {
        assert_eq!(survey.add(&useless).unwrap_err().kind, FaultKind::MissingField);
    }
    let mut located = point([9.0, 0.0], "x", -70.0);
    (located.gateways[0].lat, located.gateways[0].lon) = (Some(42.0), Some(-8.0));
    survey.add(&located).unwrap();
    assert_eq!(fitted(survey)[5].id, "x");
}
