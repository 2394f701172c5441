//! Pipelines that were stopped dead under each format version must carry on under this build.
//!
//! A released version's samples in `pipeline/stored` are never rewritten. `GEOCERT_BLESS=1` writes those
//! that this build's version lacks.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use geocert_operators::classify::{Checked, Classify};
use geocert_operators::exposure::{Exposure, Input};
use geocert_operators::verify::Verify;
use geocert_operators::{Claim, Operator};
use geocert_schemas::settings::{StrategyName, TrustModelName};
use geocert_schemas::{GatewayReception, Notification, Outcome, PollReply, Reason, Settings, Sighting};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::broker::Image;
use super::link::SimulatedLink;
use super::world::World;
use super::{Trial, ids};
use crate::backend::link::Delivery;
use crate::order::Stored;
use crate::stored::codec::{self, Message};
use crate::stored::records::{Arrived, Item, Progress};
use crate::stored::snapshot::Key;
use crate::stored::terms::Terms;
use crate::stream::changelog::Changelog;
use crate::stream::marks::Marks;
use crate::stream::sink::Table;
use crate::stream::tasks;
use crate::testing;
use crate::topic::{Inner, Partition, Step, Topic};

/// The sample's settings, all its input as JSON, the broker, and the outcomes table.
type Sample = (String, String, Image, BTreeMap<String, Vec<String>>);

fn path(version: u8, strategy: StrategyName) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("stored/v{version}/{}.bin", strategy.code()))
}

