use geocert_operators::Claim;
use geocert_operators::enrich::{Channel, Enricher};
use geocert_operators::verify::Verify;
use geocert_schemas::settings::StrategyName;
use geocert_schemas::{Notification, Outcome, Settings};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::local::{Stages, certify_all};
use crate::testing::{INTERVAL_S, LIARS, START, settings, town};

fn claim(settings: &Settings, notification: Notification) -> Claim {
    Enricher::new(settings).enrich(notification, Channel::Trusted, Timestamp::MAX).unwrap()
}

/// Runs the stages as a live stream does, with a watermark after each round of reports.
fn stream(stages: &mut Stages, mut notifications: Vec<Notification>) -> Vec<Outcome> {
    notifications.sort_by_key(|notification| notification.time.floor_s(INTERVAL_S));
    let mut outcomes = Vec::new();
    for notification in notifications {
        outcomes.extend(stages.advance(notification.time.floor_s(INTERVAL_S)));
        stages.push(stages.enricher().enrich(notification, Channel::Trusted, Timestamp::MAX).unwrap());
    }
    outcomes.extend(stages.advance(Timestamp::MAX));
    outcomes
}

#[test]
fn shuffling_the_input_changes_no_outcome() {
    for seed in 0..60 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let settings = settings(StrategyName::ALL[seed as usize % StrategyName::ALL.len()]);
        let mut input = town(&mut rng);
        // A repeat that differs from its original must lose to it, or beat it, in every order.
        let original = input[rng.random_range(0..input.len())].clone();
        input.push(Notification { lat: original.lat.map(|lat| lat + 0.0005), ..original });
        let expected = certify_all(&settings, input.clone()).unwrap();
        input.shuffle(&mut rng);
        assert_eq!(certify_all(&settings, input.clone()).unwrap(), expected, "seed {seed}");

        let mut stages = Stages::new(&settings);
        // A stream keeps each device's order, and a file that of all.
        assert!(expected.is_sorted_by_key(|it| (it.time, &it.device, &it.id)), "seed {seed}");
        let by_device = |mut outcomes: Vec<Outcome>| {
            outcomes.sort_by(|a, b| a.device.cmp(&b.device));
            outcomes
        };
        assert_eq!(by_device(stream(&mut stages, input.clone())), by_device(expected.clone()), "seed {seed}");
        assert_eq!(expected.len() + stages.repeats() as usize, input.len(), "seed {seed}");
    }
}

/// A signature does not stop that, since whoever has a signed record can send it.
#[test]
fn old_records_that_are_sent_again_teach_nothing_even_once_their_ids_are_forgotten() {
    for (seed, strategy) in (0..).zip(StrategyName::ALL) {
        let (mut rng, mut settings) = (ChaCha8Rng::seed_from_u64(seed), settings(strategy));
        settings.stream.repeat_window_s = 0.0;
        let later = |sent: &Notification, lap: i32| Notification {
            id: None,
            time: sent.time.plus_s(f64::from(80 * lap)),
            ..sent.clone()
        };
        let mut input: Vec<_> =
            town(&mut rng).iter().flat_map(|sent| (0..4).map(move |lap| later(sent, lap))).collect();
        input.sort_by_key(|sent| sent.time);
        let mut run = |replays: usize| {
            let (mut stages, mut outcomes) = (Stages::new(&settings), Vec::new());
            for (count, sent) in (1..).zip(&input) {
                outcomes.extend(stages.advance(sent.time.floor_s(INTERVAL_S)));
                let old = (0..replays).map(|_| &input[rng.random_range(0..count)]);
                for sent in [sent].into_iter().chain(old) {
                    stages.push(
                        stages.enricher().enrich(sent.clone(), Channel::Trusted, Timestamp::MAX).unwrap(),
                    );
                }
            }
            outcomes.extend(stages.advance(Timestamp::MAX));
            outcomes.into_iter().partition::<Vec<_>, _>(|outcome| outcome.reasons[0] == Reason::Late)
        };
        let ((_, expected), (late, found)) = (run(0), run(3));
        assert!(!late.is_empty() && found == expected, "{strategy:?}");
    }
}

#[test]
fn only_a_surprising_fix_waits_and_only_for_the_next_or_the_end_of_its_hold() {
    let settings = settings(StrategyName::Fusion);
    let mut stages = Stages::new(&settings);
    for (beat, lat) in (0..).zip([45.0, 45.001, 45.2, 45.002, 45.003, 45.3]) {
        let (time, lat, lon) = (START.plus_s(f64::from(beat) * INTERVAL_S), Some(lat), Some(9.0));
        stages.push(claim(
            &settings,
            Notification { device: "bus".into(), time, lat, lon, ..Default::default() },
        ));
    }
    // Each second is just past the verify stage's hold of a fix.
    let answered = [13.0, 23.0, 33.0, 43.0, 53.0, 63.0, 86.0, 88.0]
        .map(|second| stages.advance(START.plus_s(second)).map(|it| it.reasons[0]).collect::<Vec<_>>());
    let (plain, spike, jump) = (Reason::NoEvidence, Reason::GpsSpike, Reason::ImpossibleJump);
    assert_eq!(answered, [&[plain][..], &[plain], &[], &[spike, plain], &[plain], &[], &[], &[jump]]);
}

