use geocert_schemas::settings::LocaliserName;
use geocert_schemas::{GatewayReception, Neighbor};
use rand::{RngExt, SeedableRng};

use super::geometry::{Point, distance};
use super::*;
use crate::enrich::{Channel, Enricher};

const ORIGIN: Position = Position { lat: 19.33, lon: -99.18 };
const START_S: i64 = 1_700_000_000;
const TRIANGLE: [Point; 3] = [[10.0, 50.0], [70.0, -40.0], [-30.0, -35.0]];

/// One device that reports every ten seconds.
struct Walker {
    stage: Exposure,
    enricher: Enricher,
    journey: Journey,
    fixes: i64,
}

impl Walker {
    fn new(toml: &str) -> Self {
        let settings = Settings::parse(toml).unwrap();
        let (stage, enricher) = (Exposure::new(&settings), Enricher::new(&settings));
        Self { stage, enricher, journey: Journey::default(), fixes: 0 }
    }

    /// A walker on a clean radio, whose settings place these nodes.
    fn knowing(nodes: &[Point], toml: &str) -> Self {
        let gateway = |(index, &node): (usize, &Point)| {
            let Position { lat, lon } = ORIGIN.moved_m(node);
            format!("[[gateways]]\nid = 'n{index}'\nlat = {lat}\nlon = {lon}\n")
        };
        let gateways: String = nodes.iter().enumerate().map(gateway).collect();
        Self::new(&format!("radio.shadowing_db = 0\n{toml}\n{gateways}"))
    }

    fn notification(&mut self, at: Point, ranges_m: &[f64]) -> Notification {
        self.fixes += 1;
        let reception = |(index, range_m): (usize, &f64)| GatewayReception {
            id: format!("n{index}").into(),
            rssi: Some((-40.0 - 27.0 * range_m.log10()) as f32),
            ..Default::default()
        };
        let Position { lat, lon } = ORIGIN.moved_m(at);
        Notification {
            device: "walker".into(),
            time: Timestamp::from_seconds(START_S + 10 * self.fixes),
            lat: Some(lat),
            lon: Some(lon),
            gateways: ranges_m.iter().enumerate().map(reception).collect(),
            ..Default::default()
        }
    }

    fn input(&self, notification: Notification) -> Input {
        let ranges = self.stage.listen(&notification).unwrap();
        ranges.at(&self.enricher.enrich(notification, Channel::Trusted, Timestamp::MAX).unwrap())
    }

    fn send(&mut self, notification: Notification) -> Emitted<ExposureReport> {
        let (input, mut out) = (self.input(notification), Emitted::default());
        if let Some(input) = self.stage.observe(&mut self.journey, input, &mut out) {
            self.stage.decide(&mut self.journey, input, &mut out);
        }
        out
    }

    fn measure(&mut self, at: Point, ranges_m: &[f64]) -> ExposureReport {
        let notification = self.notification(at, ranges_m);
        self.send(notification).records.remove(0)
    }

    /// A fix with the exact range to each node.
    fn hear(&mut self, at: Point, nodes: &[Point]) -> ExposureReport {
        self.measure(at, &nodes.iter().map(|&node| distance(node, at)).collect::<Vec<_>>())
    }
}

fn is_at(place: Position, point: Point) -> bool {
    distance(ORIGIN.offset_m(place), point) < 0.5
}

#[test]
fn a_node_turns_white_grey_and_after_a_turn_black() {
    let (mut walker, node) = (Walker::knowing(&[], ""), [[20.0, 40.0]]);
    assert_eq!(walker.hear([0.0, 0.0], &node).white, 1);
    let sides = &walker.hear([40.0, 0.0], &node).nodes["n0"];
    assert!(is_at(sides[0], [20.0, 40.0]) && is_at(sides[1], [20.0, -40.0]));
    let report = walker.hear([40.0, 30.0], &node);
    assert!(report.black == 1 && is_at(report.nodes["n0"][0], node[0]));
}

