//! The runner under seeded faults, held against the file run. A failure names its seed.

mod broker;
mod changes;
mod checks;
mod cluster;
mod embedded;
mod ground;
mod link;
mod registry;
mod stored;
mod world;

use std::collections::{BTreeMap, BTreeSet};

use geocert_schemas::settings::StrategyName;
use geocert_schemas::{Notification, Outcome, Settings};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use self::broker::Promises;
use self::ground::{Cluster, Ground};
use self::link::COMMIT_CALLS;
use self::world::World;
use super::sink::Table;
use crate::backend::link::Delivery;
use crate::local::certify_all;
use crate::testing::{self, START};
use crate::topic::Topic;

const SOUND: Promises = Promises::SOUND;
const STRATEGIES: [StrategyName; 3] = [StrategyName::Fusion, StrategyName::Nls, StrategyName::Cls];
/// The town is replayed ten days on, so that a record dated a day ahead passes as plausible.
const REPLAY_DELAY_S: f64 = 864_000.0;

struct Trial<G = Cluster> {
    world: World<G>,
    input: Vec<Notification>,
    malformed: usize,
    /// How many of each input topic's partitions are written to, at most. Unless told, the third stays idle.
    in_use: BTreeMap<Topic, i32>,
    /// Runs before each notification is sent.
    meddle: fn(&mut Self) -> Result<(), String>,
}

impl Trial {
    fn new(seed: u64, strategy: StrategyName, delivery: Delivery, promises: Promises) -> Self {
        let trial = Self::with_settings(seed, testing::settings(strategy), delivery);
        trial.world.broker.borrow_mut().promises = promises;
        trial
    }
}

impl<G: Ground> Trial<G> {
    fn usual(seed: u64) -> Self {
        Self::with_settings(
            seed,
            testing::settings(STRATEGIES[seed as usize % STRATEGIES.len()]),
            Delivery::ExactlyOnce,
        )
    }

    fn with_settings(seed: u64, mut settings: Settings, delivery: Delivery) -> Self {
        settings.stream.lateness_s = 6.0;
        settings.stream.idle_s = 2.0;
        // By chance so few devices can hold the watermark still for seconds, and would be answered early.
        settings.stream.quiet_s.get_or_insert(30.0);
        settings.tables.max_rows = 12;
        let mut rng = ChaCha8Rng::seed_from_u64(!seed);
        let input = testing::town(&mut rng);
        Self::of(World::new(seed, START.plus_s(REPLAY_DELAY_S), settings, delivery), input)
    }

    fn of(world: World<G>, input: Vec<Notification>) -> Self {
        Self { world, input, malformed: 0, in_use: BTreeMap::new(), meddle: |_| Ok(()) }
    }

    /// Feeds notifications through a storm, each up to `jitter_s` out of its order.
    fn feed(&mut self, notifications: &[Notification], jitter_s: f64) -> Result<(), String> {
        self.feed_and_freeze(notifications, jitter_s)?;
        (0..20).try_for_each(|_| self.world.stormy_tick())
    }

    /// The same, but no time passes after the last is sent.
    fn feed_and_freeze(&mut self, notifications: &[Notification], jitter_s: f64) -> Result<(), String> {
        let rng = &mut self.world.rng;
        let mut due: Vec<_> = notifications
            .iter()
            .map(|sent| (sent.time.plus_s(rng.random_range(0.0..=jitter_s)), sent))
            .collect();
        due.sort_by_key(|&(time, _)| time);
        let (speed, began, first) = (rng.random_range(1.0..4.0), self.world.now(), due[0].0);
        for (time, notification) in due {
            while self.world.now().seconds_since(began) * speed < time.seconds_since(first) {
                self.world.stormy_tick()?;
            }
            (self.meddle)(self)?;
            let is_trusted = !notification.gateways.is_empty()
                || self.world.settings.devices.trusted.iter().any(|name| *name == notification.device);
            self.send(
                if is_trusted { Topic::Trusted } else { Topic::Raw },
                serde_json::to_vec(notification).unwrap(),
            );
            if self.world.rng.random_bool(0.03) {
                self.send(Topic::Raw, b"{".to_vec());
                self.malformed += 1;
            }
            // A partition whose only device lies looks just like one that is ahead of the others.
            if self.world.rng.random_bool(0.04) && self.world.broker.end(Topic::Raw.partition(0)) >= Some(6) {
                let ahead = Notification {
                    id: Some(format!("ahead{}", self.input.len()).into()),
                    device: "clock".into(),
                    time: time.plus_s(86_400.0),
                    ..notification.clone()
                };
                self.world.broker.append(Topic::Raw.partition(0), serde_json::to_vec(&ahead).unwrap());
                self.input.push(ahead);
            }
        }
        Ok(())
    }