#[test]
fn a_late_record_is_delivered_unverified_and_a_late_repeat_is_counted() {
    let settings = settings(StrategyName::Nls);
    let input = town(&mut ChaCha8Rng::seed_from_u64(1));
    let mut stages = Stages::new(&settings);
    input.iter().for_each(|notification| stages.push(claim(&settings, notification.clone())));
    let on_time = stages.advance(START.plus_s(100.0)).count();
    let repeats = stages.repeats();

    stages.push(claim(&settings, input[5].clone()));
    stages.push(claim(&settings, Notification { id: Some("queued".into()), ..input[5].clone() }));
    let late: Vec<_> = stages
        .advance(START.plus_s(100.0))
        .map(|outcome| (outcome.id, outcome.certified, outcome.reasons[0]))
        .collect();
    assert_eq!(
        (on_time, late, stages.repeats()),
        (80, vec![("queued".into(), false, Reason::Late)], repeats + 1)
    );
}

/// The town, and from its third round on this many reports a round, named by `device`.
fn besieged(reports_a_round: usize, device: fn(usize) -> String) -> (Vec<Notification>, Vec<Notification>) {
    let mut honest = town(&mut ChaCha8Rng::seed_from_u64(2));
    honest.retain(|notification| !LIARS.contains(&notification.device.as_str()));
    let intruder = |number: usize| Notification {
        id: Some(format!("x{number}").into()),
        device: device(number).into(),
        time: START.plus_s((2 + number / reports_a_round) as f64 * INTERVAL_S + 1.0),
        neighbors: None,
        ..honest[0].clone()
    };
    (honest.iter().cloned().chain((0..5 * reports_a_round).map(intruder)).collect(), honest)
}

#[test]
fn floods_and_invented_devices_are_answered_without_pushing_honest_devices_out() {
    let mut settings = settings(StrategyName::Nls);
    (settings.stream.max_devices, settings.stream.max_waiting_mib) = (200, 1);
    for (device, reason) in [
        ((|_| "flood".to_owned()) as fn(usize) -> String, Reason::Flooding),
        (|number| format!("fake{number}"), Reason::Overloaded),
    ] {
        let (input, honest) = besieged(2000, device);
        let (real, intruding): (Vec<_>, Vec<_>) = stream(&mut Stages::new(&settings), input)
            .into_iter()
            .partition(|outcome| outcome.id.starts_with('n'));
        let verdicts = |outcomes: Vec<Outcome>| {
            outcomes
                .into_iter()
                .map(|outcome| (outcome.id, outcome.verdict, outcome.reasons))
                .collect::<Vec<_>>()
        };
        assert_eq!(verdicts(real), verdicts(certify_all(&settings, honest).unwrap()));
        assert_eq!(intruding.len(), 10_000);
        assert!(intruding.iter().filter(|outcome| outcome.reasons[0] == reason).count() > 9_000);
    }
}

#[test]
fn memory_stays_within_its_limits_when_the_watermark_stands_still() {
    let settings = settings(StrategyName::Fusion);
    let enricher = Enricher::new(&settings);
    let limits = Limits { devices: 100, bytes: 100_000 };
    for device in [|_| "flood".to_owned(), |number| format!("fake{number}")] {
        let (mut ordered, mut out) = (Ordered::new(Verify::new(&settings), limits), Emitted::default());
        let (mut input, _) = besieged(1000, device);
        input.sort_by_key(|notification| notification.time);
        for notification in input {
            // The honest devices become known, and then the watermark sticks.
            ordered.advance(notification.time.min(START.plus_s(2.0 * INTERVAL_S)), &mut out);
            ordered.push(
                enricher.enrich(notification, Channel::Trusted, Timestamp::MAX).unwrap().into(),
                &mut out,
            );
            assert!(ordered.pending_bytes() <= 2 * limits.bytes && ordered.devices() <= limits.devices);
        }
        let honest = |entry: &&Entry<Box<Claim>>| entry.input.id.starts_with('n');
        assert!(ordered.stored.waiting.iter().filter(honest).count() >= 6 * 7, "honest records were shed");
    }
}

#[test]
fn state_expires_when_the_devices_go_silent() {
    let settings = settings(StrategyName::Fusion);
    let (mut ordered, mut out) =
        (Ordered::new(Verify::new(&settings), Limits { devices: 100, bytes: 1 << 20 }), Emitted::default());
    town(&mut ChaCha8Rng::seed_from_u64(3))
        .into_iter()
        .for_each(|notification| ordered.push(claim(&settings, notification).into(), &mut out));
    ordered.advance(START.plus_s(80.0), &mut out);
    assert!(ordered.devices() >= 10);
    ordered.advance(START.plus_s(86_400.0), &mut out);
    assert_eq!((ordered.devices(), ordered.pending_bytes(), ordered.stored.states.len()), (0, 0, 0));
}
