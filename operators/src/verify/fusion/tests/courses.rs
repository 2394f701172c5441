//! Bare GPS feeds, with no witnesses and, unless said, no settings.

use std::f64::consts::TAU;

use geocert_schemas::{Notification, Outcome, Position, Reason, Settings, Verdict};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{ORIGIN, START, Scene};

impl Scene {
    fn bare(settings: &str) -> Self {
        Self { settings: Settings::parse(settings).unwrap(), sent: Vec::new() }
    }

    /// The device reports at each of these seconds, from so many metres east and north.
    fn drive(&mut self, device: &str, seconds: impl Iterator<Item = i32>, at_m: impl Fn(f64) -> [f64; 2]) {
        self.sent.extend(seconds.map(f64::from).map(|second| {
            let Position { lat, lon } = ORIGIN.moved_m(at_m(second));
            let (device, time) = (device.into(), START.plus_s(second));
            Notification { device, time, lat: Some(lat), lon: Some(lon), ..Notification::default() }
        }));
    }

    fn track(&self, device: &str) -> Vec<Outcome> {
        let mut track: Vec<_> = self.outcomes().into_values().filter(|it| it.device == device).collect();
        track.sort_by_key(|outcome| outcome.time);
        track
    }

    /// A letter for each of its fixes: the first of the reason that refutes it, or a dot.
    fn faults(&self, device: &str) -> String {
        let letter = |outcome: &Outcome| match outcome.verdict {
            Verdict::Refuted => outcome.reasons[0].code()[..1].to_owned(),
            _ => ".".to_owned(),
        };
        self.track(device).iter().map(letter).collect()
    }
}

fn every(step_s: usize, seconds: std::ops::Range<i32>) -> impl Iterator<Item = i32> + Clone {
    seconds.step_by(step_s)
}

/// The faults of a bus that goes east at 10 m/s and reports every 15 s, each fix so many kilometres north of it.
fn bus(settings: &str, north_km: &[f64]) -> String {
    let mut scene = Scene::bare(settings);
    let seconds = every(15, 0..15 * north_km.len() as i32);
    scene.drive("bus", seconds, |second| [10.0 * second, 1e3 * north_km[second as usize / 15]]);
    scene.faults("bus")
}

#[test]
fn a_spike_is_told_from_a_jump_and_a_return_is_never_blamed() {
    assert_eq!(bus("", &[0.0, 0.0, 0.0, 5.0, 0.0, 0.0]), "...g..");
    assert_eq!(bus("", &[0.0, 0.0, 0.0, 5.0, 5.0, 5.0, 0.0, 0.0]), "...iii..");
    assert_eq!(bus("", &[0.0, 0.0, 0.0, 9.0, -20.0, 0.0]), "...ii.");
    assert_eq!(bus("", &[0.0, 0.0, 820.0]), "..i");
}

#[test]
fn the_track_with_less_behind_it_is_the_false_one() {
    assert_eq!(bus("", &[0.0, 9.0, 0.0, 0.0]), ".g..");
    assert_eq!(bus("", &[9.0, 0.0, 0.0, 0.0]), "....");
    // Half a minute of fixes outweighs a minute and a half, and the way back stays open.
    let north_km = [&[0.0; 3][..], &[9.0; 12], &[0.0; 2]].concat();
    assert_eq!(bus("", &north_km), "...iiiiiii.......");
}

#[test]
fn a_short_jump_may_be_a_receiver_that_catches_up_and_is_not_carried_on() {
    assert_eq!(bus("", &[0.0, 0.0, 0.0, 2.0, 2.0, 2.0]), "...i..");
}

#[test]
fn a_speed_that_was_set_is_respected_whether_low_or_high() {
    assert_eq!(bus("devices.max_speed_mps = 500", &[0.0, 0.0, 0.0, 5.0, 0.0, 5.0, 5.0]), ".......");
    assert_eq!(bus("", &[0.0; 6]), "......");
    // No step is longer than the tolerance, but they add up.
    assert_eq!(bus("devices.max_speed_mps = 2", &[0.0; 6]), "...iii");
}

#[test]
fn a_fix_is_not_refuted_within_its_own_accuracy() {
    let mut scene = Scene::bare("");
    scene.drive("phone", every(10, 0..60), |second| [second, if second == 30.0 { 3e3 } else { 0.0 }]);
    assert_eq!(scene.faults("phone"), "...g..");
    scene.sent[3].accuracy_m = Some(3e3);
    assert_eq!(scene.faults("phone"), "......");
}

