//! Trials that every backend must pass.

use geocert_operators::locate::Locator;
use geocert_schemas::settings::StrategyName;

use super::ground::Ground;
use super::world::World;
use super::{Trial, ids};
use crate::backend::link::Delivery;
use crate::stream::sink::Table;
use crate::testing::{self, START};
use crate::topic::Topic;

pub(super) const SEEDS: u64 = 40;

pub(super) fn drained_and_started_again<G: Ground>(seed: u64) {
    // Without a hold or disorder, no record is answered before its evidence has come.
    let mut trial =
        Trial::<G>::with_settings(seed, testing::settings(StrategyName::Nls), Delivery::ExactlyOnce);
    let input = trial.input.clone();
    let (first, second) = input.split_at(input.partition_point(|sent| sent.time < START.plus_s(41.0)));
    let result = [first, second].into_iter().try_for_each(|half| {
        trial.world.kill_all();
        trial.feed(half, 0.0).and_then(|()| trial.world.drain())
    });
    assert_eq!(result.and_then(|()| trial.check_exactly_once()), Ok(()), "seed {seed}");
}

pub(super) fn new_settings_after_a_crash<G: Ground>(seed: u64) {
    let mut trial =
        Trial::<G>::with_settings(seed, testing::settings(StrategyName::Fusion), Delivery::ExactlyOnce);
    let input = trial.input.clone();
    for (part, strategy) in input.chunks(input.len().div_ceil(3)).zip([
        StrategyName::Fusion,
        StrategyName::Nls,
        StrategyName::Fusion,
    ]) {
        trial.world.kill_all();
        trial.world.settings.verify.strategy = strategy;
        assert_eq!(trial.feed(part, 0.0), Ok(()), "seed {seed}");
    }
    assert_eq!(trial.world.drain(), Ok(()), "seed {seed}");
    assert_eq!(
        ids(&trial.topic(Topic::Outcomes)),
        ids(&trial.file_run(&trial.world.settings, |_| true)),
        "seed {seed}"
    );
}

pub(super) fn incidents<G: Ground>(seed: u64) {
    let mut settings = testing::settings(StrategyName::Nls);
    settings.locate.graph = Some("the world supplies the ring".into());
    settings.locate.quiet_s = 5.0;
    let mut locator = Locator::new(testing::ring(), &settings.locate);
    let mut trial = Trial::<G>::with_settings(seed, settings, Delivery::ExactlyOnce);
    let floods: Vec<_> =
        (0..12).map(|number| testing::flood(&format!("i{number}"), &mut trial.world.rng)).collect();
    let mut expected = Vec::new();
    // At first the last flood lacks a sighting; then all are sent again, whole.
    for seen in [2, 3] {
        for (number, flood) in floods.iter().enumerate() {
            let sightings = if number == 11 { &flood[..seen] } else { flood };
            expected.push(serde_json::to_string(&locator.locate(&flood[0].incident, sightings)).unwrap());
            for sighting in sightings {
                trial.send(Topic::Sightings, serde_json::to_vec(sighting).unwrap());
                assert_eq!(trial.world.stormy_tick(), Ok(()), "seed {seed}");
            }
        }
        expected.sort();
        expected.dedup();
        let is_answered = |world: &World<G>| world.broker.values(Topic::Sources).len() >= expected.len();
        assert_eq!(trial.world.calm_until("the quiet period", is_answered), Ok(()), "seed {seed}");
    }
    assert_eq!(trial.world.drain(), Ok(()), "seed {seed}");
    assert_eq!(
        (trial.topic(Topic::Sources), trial.world.table(Table::Sources)),
        (expected.clone(), expected),
        "seed {seed}"
    );
}
