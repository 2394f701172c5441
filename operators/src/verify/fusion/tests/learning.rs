//! What a region learns of its radio, its links and its devices.

use geocert_schemas::{Reason, Verdict};

use super::super::region::Witnessed;
use super::super::report::ShortKey;
use super::super::track::Backing;
use super::{START, Scene};
use crate::verify::{Region, Verify};
use crate::{Emitted, Operator};

/// A square of devices 20 m apart that hear as far as `range_m`, with trusted ones along its diagonal.
/// `also` adds to a device's list.
fn mesh(range_m: f64, minutes: i32, also: impl Fn(usize) -> Vec<usize>) -> Scene {
    const SIDE: usize = 12;
    let mut scene = Scene::new();
    let names: Vec<_> = (0..SIDE * SIDE).map(|number| format!("n{number}")).collect();
    scene.settings.devices.trusted = names.iter().step_by(SIDE + 1).cloned().collect();
    let at_m = |number: usize| [number % SIDE, number / SIDE].map(|steps| 20.0 * steps as f64);
    for (number, name) in names.iter().enumerate() {
        let [east_m, north_m] = at_m(number);
        let near = (0..names.len())
            .filter(|&other| (at_m(other)[0] - east_m).hypot(at_m(other)[1] - north_m) <= range_m);
        let heard: Vec<_> = near.chain(also(number)).map(|other| names[other].as_str()).collect();
        scene.stand(name, 0..minutes, at_m(number), &heard);
    }
    scene
}

#[test]
fn a_radio_far_shorter_or_longer_than_the_data_sheet_is_learned_and_refutes_nobody() {
    for range_m in [30.0, 70.0, 170.0] {
        let (outcomes, lessons) = mesh(range_m, 12, |_| Vec::new()).run();
        let learned_m = lessons.half_range_m().unwrap();
        assert!((0.8..1.25).contains(&(learned_m / range_m)), "{learned_m} m for {range_m} m");
        assert!(outcomes.values().all(|outcome| outcome.verdict != Verdict::Refuted), "{range_m} m");
        assert!(outcomes.values().filter(|it| it.id.ends_with("@11")).all(|it| it.certified), "{range_m} m");
    }
}

#[test]
fn a_fifth_that_list_one_another_from_afar_do_not_stretch_the_radio() {
    let gang = |number: usize| if number % 5 == 1 { (1..144).step_by(5).collect() } else { Vec::new() };
    let [honest_m, taught_m] = [mesh(50.0, 8, |_| Vec::new()), mesh(50.0, 8, gang)]
        .map(|scene| scene.run().1.half_range_m().unwrap());
    assert!((0.95..1.05).contains(&(taught_m / honest_m)), "{taught_m} m, not {honest_m} m");
}

#[test]
fn a_radio_that_carries_far_beyond_the_tolerance_certifies_nothing_and_says_so() {
    for (range_m, is_useful) in [(100.0, true), (3000.0, false)] {
        let mut scene = Scene::new();
        scene.settings.radio.range_m = range_m;
        scene.gather(&["anchor", "a"], 0..5, [0.0, 0.0]);
        let (outcomes, lessons) = scene.run();
        assert_eq!(outcomes["a@3"].certified, is_useful);
        assert_eq!(lessons.claims_beyond_tolerance, if is_useful { 0 } else { 10 });
    }
}

#[test]
fn a_wall_that_has_always_been_there_counts_once() {
    let mut scene = Scene::new();
    scene.settings.devices.max_speed_mps = 0.1;
    scene.settings.devices.trusted.push("behind a wall".into());
    scene.gather(&["anchor", "a"], 0..300, [0.0, 0.0]);
    scene.stand("behind a wall", 0..300, [5.0, 0.0], &[]);
    assert_eq!(scene.verdicts("a", 0..300), "c".repeat(300));
}

#[test]
fn a_proven_link_that_stops_withholds_certificates_until_it_is_back_and_refutes_none() {
    let mut scene = Scene::new();
    scene.settings.devices.max_speed_mps = 0.1;
    scene.stand("a", 0..40, [10.0, 0.0], &["anchor"]);
    for (minutes, heard) in [(0..20, &["a"][..]), (20..30, &[]), (30..40, &["a"])] {
        scene.stand("anchor", minutes, [0.0, 0.0], heard);
    }
    assert_eq!(
        [1..18, 21..28, 31..38].map(|minutes| scene.verdicts("a", minutes)),
        ["c".repeat(17), "u".repeat(7), "c".repeat(7)]
    );
    scene.expect(&[("a@25", Verdict::Unverified, Reason::NotHeard)]);
}