#[test]
fn a_coordinate_that_falls_to_zero_is_refuted_for_as_long_as_it_stays_there() {
    let mut scene = Scene::bare("");
    scene.drive("van", every(60, 0..3000), |second| [second, 0.0]);
    scene.sent[1..49].iter_mut().for_each(|fix| fix.lon = Some(0.0));
    assert_eq!(scene.faults("van"), format!(".{}.", "z".repeat(48)));
}

#[test]
fn a_frozen_position_is_refuted_only_if_the_device_cannot_have_halted() {
    let halting = |speed_mps: f64| {
        let mut scene = Scene::bare("");
        let east_m = |second: f64| speed_mps * if second < 120.0 { second.min(40.0) } else { second };
        scene.drive("it", every(10, 0..140), |second| [east_m(second), 0.0]);
        scene.faults("it")
    };
    assert_eq!(halting(230.0), "........ffff..");
    assert_eq!(halting(25.0), "..............");
}

#[test]
fn a_fix_that_comes_once_for_each_reading_is_one_fix() {
    let mut scene = Scene::bare("");
    for parameter in 0..8 {
        scene
            .drive("it", every(10, 0..80), |second| [230.0 * second, if second == 40.0 { 3e4 } else { 0.0 }]);
        let readings = [("value", geocert_schemas::Reading::Number(parameter.into()))];
        scene
            .sent
            .iter_mut()
            .rev()
            .take(8)
            .for_each(|sent| sent.readings = readings.iter().cloned().collect());
    }
    let refuted: Vec<bool> = scene.faults("it").chars().map(|fault| fault != '.').collect();
    assert_eq!(refuted, (0..64).map(|row| row / 8 == 4).collect::<Vec<_>>());
}

#[test]
fn an_aircraft_that_is_put_in_a_circle_stays_refuted_until_it_comes_back() {
    let mut scene = Scene::bare("");
    let circling = |second: f64| [4e4 + 2e3 * (second / 50.0).cos(), 5e4 + 2e3 * (second / 50.0).sin()];
    let spoofed = 200.0..2900.0;
    scene.drive("jet", every(10, 0..3000), |second| {
        if spoofed.contains(&second) { circling(second) } else { [240.0 * second, 0.0] }
    });
    assert_eq!(scene.faults("jet"), [".".repeat(20), "i".repeat(270), ".".repeat(10)].concat());
}

/// Metres gone by one who walks for ten minutes, and then gains speed up to `top_mps`.
fn boarding(second: f64, gain_mps2: f64, top_mps: f64) -> f64 {
    let aboard_s = (second - 600.0).max(0.0);
    let gaining_s = aboard_s.min(top_mps / gain_mps2);
    1.3 * second + gain_mps2 * gaining_s * gaining_s / 2.0 + top_mps * (aboard_s - gaining_s)
}

#[test]
fn no_honest_traveller_is_refuted() {
    for step_s in [1, 10, 60, 300] {
        let mut scene = Scene::bare("");
        let all = every(step_s, 0..1500);
        for (name, gain_mps2, top_mps) in [("bus", 1.0, 20.0), ("train", 0.7, 90.0), ("plane", 2.2, 270.0)] {
            scene.drive(name, all.clone(), |second| [boarding(second, gain_mps2, top_mps), 0.0]);
        }
        let metro = |second: f64| [0.0, boarding(second.min(900.0), 1.0, 22.0) + second];
        scene.drive("tunnel", all.clone().filter(|second| !(600..900).contains(second)), metro);
        scene.drive("stale", all.clone(), |second| {
            metro(if second < 900.0 { second.min(540.0) } else { second })
        });
        scene.drive("flown", all.clone().chain(every(step_s, 3000..3600)), |second| {
            [-second - if second < 3000.0 { 0.0 } else { 3e5 }, 0.0]
        });
        scene.drive("polled", all.clone(), |second| [30.0 * (second.min(900.0) / 30.0).floor() * 30.0, 9e3]);
        scene.drive("aloft", all, |second| [-250.0 * second, 0.0]);
        let refuted: Vec<_> =
            scene.outcomes().into_values().filter(|it| it.verdict == Verdict::Refuted).collect();
        assert!(refuted.is_empty(), "every {step_s} s: {:?}", refuted[0]);
    }
}

#[test]
fn a_witnessed_walker_who_boards_a_bus_is_refuted_only_if_a_speed_was_set() {
    let verdicts = |is_max_speed_set: bool| {
        let mut scene = Scene::new();
        scene.settings.devices.is_max_speed_set = is_max_speed_set;
        scene.gather(&["anchor", "walker"], 0..4, [0.0; 2]);
        (4..9).for_each(|minute| {
            _ = scene.stand("walker", minute..minute + 1, [f64::from(minute - 3) * 900.0, 0.0], &[])
        });
        scene.verdicts("walker", 3..9)
    };
    assert_eq!([true, false].map(verdicts), ["crrrrr", "cuuuuu"]);
}