#[test]
fn ranges_that_all_read_long_do_not_push_the_nodes_away() {
    let mut walker = Walker::new("exposure.range_error_m = 1");
    let measure = |direction| {
        let at = geometry::step([90.0, 40.0], direction, 45.0);
        walker.measure(at, &TRIANGLE.map(|node| 1.3 * distance(node, at)))
    };
    let report = geometry::compass(16).into_iter().map(measure).last().unwrap();
    for (places, node) in report.nodes.values().zip(TRIANGLE) {
        assert!(distance(ORIGIN.offset_m(places[0]), node) < 10.0, "{report:?}");
    }
}

#[test]
fn collinear_fixes_leave_nodes_grey_and_still_get_an_answer() {
    let mut walker = Walker::knowing(&[], "");
    let report = (0..30).map(|fix| walker.hear([f64::from(fix) * 3.0, 0.0], &TRIANGLE)).last().unwrap();
    assert_eq!((report.grey, report.scenarios, report.capped), (3, 8, false));
    assert!(report.exposure_m.unwrap() < 10.0, "{report:?}");
}

#[test]
fn circles_that_do_not_meet_put_the_node_in_their_gap() {
    let mut walker = Walker::new("");
    walker.measure([0.0, 0.0], &[10.0]);
    let report = walker.measure([60.0, 0.0], &[20.0]);
    assert!(report.nodes["n0"].iter().all(|&side| is_at(side, [25.0, 0.0])));
    assert!((report.exposure_m.unwrap() - 35.0).abs() < 0.5, "{report:?}");
}

#[test]
fn a_device_that_stands_still_learns_no_bearing_and_is_told_its_nearest_range() {
    let mut walker = Walker::new("");
    for fix in 0..50 {
        let report = walker.measure([f64::from(fix % 3), 0.0], &[60.0, 25.0, 80.0]);
        assert_eq!(
            (report.white, report.coverage, report.exposure_m, report.estimate),
            (3, 0, Some(25.0), None)
        );
    }
}

#[test]
fn thirty_ambiguous_nodes_cost_no_more_than_the_cap() {
    let nodes: Vec<Point> =
        (0..30).map(|node| [f64::from(node * 5 - 60), f64::from(node % 2 * 110 - 70 + node)]).collect();
    let mut walker = Walker::new("");
    walker.hear([0.0, 0.0], &nodes);
    let report = walker.hear([30.0, 0.0], &nodes);
    assert_eq!((report.grey, report.scenarios, report.capped), (30, 64, true));
    assert!(report.exposure_m.unwrap() < 5.0, "{report:?}");
}

#[test]
fn the_speed_circle_rules_out_the_mirror_under_double_coverage() {
    let cold = Walker::knowing(&TRIANGLE[..2], "").hear([5.0, -20.0], &TRIANGLE[..2]);
    assert!(cold.candidates == 2 && cold.exposure_m.unwrap() > 30.0, "{cold:?}");
    let mut walker = Walker::knowing(&TRIANGLE, "");
    walker.hear([0.0, -10.0], &TRIANGLE);
    let tracked = walker.hear([5.0, -20.0], &TRIANGLE[..2]);
    assert!(tracked.candidates == 1 && tracked.exposure_m.unwrap() < 10.0, "{tracked:?}");
}

#[test]
fn single_coverage_is_a_ring_until_a_track_or_a_silent_node_narrows_it() {
    let (at, node) = ([0.0, -10.0], &TRIANGLE[..1]);
    let ring = Walker::knowing(node, "").hear(at, node);
    assert!(ring.candidates == 30 && is_at(ring.estimate.unwrap(), node[0]), "{ring:?}");
    let narrowed = Walker::knowing(&[node[0], [10.0, 130.0]], "").hear(at, node);
    assert!(narrowed.candidates < 20 && narrowed.exposure_m.unwrap() < 35.0, "{narrowed:?}");
    let mut walker = Walker::knowing(&TRIANGLE, "exposure.localiser = 'trilateration'");
    walker.hear([0.0, -15.0], &TRIANGLE);
    assert!(walker.hear(at, node).exposure_m.unwrap() < 10.0);
}

#[test]
fn each_localiser_gives_its_own_answer() {
    let [ghost, trilateration, centroid] = LocaliserName::ALL.map(|name| {
        let mut walker = Walker::knowing(&TRIANGLE, &format!("exposure.localiser = '{}'", name.code()));
        walker.hear([60.0, 30.0], &TRIANGLE).exposure_m.unwrap()
    });
    assert!(trilateration < 0.1 && (0.1..15.0).contains(&ghost) && centroid > 30.0, "{ghost} {centroid}");
}