#[test]
fn the_silence_of_a_listener_that_has_proved_deaf_says_less() {
    let confidence = |heard: &[&str]| {
        let mut scene = Scene::new();
        scene.settings.devices.trusted.extend(["warden".into(), "listener".into()]);
        let crowd = ["anchor", "warden", "a", "b", "c", "d", "e", "f"];
        scene.gather(&crowd, 0..30, [0.0, 0.0]);
        scene.stand("listener", 0..35, [0.0, 0.0], if heard.is_empty() { &[] } else { &crowd });
        scene.stand("newcomer", 33..34, [0.0, 0.0], &[]);
        scene.outcomes()["newcomer@33"].confidence.unwrap()
    };
    let [deaf, keen] = [confidence(&[]), confidence(&["all"])];
    assert!(deaf > 0.5 && keen < 0.2, "{deaf} and {keen}");
}

#[test]
fn a_step_within_the_top_speed_is_doubted_only_if_it_breaks_the_devices_pace() {
    for (step_m, verdict) in [(10.0, Verdict::Unverified), (500.0, Verdict::Certified)] {
        let mut scene = Scene::new();
        scene.settings.devices.max_speed_mps = 30.0;
        scene.settings.devices.trusted.push("warden".into());
        for minute in 0..12 {
            scene.gather(
                &["anchor", "warden", "a"],
                minute..minute + 1,
                [step_m * f64::from(minute % 2), 0.0],
            );
        }
        scene.stand("a", 12..13, [step_m - 500.0, 0.0], &[]);
        let outcome = &scene.outcomes()["a@12"];
        assert_eq!(outcome.verdict, verdict, "{outcome:?}");
        assert_eq!(outcome.reasons.contains(&Reason::OutOfPace), verdict == Verdict::Unverified);
    }
}

#[test]
fn a_quiet_region_keeps_what_it_has_learned_for_a_week() {
    let scene = mesh(50.0, 3, |_| Vec::new());
    let (verify, mut region) = (Verify::new(&scene.settings), Region::default());
    let mut out = Emitted::default();
    let held: Vec<_> =
        scene.claims().into_iter().filter_map(|claim| verify.observe(&mut region, claim, &mut out)).collect();
    held.into_iter().for_each(|claim| verify.decide(&mut region, claim, &mut out));
    let devices = [0.0, 6.9, 7.1].map(|days| {
        verify.expire(&mut region, START.plus_s(days * 86_400.0));
        verify.devices(&region)
    });
    assert_eq!(devices, [144, 1, 0]);
}

#[test]
fn format_1_hands_over_its_tracks_but_not_its_refutations_by_silence() {
    let never = geocert_schemas::Timestamp::MIN;
    let device = |key: u64, belief: f32, anchored, jumped: bool| {
        let track =
            (START, (START, [1.0_f32, 2.0], 20.0_f32), belief, 0.0_f32, anchored, START, jumped, [0_u64; 2]);
        (key, vec![track], 0.0_f32, vec![(9_u64, START, START)], Vec::<()>::new(), START)
    };
    let devices = vec![
        device(0, 0.9, START, false),
        device(1, 0.9, never, false),
        device(2, 0.001, START, false),
        device(3, 0.01, never, true),
    ];
    let empty = Witnessed::default();
    let bytes = bincode::serde::encode_to_vec(
        (1_u8, None::<()>, devices, empty.log, empty.map),
        bincode::config::standard(),
    );
    let (region, _): (Witnessed, _) =
        bincode::serde::decode_from_slice(&bytes.unwrap(), bincode::config::standard()).unwrap();
    let tracks = [0, 1, 2, 3].map(|key| *region.devices.get(ShortKey(key)).unwrap().tracks.latest().unwrap());
    assert_eq!(tracks.map(|track| (track.doubt() * 100.0).round()), [11.0, 50.0, 500.0, 9900.0]);
    assert_eq!(tracks.map(|track| track.backing == Backing::Several), [true, false, true, false]);
    assert!(tracks.iter().all(|track| track.last.at == [1.0, 2.0] && track.weighed_to == START));
}