fn on_circle(second: f64) -> [f64; 2] {
    [200.0 * (second * TAU / 120.0).cos(), 200.0 * (second * TAU / 120.0).sin()]
}

/// Twelve buses, which a spoofer takes one by one from the fifth minute, and lets go in the fifteenth.
fn spoofed_fleet() -> Scene {
    let mut scene = Scene::bare("");
    for bus in 0..12 {
        let spoofed = f64::from(300 + 20 * bus)..900.0;
        scene.drive(&format!("bus{bus}"), every(15, bus..1000), |second| {
            if spoofed.contains(&second) {
                on_circle(second)
            } else {
                [7e3 + 4.0 * second, 900.0 * f64::from(bus)]
            }
        });
    }
    scene
}

#[test]
fn many_that_jump_to_one_place_are_a_spoofed_area_with_any_that_is_switched_on_there() {
    let mut scene = spoofed_fleet();
    scene.drive(
        "new",
        every(15, 605..1000),
        |second| if second < 900.0 { on_circle(second) } else { [7e3, second] },
    );
    scene.drive("resident", every(15, 607..1000), |_| [200.0, 0.0]);
    assert_eq!(scene.faults("bus5"), [".".repeat(27), "s".repeat(33), ".".repeat(7)].concat());
    assert_eq!(scene.faults("new"), ["s".repeat(20), ".".repeat(7)].concat());
    assert_eq!(scene.faults("resident"), ".".repeat(27));
}

#[test]
fn a_depot_a_full_bus_and_a_pack_of_runners_are_no_spoofed_area() {
    let mut scene = Scene::bare("");
    for one in 0..20 {
        let place = f64::from(one);
        scene.drive(&format!("parked{one}"), every(15, one * 20..900), |second| {
            [9.0 * place + second % 4.0, 3e3]
        });
        scene.drive(&format!("rider{one}"), every(10, one * 3..900), |second| [-3e3 - 10.0 * second, place]);
        scene.drive(&format!("runner{one}"), every(5, one..900), |second| {
            on_circle((second - 30.0).max(0.0) / 2.0)
        });
    }
    assert!(scene.outcomes().values().all(|outcome| outcome.reasons[..] == [Reason::NoEvidence]));
}

#[test]
fn the_flooding_limit_holds_across_regions() {
    let mut scene = Scene::bare("devices.max_reports_per_interval = 10");
    scene.drive("loner", 0..70, |second| [0.0, 2e4 * (second % 7.0)]);
    let is_flooding: Vec<_> =
        scene.track("loner").iter().map(|it| it.reasons[..] == [Reason::Flooding]).collect();
    assert_eq!(is_flooding, [&[false; 10][..], &[true; 50], &[false; 10]].concat());
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_bigger_lie_never_fares_better(km in 0.0..20.0, times in 1.0..200.0, fixes in 1..30_usize, is_set: bool) {
        let settings = if is_set { "devices.max_speed_mps = 20" } else { "" };
        let faults = |km: f64| bus(settings, &[vec![0.0; 8], vec![km; fixes], vec![0.0; 3]].concat());
        let (small, big) = (faults(km), faults(km * times));
        prop_assert!(small.chars().zip(big.chars()).all(|(small, big)| small == '.' || big != '.'), "{small} {big}");
        prop_assert!(big.starts_with("........") && big.ends_with("..."), "{big}");
    }

    #[test]
    fn any_bare_feed_gets_an_outcome_a_fix_and_no_certificate(
        fixes in prop::collection::vec((0..400, prop_oneof![Just(90.0), Just(0.0), -90.0..90.0], -180.0..180.0, any::<f32>()), 1..40),
        is_set: bool,
    ) {
        let mut scene = Scene::bare(if is_set { "devices.max_speed_mps = 0" } else { "" });
        for (index, &(second, lat, lon, accuracy_m)) in fixes.iter().enumerate() {
            scene.drive("it", second..second + 1, |_| [0.0; 2]);
            let fix = &mut scene.sent[index];
            (fix.id, fix.lat, fix.lon) = (Some(index.to_string().into()), Some(lat), Some(lon));
            fix.accuracy_m = Some(accuracy_m).filter(|_| index % 3 == 0);
        }
        let track = scene.track("it");
        prop_assert_eq!(track.len(), fixes.len());
        prop_assert!(track.iter().all(|it| !it.certified && it.confidence.is_some_and(|chance| (0.0..0.7).contains(&chance))));
    }
}
