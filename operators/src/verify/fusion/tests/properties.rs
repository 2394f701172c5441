//! What holds of any scene.

use geocert_schemas::Verdict;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::super::links::{Links, MAX_LINKS};
use super::super::model::Model;
use super::super::radio::Radio;
use super::super::report::ShortKey;
use super::{START, Scene};

const NAMES: [&str; 6] = ["anchor", "a", "b", "c", "d", "e"];

/// A device, its second, its place, whom it lists as bits, and its accuracy.
type Sent = (usize, i32, [f64; 2], u8, Option<f32>);

fn sent() -> impl Strategy<Value = Vec<Sent>> {
    let metres = || prop_oneof![Just(0.0), -60.0..60.0, -1500.0..1500.0];
    let accuracy = prop::option::of(prop_oneof![Just(0.0), 0.0..400.0_f32, Just(f32::MAX)]);
    prop::collection::vec((0..NAMES.len(), 0..120, [metres(), metres()], any::<u8>(), accuracy), 1..80)
}

fn scene(sent: &[Sent]) -> Scene {
    let mut scene = Scene::new();
    for (number, &(device, tens_of_s, at_m, listed, accuracy_m)) in sent.iter().enumerate() {
        let heard: Vec<_> =
            (0..NAMES.len()).filter(|bit| listed >> bit & 1 == 1).map(|bit| NAMES[bit]).collect();
        let sent = &mut scene.stand(NAMES[device], 0..1, at_m, &heard)[0];
        (sent.id, sent.time) = (Some(number.to_string().into()), START.plus_s(10.0 * f64::from(tens_of_s)));
        sent.accuracy_m = accuracy_m;
    }
    scene
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn every_verdict_has_a_reason_and_a_confidence_that_fits_it(
        sent in sent(),
        range_m in prop_oneof![Just(1.0), Just(100.0), Just(1e5)],
        speed_mps in prop_oneof![Just(0.01), Just(2.0), Just(300.0)],
        has_anchor: bool,
    ) {
        let mut scene = scene(&sent);
        (scene.settings.radio.range_m, scene.settings.devices.max_speed_mps) = (range_m, speed_mps);
        scene.settings.devices.trusted.truncate(has_anchor.into());
        for outcome in scene.outcomes().values() {
            let bounds = match outcome.verdict {
                Verdict::Certified => 0.89..=1.0,
                Verdict::Unverified => 0.0..=0.7,
                Verdict::Refuted => 0.0..=0.025,
            };
            prop_assert!(!outcome.reasons.is_empty(), "{outcome:?}");
            prop_assert!(outcome.confidence.is_none_or(|confidence| bounds.contains(&confidence)), "{outcome:?}");
        }
    }

    #[test]
    fn without_a_word_from_the_anchor_nothing_is_certified(sent in sent()) {
        let mut scene = scene(&sent);
        scene.sent.retain(|sent| sent.device != "anchor");
        prop_assert!(scene.outcomes().values().all(|outcome| !outcome.certified));
    }

    #[test]
    fn bare_positions_are_never_certified_however_they_move(sent in sent(), has_anchor: bool) {
        let mut scene = scene(&sent);
        scene.sent.retain(|sent| sent.device != "anchor");
        scene.sent.iter_mut().for_each(|sent| sent.neighbors = None);
        scene.settings.devices.trusted.truncate(has_anchor.into());
        prop_assert!(scene.outcomes().values().all(|outcome| !outcome.certified));
    }

    #[test]
    fn whatever_a_radio_is_taught_its_chances_are_chances_and_fewer_links_are_longer(
        askings in prop::collection::vec((0.0..400.0_f32, any::<bool>(), 0.0..5000.0_f32), 0..60),
    ) {
        let (model, mut radio) = (Model::new(&Scene::new().settings), Radio::default());
        for (away_m, is_heard, weight) in askings {
            radio.learn_distance(away_m, is_heard, weight, &model);
            radio.make_room();
        }
        let (curve, mut last) = (radio.curve(&model), 1.0);
        for away_m in (0..80).map(|step| 1.2_f32.powi(step) - 1.0) {
            let share = curve.share_beyond(away_m);
            prop_assert!((0.0..=1.0).contains(&curve.chance(away_m)));
            prop_assert!(share > 0.0 && share <= last * 1.0001, "{share} after {last} at {away_m} m");
            last = share;
        }
    }

    #[test]
    fn a_device_keeps_no_more_links_than_the_cap(met in prop::collection::vec((0..1_u64 << 40, 1..12_u8), 0..40)) {
        let mut links = Links::default();
        for (key, patience) in met {
            let admitted = links.admit(ShortKey(key), patience).map(|link| link.witness());
            prop_assert!(admitted.is_none_or(|witness| witness == ShortKey(key)));
            prop_assert!(links.iter().count() <= MAX_LINKS);
        }
    }
}
