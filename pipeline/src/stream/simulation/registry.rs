//! Bans and erasures in a storm.

use geocert_operators::identity::Registry;
use geocert_schemas::settings::StrategyName;
use geocert_schemas::{DeviceKey, GatewayReception, Notification, Registration};
use serde_json::{Value, json};

use super::stored::snapshots;
use super::{Trial, checks, ids, same};
use crate::backend::link::Delivery;
use crate::local::FileRun;
use crate::stream::passage::Passage;
use crate::stream::sink::Table;
use crate::testing;
use crate::topic::{Step, Topic};

/// Between what was sent before and what is sent after, with no time for the workers to hear of it.
fn change(trial: &mut Trial, entry: &Value) {
    trial.world.broker.borrow_mut().now = trial.world.now().plus_s(1e-6);
    trial.world.changes.store(trial.world.now(), entry);
}

#[test]
fn a_change_holds_for_just_what_came_after_it_however_late_that_is_read() {
    for seed in 0..checks::SEEDS {
        let mut trial: Trial = Trial::usual(seed);
        let (input, mut registry, mut run) =
            (trial.input.clone(), Registry::default(), FileRun::new(&trial.world.settings));
        let entries = [
            json!({"device": "d3", "role": "banned"}),
            json!({"device": "d0", "role": "banned"}),
            json!({"device": "d3"}),
        ];
        for (round, entry) in input.chunk_by(|a, b| a.time.floor_s(30.0) == b.time.floor_s(30.0)).zip(entries)
        {
            change(&mut trial, &entry);
            let entry = Registration::decode(entry.to_string().as_bytes()).unwrap();
            registry.changes.change(&entry.device, Some(&entry), trial.world.now());
            round.iter().for_each(|sent| run.push_against(sent.clone(), &registry).unwrap().unwrap());
            assert_eq!(trial.feed_and_freeze(round, 0.0), Ok(()), "seed {seed}");
            if seed % 2 == 0 {
                trial.world.kill_all();
            }
        }
        let mut expected = Vec::new();
        let finished = run.finish(|outcome| {
            expected.push(serde_json::to_string(outcome).unwrap());
            std::io::Result::Ok(())
        });
        expected.sort();
        assert!(finished.is_ok() && expected.iter().filter(|it| it.contains("[\"banned\"]")).count() == 11);
        assert_eq!(trial.world.drain(), Ok(()), "seed {seed}");
        let mut found = trial.topic(Topic::Outcomes);
        found.retain(|outcome| !outcome.contains("\"clock\""));
        assert_eq!(same("outcomes", &found, &expected), Ok(()), "seed {seed}");
    }
}

/// Which steps' snapshots hold the name, its key, or the part of that which fusion keeps.
fn traces(trial: &mut Trial, device: &str) -> [bool; 3] {
    trial.world.drain().unwrap();
    trial.world.stop_all().unwrap();
    let key = DeviceKey::of(device).0.to_le_bytes();
    let holds = |bytes: &[u8]| {
        [device.as_bytes(), &key[3..]].iter().any(|it| bytes.windows(it.len()).any(|at| at == *it))
    };
    [Step::Verify, Step::Classify, Step::Exposure]
        .map(|step| snapshots(&trial.world, step).iter().any(|(_, bytes)| holds(bytes)))
}

#[test]
fn an_erasure_leaves_nothing_in_any_state_and_is_done_once() {
    const DEVICE: &str = "nobody-lists-this";
    for seed in 0..checks::SEEDS {
        let mut settings = testing::settings(StrategyName::ALL[seed as usize % StrategyName::ALL.len()]);
        settings.exposure.enabled = true;
        let mut trial: Trial = Trial::with_settings(seed, settings, Delivery::ExactlyOnce);
        for sent in trial.input.iter_mut().filter(|sent| sent.device == "d2") {
            let gateway =
                GatewayReception { id: "g".into(), rssi: Some(-80.0), lat: Some(45.0), lon: Some(45.0) };
            (sent.device, sent.gateways) = (DEVICE.into(), vec![gateway]);
        }
        let input = trial.input.clone();
        trial.feed_and_freeze(&input, 0.0).unwrap();
        change(&mut trial, &json!({"device": DEVICE, "forget": true}));
        let (asked, mut passage) = (trial.world.now(), Passage::new(|_| true));
        (0..30).try_for_each(|_| trial.world.stormy_tick()).unwrap();
        let passed = trial.world.calm_until("the erasure", |world| {
            passage.advance(world.now(), &world.board(), |notice| world.announce(notice)) >= asked
        });
        assert_eq!(passed, Ok(()), "seed {seed}");
        let split = |lines: Vec<String>| lines.into_iter().partition::<Vec<_>, _>(|it| it.contains(DEVICE));
        let (tabled, _) = split(trial.world.table(Table::Outcomes));

        assert_eq!(traces(&mut trial, DEVICE), [false; 3], "seed {seed}");
        let (own, others) = split(trial.topic(Topic::Outcomes));
        assert_eq!(own, tabled, "seed {seed}: the tables had all of it, and no more came");
        assert_eq!(
            ids(&others),
            ids(&split(trial.file_run(&trial.world.settings, |_| true)).1),
            "seed {seed}"
        );

        // It comes back, and fresh workers tell the clock of the old request.
        let last = input.iter().rfind(|sent| sent.device == DEVICE).unwrap();
        let again = Notification { id: Some("again".into()), time: last.time.plus_s(20.0), ..last.clone() };
        trial.send(Topic::Trusted, serde_json::to_vec(&again).unwrap());
        (0..30).try_for_each(|_| trial.world.stormy_tick()).unwrap();
        assert_eq!(traces(&mut trial, DEVICE), [true; 3], "seed {seed}");
        assert_eq!(split(trial.topic(Topic::Outcomes)).0.len(), own.len() + 1, "seed {seed}");
    }
}