    fn send(&mut self, topic: Topic, value: Vec<u8>) {
        let broker = &mut self.world.broker;
        let in_use = self.in_use.get(&topic).copied().unwrap_or(2);
        let number = self.world.rng.random_range(0..broker.topology().count(topic).min(in_use));
        broker.append(topic.partition(number), value);
    }

    fn topic(&self, topic: Topic) -> Vec<String> {
        self.world.broker.values(topic)
    }

    fn file_run(&self, settings: &Settings, keep: fn(&Outcome) -> bool) -> Vec<String> {
        let outcomes = certify_all(settings, self.input.clone()).unwrap();
        let mut lines: Vec<_> = outcomes
            .iter()
            .filter(|outcome| keep(outcome))
            .map(|outcome| serde_json::to_string(outcome).unwrap())
            .collect();
        lines.sort();
        lines
    }

    /// The whole town through a storm; then it either goes quiet or is drained.
    fn run(&mut self) -> Result<(), String> {
        self.feed(&self.input.clone(), 5.0)?;
        if self.world.rng.random_bool(0.5) {
            let expected = self.file_run(&self.world.settings, |_| true).len();
            self.world.calm_until("the quiet stream", |world| {
                world.broker.values(Topic::Outcomes).len() >= expected
            })?;
        }
        self.world.drain()
    }

    fn check_exactly_once(&self) -> Result<(), String> {
        let (outcomes, rejected) = (self.topic(Topic::Outcomes), self.topic(Topic::Rejected));
        same("outcomes", &outcomes, &self.file_run(&self.world.settings, |_| true))?;
        same(
            "certified",
            &self.topic(Topic::Certified),
            &self.file_run(&self.world.settings, Outcome::is_certified_and_reliable),
        )?;
        same("rejections", &[rejected.len()], &[self.malformed])?;
        same("the outcomes table", &self.world.table(Table::Outcomes), &outcomes)?;
        same("the rejected table", &self.world.table(Table::Rejected), &rejected)
    }
}

fn same<T: PartialEq + std::fmt::Debug>(what: &str, found: &[T], expected: &[T]) -> Result<(), String> {
    let difference = found.iter().zip(expected).find(|(found, expected)| found != expected);
    if found == expected {
        Ok(())
    } else {
        Err(format!(
            "{what}: {} found, {} expected; first difference {difference:?}",
            found.len(),
            expected.len()
        ))
    }
}

fn ids(lines: &[String]) -> Vec<String> {
    let mut ids: Vec<_> =
        lines.iter().map(|line| serde_json::from_str::<Outcome>(line).unwrap().id.into_string()).collect();
    ids.sort();
    ids
}

/// `GEOCERT_TEST_SEEDS=FIRST..END` asks for others.
fn seeds() -> std::ops::Range<u64> {
    let asked = std::env::var("GEOCERT_TEST_SEEDS").unwrap_or("0..300".to_owned());
    let (first, end) = asked.split_once("..").expect("seeds are given as FIRST..END");
    first.parse().unwrap()..end.parse().unwrap()
}

