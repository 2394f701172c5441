//! The same storms on a cluster that loses leaders and offsets, sets quotas, and has its topics changed.

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};

use super::world::World;
use super::{SOUND, STRATEGIES, Trial, for_each_seed, ids, seeds};
use crate::backend::link::Delivery;
use crate::stream::board::BLIND_S;
use crate::stream::sink::Table;
use crate::testing;
use crate::topic::{Inner, Step, Topic};

const CHANGED: [Topic; 3] = [Topic::Raw, Topic::Trusted, Topic::Outcomes];

impl Trial {
    fn on_cluster(seed: u64, delivery: Delivery) -> Self {
        let mut settings = testing::settings(STRATEGIES[seed as usize % STRATEGIES.len()]);
        // The feed waits while a topic is away, and a quiet stream would be answered early.
        settings.stream.quiet_s = Some(86_400.0);
        settings.tables.max_age_s = 5.0;
        let mut trial = Self::with_settings(seed, settings, delivery);
        if seed.is_multiple_of(4) {
            trial.world.broker.borrow_mut().quota_bytes_per_s = trial.world.rng.random_range(600.0..3000.0);
        }
        trial.meddle = Self::upheaval;
        trial
    }

    fn upheaval(&mut self) -> Result<(), String> {
        let topic = *CHANGED.choose(&mut self.world.rng).unwrap();
        let (count, now) = (self.world.broker.borrow().topology.count(topic), self.world.now());
        match self.world.rng.random_range(0..100) {
            0..4 => {
                let (mut broker, rng) = (self.world.broker.borrow_mut(), &mut self.world.rng);
                let lost = broker.logs.keys().copied().sample(rng, 6);
                broker
                    .leaderless
                    .extend(lost.into_iter().map(|it| (it, now.plus_s(rng.random_range(1.0..12.0)))));
            }
            4..6 => {
                self.world.kill_all();
                self.world.broker.borrow_mut().expire_offsets();
            }
            6 => self.resize(topic, count + 1),
            7..9 => {
                self.world.calm_until("the use of a topic", |world| is_used_up(world, topic))?;
                self.world.broker.borrow_mut().delete(topic);
                let deleted = self.world.now();
                while self.world.now().seconds_since(deleted) <= BLIND_S {
                    self.world.stormy_tick()?;
                }
                let count =
                    if self.world.rng.random_bool(0.5) { count } else { self.world.rng.random_range(1..=3) };
                self.resize(topic, count);
            }
            _ => {}
        }
        Ok(())
    }

    /// Records in a partition that running workers have yet to hear of could rightly come late.
    fn resize(&mut self, topic: Topic, count: i32) {
        let before = self.world.broker.borrow().topology.count(topic);
        let in_use = self.in_use.entry(topic).or_insert(2);
        *in_use = before.min(count).min(*in_use);
        if self.world.rng.random_bool(0.3) {
            self.world.kill_all();
            *in_use = count;
        }
        self.world.broker.borrow_mut().create(topic, count);
    }

    fn run_on_cluster(&mut self) -> Result<(), String> {
        self.feed(&self.input.clone(), 5.0).and_then(|()| self.world.drain())
    }
}

/// Whether nothing would be lost with the topic.
fn is_used_up(world: &World, topic: Topic) -> bool {
    let mut broker = world.broker.borrow_mut();
    let partitions = broker.topology.partitions(&[topic]);
    partitions.iter().for_each(|&partition| broker.wait_for(partition));
    if topic == Topic::Outcomes {
        return world.table(Table::Outcomes).len() >= broker.bytes(topic).len();
    }
    let committed = &broker.groups[&Step::Enrich].committed;
    partitions.iter().all(|partition| committed.get(partition) == Some(&broker.logs[partition].end))
}

#[test]
fn nothing_that_a_cluster_does_changes_an_outcome() {
    let (mut timeouts, mut gaps) = (0, 0.0);
    for_each_seed(|seed| {
        let mut trial = Trial::on_cluster(seed, Delivery::ExactlyOnce);
        let result = trial.run_on_cluster().and_then(|()| trial.check_exactly_once());
        timeouts += trial.world.broker.borrow().timeouts;
        gaps += trial.world.gaps();
        result
    });
    assert!(timeouts > 0 && gaps > 0.0, "{timeouts} commits timed out, and {gaps} new topics were noticed");
}

#[test]
fn at_least_once_loses_nothing_to_a_cluster() {
    for seed in seeds().step_by(5) {
        let mut trial = Trial::on_cluster(seed, Delivery::AtLeastOnce);
        assert_eq!(trial.run_on_cluster(), Ok(()), "seed {seed}");
        let mut delivered = ids(&trial.topic(Topic::Outcomes));
        delivered.dedup();
        assert_eq!(delivered, ids(&trial.file_run(&trial.world.settings, |_| true)), "seed {seed}");
    }
}

#[test]
fn a_topic_that_is_refilled_behind_a_running_workers_back_is_read_from_its_start() {
    let mut trial = Trial::new(1, STRATEGIES[1], Delivery::ExactlyOnce, SOUND);
    for round in 1..=3 {
        (0..10 * round).for_each(|_| trial.send(Topic::Raw, b"{".to_vec()));
        assert_eq!(trial.world.drain(), Ok(()));
        assert_eq!(trial.topic(Topic::Rejected).len(), 5 * round * (round + 1));
        let mut broker = trial.world.broker.borrow_mut();
        let count = broker.topology.count(Topic::Raw);
        broker.delete(Topic::Raw);
        broker.pass(BLIND_S);
        broker.create(Topic::Raw, count);
    }
}

#[test]
fn an_inner_topic_that_is_made_again_stops_the_worker() {
    let mut trial = Trial::new(1, STRATEGIES[1], Delivery::ExactlyOnce, SOUND);
    assert_eq!(trial.run().and_then(|()| trial.world.stop_all()), Ok(()));
    let (mut broker, claims) = (trial.world.broker.borrow_mut(), Topic::Inner(Inner::Claims));
    let count = broker.topology.count(claims);
    broker.delete(claims);
    broker.create(claims, count);
    drop(broker);
    let cause = trial.world.drain().unwrap_err();
    assert!(cause.contains("made again") && cause.contains("geocert topics reset"), "{cause}");
}