/// Every stage is on, and every kind of evidence is there, so that every stored type is.
fn make_sample(strategy: StrategyName) -> Sample {
    let mut settings = testing::settings(strategy);
    settings.exposure.enabled = true;
    settings.locate.learn_graph = strategy == StrategyName::Fusion;
    settings.locate.graph = (!settings.locate.learn_graph).then(|| "the world supplies the ring".into());
    settings.trust.model =
        if strategy == StrategyName::Nls { TrustModelName::First } else { TrustModelName::Adaptive };
    let mut trial: Trial = Trial::with_settings(strategy as u64, settings, Delivery::ExactlyOnce);
    for sent in trial.input.iter_mut().filter(|sent| sent.device == "d2") {
        sent.gateways =
            vec![GatewayReception { id: "g".into(), rssi: Some(-80.0), lat: Some(45.0), lon: Some(45.0) }];
        sent.poll = vec![PollReply { device: "d3".into(), lat: 45.0, lon: 45.0 }];
        sent.attributes = Some(geocert_schemas::Attributes::parse(r#"{"kind":"bus"}"#).unwrap());
    }
    testing::make_stations(&mut trial.input, &["d4", "d5"]);
    let input = trial.input.clone();
    let sightings: Vec<Sighting> = testing::flood("i", &mut trial.world.rng);
    sightings.iter().for_each(|sighting| trial.send(Topic::Sightings, serde_json::to_vec(sighting).unwrap()));
    trial.feed(&input[..50], 0.0).unwrap();
    trial.world.drain().unwrap();
    trial.world.stop_all().unwrap();
    trial.feed_and_freeze(&input[50..], 0.0).unwrap();
    let image = trial.world.broker.borrow_mut().image();
    (
        trial.world.settings.to_toml().unwrap(),
        serde_json::to_string(&trial.input).unwrap(),
        image,
        trial.world.outcome_files(),
    )
}

fn write_missing_samples() {
    for strategy in StrategyName::ALL.into_iter().filter(|&strategy| !path(codec::VERSION, strategy).exists())
    {
        let (path, mut bytes) = (path(codec::VERSION, strategy), Vec::new());
        codec::append(&make_sample(strategy), &mut bytes);
        std::fs::create_dir_all(path.parent().unwrap()).and_then(|()| std::fs::write(&path, bytes)).unwrap();
    }
}

fn samples() -> impl Iterator<Item = (u8, StrategyName)> {
    (1..=codec::VERSION).flat_map(|version| StrategyName::ALL.map(|strategy| (version, strategy)))
}

fn resume(version: u8, strategy: StrategyName) -> Trial {
    let bytes = std::fs::read(path(version, strategy)).unwrap();
    let (settings, input, image, files): Sample = codec::decode(&[&[version], &bytes[..]].concat()).unwrap();
    let mut world: World =
        World::new(0, testing::START, Settings::parse(&settings).unwrap(), Delivery::ExactlyOnce);
    world.broker.borrow_mut().load(image);
    world.load_outcome_files(files);
    Trial::of(world, serde_json::from_str::<Vec<Notification>>(&input).unwrap())
}

#[test]
fn every_stored_version_opens_whole_and_carries_on() {
    if std::env::var_os("GEOCERT_BLESS").is_some() {
        write_missing_samples();
    }
    for (version, strategy) in samples() {
        let mut trial = resume(version, strategy);
        let expected = trial.file_run(&trial.world.settings, |_| true);
        assert!(
            trial.topic(Topic::Outcomes).len() < expected.len(),
            "version {version}, {strategy:?} has nothing left to do"
        );
        for step in [Step::Clock, Step::Verify, Step::Classify, Step::Exposure, Step::Locate, Step::Tables] {
            assert!(
                trial.world.broker.borrow().has_records(Topic::Inner(Inner::State(step))),
                "the sample has no state of {step:?}"
            );
        }
        assert_eq!(trial.world.drain(), Ok(()), "version {version}, {strategy:?}");
        let outcomes = trial.topic(Topic::Outcomes);
        assert_eq!(ids(&outcomes), ids(&expected), "version {version}, {strategy:?}");
        assert_eq!(trial.world.table(Table::Outcomes), outcomes);
        assert_eq!(
            (trial.topic(Topic::Exposure).len(), trial.topic(Topic::Sources).len()),
            (expected.len(), 1)
        );
        // The papers fix what these two do, so their state must also mean what it meant.
        let read = |lines: &[String]| {
            // Format 1 gave no doubts.
            let read =
                |it: &String| Outcome { doubts: Default::default(), ..serde_json::from_str(it).unwrap() };
            lines.iter().map(read).collect::<Vec<_>>()
        };
        assert!(strategy != StrategyName::Nls || read(&outcomes) == read(&expected));
    }
}

#[test]
fn crashes_during_an_upgrade_lose_and_repeat_nothing() {
    for (seed, (version, strategy)) in (0..).zip(samples().flat_map(|sample| [sample; 4])) {
        let (mut calm, mut trial) = (resume(version, strategy), resume(version, strategy));
        trial.world.rng = ChaCha8Rng::seed_from_u64(seed);
        if version > 1 && seed % 2 == 0 {
            trial.world.broker.borrow_mut().expire_offsets();
        }
        let stormy = (0..60).try_for_each(|tick| {
            if tick < 12 && trial.world.rng.random_bool(0.3) {
                trial.world.kill_all();
            }
            trial.world.stormy_tick()
        });
        assert_eq!(stormy.and_then(|()| trial.world.drain()).and(calm.world.drain()), Ok(()), "seed {seed}");
        assert_eq!(trial.topic(Topic::Outcomes), calm.topic(Topic::Outcomes), "seed {seed}");
        assert_eq!(trial.world.table(Table::Outcomes), trial.topic(Topic::Outcomes), "seed {seed}");
    }
}

/// Format 1 has no bookmarks, so only the clock knows how far the input was read.
#[test]
fn a_first_release_whose_input_offsets_have_expired_repeats_nothing() {
    for strategy in StrategyName::ALL {
        let (mut calm, mut trial) = (resume(1, strategy), resume(1, strategy));
        trial.world.broker.borrow_mut().groups.get_mut(&Step::Enrich).unwrap().committed.clear();
        assert_eq!(trial.world.drain().and(calm.world.drain()), Ok(()));
        assert!(!calm.topic(Topic::Rejected).is_empty());
        for topic in [Topic::Outcomes, Topic::Rejected] {
            assert_eq!(trial.topic(topic), calm.topic(topic), "{strategy:?}");
        }
    }
}

/// The last snapshot of each of a step's partitions.
pub(super) fn snapshots(world: &World, step: Step) -> Vec<(Partition, Vec<u8>)> {
    let topology = world.broker.borrow().topology.clone();
    let mut link = SimulatedLink::new(&world.broker, step);
    let last = |owner: Partition| {
        Some((
            owner,
            Changelog::open(&mut link, topology.changelog(step, owner), owner, true).unwrap().1?.bytes,
        ))
    };
    topology.partitions(step.inputs()).into_iter().filter_map(last).collect()
}

fn written_again<T: DeserializeOwned + Serialize>(stored: &[u8]) -> Vec<u8> {
    let (mut message, mut bytes) = (Message::open(stored).unwrap(), vec![codec::VERSION]);
    while !message.is_empty() {
        codec::append(&message.take::<T>().unwrap(), &mut bytes);
    }
    bytes
}

/// An earlier build knows by the format version alone that it must keep away.
#[test]
fn no_type_changes_its_version_under_the_same_format_version() {
    const ADVICE: &str =
        "raise codec::VERSION; or, if that version is not released, delete and bless its samples";
    // Maps are written in no fixed order.
    let sorted = |mut bytes: Vec<u8>| {
        bytes.sort_unstable();
        bytes
    };
    let mut worlds = StrategyName::ALL.map(|strategy| resume(codec::VERSION, strategy).world);
    for world in &mut worlds {
        let plan = world.plan();
        for step in Step::ALL {
            for (owner, stored) in snapshots(world, step) {
                let again = tasks::open(&plan, step, owner, 0, Some(&stored)).unwrap().snapshot().unwrap();
                assert!(sorted(again) == sorted(stored), "the state of {step:?}: {ADVICE}");
            }
        }
    }
    for (topic, write_again) in [
        (Inner::Claims, written_again::<Item<Claim>> as fn(&[u8]) -> Vec<u8>),
        (Inner::Checked, written_again::<Item<Checked>>),
        (Inner::Fixes, written_again::<Item<Input>>),
        (Inner::Incidents, written_again::<Item<Arrived>>),
        (Inner::Progress, written_again::<Progress>),
    ] {
        let messages: Vec<_> =
            worlds.iter().flat_map(|world| world.broker.borrow().bytes(Topic::Inner(topic))).collect();
        assert!(!messages.is_empty(), "the samples have nothing in {topic:?}");
        assert!(messages.iter().all(|stored| write_again(stored) == *stored), "{topic:?}: {ADVICE}");
    }
    assert_eq!((codec::VERSION, Reason::ALL.len()), (2, 51), "inner records hold reasons: {ADVICE}");
}

/// At a memory limit these counts decide which records are answered, so a replay needs the same ones.
#[test]
fn every_version_counts_a_pending_record_as_this_build_does() {
    fn counts<O: Operator>(world: &World, step: Step) -> Vec<[usize; 2]> {
        let read = |bytes: &[u8]| codec::decode::<(Terms, Marks, Stored<O>)>(bytes).unwrap().2;
        snapshots(world, step).iter().map(|(_, bytes)| read(bytes).pending_bytes_both_ways()).collect()
    }
    for (version, strategy) in samples() {
        let world = resume(version, strategy).world;
        let counts = [
            counts::<Verify>(&world, Step::Verify),
            counts::<Classify>(&world, Step::Classify),
            counts::<Exposure>(&world, Step::Exposure),
        ];
        for counts in counts {
            assert!(
                counts.iter().any(|&[stored, _]| stored > 0),
                "version {version}, {strategy:?} has nothing pending"
            );
            assert!(
                counts.iter().all(|[stored, counted]| stored == counted),
                "version {version}: {counts:?}"
            );
        }
    }
}

#[test]
fn state_from_a_later_release_stops_the_worker() {
    let mut trial = resume(1, StrategyName::Nls);
    let changelog = Topic::Inner(Inner::State(Step::Verify)).partition(0);
    trial.world.broker.borrow_mut().append(
        changelog,
        Key { owner: Topic::Inner(Inner::Claims).partition(0), chunk: None }.encode(),
        Some(vec![codec::VERSION + 1]),
        None,
    );
    let cause = trial.world.drain().unwrap_err();
    assert!(cause.contains(&format!("format version {}", codec::VERSION + 1)), "{cause}");
}