#[track_caller]
fn for_each_seed(mut trial: impl FnMut(u64) -> Result<(), String>) {
    let failures: Vec<_> =
        seeds().filter_map(|seed| Some(format!("seed {seed}: {}", trial(seed).err()?))).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

fn exactly_once_trial(seed: u64, promises: Promises) -> (Trial, Result<(), String>) {
    let mut trial: Trial = Trial::usual(seed);
    trial.world.broker.borrow_mut().promises = promises;
    let result = trial.run().and_then(|()| trial.check_exactly_once());
    (trial, result)
}

#[test]
fn stations_in_four_areas_are_doubted_through_crashes_as_in_a_file() {
    for seed in 0..checks::SEEDS {
        let mut settings = testing::settings(STRATEGIES[seed as usize % STRATEGIES.len()]);
        (settings.locate.learn_graph, settings.trust.reading) = (true, "level".to_owned());
        let mut trial: Trial = Trial::with_settings(seed, settings, Delivery::ExactlyOnce);
        let stations = ["d2", "d3", "d4", "d5", "d6"];
        testing::make_stations(&mut trial.input, &stations);
        for sent in trial.input.iter_mut().filter(|sent| stations.contains(&sent.device.as_str())) {
            let level = if sent.device == "d4" && sent.time >= START.plus_s(60.0) { 95.0 } else { 55.0 };
            sent.readings = [("level", geocert_schemas::Reading::Number(level))].into_iter().collect();
        }
        assert_eq!(trial.run().and_then(|()| trial.check_exactly_once()), Ok(()), "seed {seed}");
        let doubted = trial.file_run(&trial.world.settings, |outcome| !outcome.reliable);
        assert_eq!(ids(&doubted), ["n64", "n74"], "seed {seed}");
    }
}

#[test]
fn crashes_at_every_point_of_a_commit_change_no_outcome() {
    let mut struck = BTreeSet::new();
    for_each_seed(|seed| {
        let (trial, result) = exactly_once_trial(seed, SOUND);
        struck.append(&mut trial.world.broker.borrow_mut().crash_points);
        result
    });
    for call in COMMIT_CALLS.into_iter().filter(|&call| call != "commit_offsets") {
        assert!(
            struck.contains(&(call, false)) && struck.contains(&(call, true)),
            "no crash on both sides of {call}"
        );
    }
}

#[test]
fn without_fencing_or_the_atomic_commit_the_simulation_fails() {
    for promises in [Promises { fencing: false, ..SOUND }, Promises { atomicity: false, ..SOUND }] {
        let gave_wrong_outcomes =
            |seed| exactly_once_trial(seed, promises).1.is_err_and(|cause| cause.starts_with("outcomes"));
        assert!((0..100).any(gave_wrong_outcomes), "{promises:?} went unnoticed");
    }
}

#[test]
fn at_least_once_loses_nothing_and_its_repeats_carry_the_same_id() {
    let mut repeats = 0;
    for seed in 0..60 {
        let mut trial = Trial::new(
            seed,
            StrategyName::Fusion,
            Delivery::AtLeastOnce,
            Promises { atomicity: false, ..SOUND },
        );
        assert_eq!(trial.run(), Ok(()), "seed {seed}");
        let (outcomes, expected) =
            (trial.topic(Topic::Outcomes), trial.file_run(&trial.world.settings, |_| true));
        assert_eq!(trial.world.table(Table::Outcomes), outcomes, "seed {seed}");
        let mut delivered = ids(&outcomes);
        delivered.dedup();
        assert_eq!(delivered, ids(&expected), "seed {seed}");
        repeats += outcomes.len() - expected.len();
    }
    assert!(repeats > 0, "no crash fell between the output and its offsets");
}

#[test]
fn a_drained_pipeline_starts_again_and_carries_on() {
    (0..checks::SEEDS).for_each(checks::drained_and_started_again::<Cluster>);
}

#[test]
fn new_settings_after_a_crash_still_answer_each_notification_once() {
    (0..checks::SEEDS).for_each(checks::new_settings_after_a_crash::<Cluster>);
}

#[test]
fn each_incident_is_answered_once_and_again_only_if_more_is_seen() {
    (0..checks::SEEDS).for_each(checks::incidents::<Cluster>);
}