#[test]
fn neighbors_serve_when_there_are_no_gateways_or_the_settings_say_so() {
    let names = |toml: &str, ranges_m: &[f64]| {
        let mut walker = Walker::new(toml);
        let neighbor = |name: &str| Neighbor { device: name.into(), rssi: Some(-70.0), nonce: None };
        let neighbors = Some(["lamp", "lamp", "walker"].map(neighbor).to_vec());
        let notification = Notification { neighbors, ..walker.notification([0.0; 2], ranges_m) };
        let report = walker.send(notification).records.remove(0);
        (report.white, report.nodes.into_keys().collect::<String>())
    };
    assert_eq!(names("", &[9.0]), (1, "n0".into()));
    assert_eq!(names("", &[]), (1, "lamp".into()));
    assert_eq!(names("exposure.nodes = 'neighbors'", &[9.0]), (1, "lamp".into()));
    assert_eq!(names("exposure.nodes = 'gateways'", &[]), (0, String::new()));
}

#[test]
fn repeats_are_dropped_and_a_late_fix_teaches_nothing() {
    let mut walker = Walker::new("");
    let first = walker.notification([0.0; 2], &[50.0]);
    walker.send(first.clone());
    let again = walker.send(first);
    assert_eq!((again.records.len(), again.repeats), (0, 1));
    let (late, mut out) = (walker.notification([40.0, 0.0], &[50.0]), Emitted::default());
    let late = walker.input(late);
    walker.stage.pass(&mut walker.journey, late, Reason::Late, &mut out);
    assert_eq!((out.records[0].grey, out.records[0].reason), (1, Some(Reason::Late)));
    assert_eq!(walker.measure([0.0; 2], &[50.0]).white, 1);
}

#[test]
fn state_is_capped_and_expires() {
    let mut walker = Walker::new("");
    for fix in 0..300 {
        let mut notification = walker.notification([f64::from(fix), 0.0], &[50.0]);
        notification.gateways[0].id = format!("passing-{fix}").into();
        walker.send(notification);
    }
    assert_eq!(walker.journey.map.nodes().len(), discovery::MAX_NODES);
    assert_eq!(walker.journey.recent_ids.len(), REMEMBERED_IDS);
    walker.stage.expire(&mut walker.journey, Timestamp::from_seconds(START_S + 3000 + 3595));
    assert_eq!((walker.journey.map.nodes().len(), walker.stage.devices(&walker.journey)), (1, 1));
    walker.stage.expire(&mut walker.journey, Timestamp::from_seconds(START_S + 3000 + 3605));
    assert_eq!(walker.stage.devices(&walker.journey), 0);
}

#[test]
fn wild_input_gets_finite_answers_and_a_restored_state_gives_the_same_ones() {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(7);
    let extremes = "radio = { shadowing_db = 50, path_loss_exponent = 0.1 }\nexposure.range_error_m = 0.01";
    for toml in ["", "radio.shadowing_db = 0", "exposure.localiser = 'centroid'", extremes] {
        let (mut walker, mut restored, format) =
            (Walker::new(toml), Walker::new(toml), bincode::config::standard());
        for _ in 0..120 {
            let spread_m = [0.0, 100.0, 100.0, 100.0, 100.0, 1e7][random.random_range(0..6)];
            let at = [0; 2].map(|_| random.random_range(-1.0..1.0) * spread_m);
            let ranges_m: Vec<f64> = (0..random.random_range(0..6))
                .map(|_| [0.0, 1e-30, 30.0, 30.0, 70.0, 1e30, f64::NAN][random.random_range(0..7)])
                .collect();
            let stored = bincode::serde::encode_to_vec(&walker.journey, format).unwrap();
            restored.journey = bincode::serde::decode_from_slice(&stored, format).unwrap().0;
            let report = walker.measure(at, &ranges_m);
            assert_eq!(report, restored.measure(at, &ranges_m));
            assert_eq!(report.exposure_m.is_some_and(f64::is_finite), !report.nodes.is_empty(), "{report:?}");
            assert!(report.nodes.values().flatten().chain(&report.estimate).all(|place| place.is_on_earth()));
        }
    }
}
