//! Three or more brokers that are killed, frozen, filled, throttled and locked. Run these one at a time.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use geocert_pipeline::kafka::{Follower, Topic};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use super::operator::{Controls, Operator};
use super::pipeline::Pipeline;
use crate::broker::eventually;
use crate::harness::announce;

const RESUMPTION: Duration = Duration::from_secs(30);

/// How far the feed and the output have got, in minutes of the city.
#[derive(Default)]
struct Flow {
    fed: AtomicUsize,
    /// Every notification of so many minutes has its outcome.
    answered: AtomicUsize,
    is_over: AtomicBool,
}

impl Flow {
    /// Feeds a minute of the city each second.
    fn feed(&self, pipeline: &Pipeline, minutes: &[&[Value]]) {
        for minute in minutes {
            if self.is_over.load(Ordering::Relaxed) {
                return;
            }
            let started = Instant::now();
            pipeline.feed(minute);
            self.fed.fetch_add(1, Ordering::Relaxed);
            std::thread::sleep(Duration::from_secs(1).saturating_sub(started.elapsed()));
        }
    }

    fn follow(&self, follower: &Follower, minutes: &[&[Value]]) {
        let mut missing: Vec<_> = minutes.iter().map(|minute| minute.len()).collect();
        while !self.is_over.load(Ordering::Relaxed) {
            follower.receive(Duration::from_millis(100), |_, json| {
                let outcome = serde_json::from_slice(json).unwrap();
                let place = minutes.partition_point(|minute| minute_of(&minute[0]) < minute_of(&outcome));
                missing[place] = missing[place].saturating_sub(1);
            });
            let answered = self.answered.load(Ordering::Relaxed);
            self.answered.fetch_add(usize::from(missing.get(answered) == Some(&0)), Ordering::Relaxed);
        }
    }

    /// Waits for every outcome of all that has been fed, and of the minute that is fed next.
    fn catch_up(&self) -> Duration {
        let (started, wanted) = (Instant::now(), self.fed.load(Ordering::Relaxed) + 1);
        eventually("output to resume", || (self.answered.load(Ordering::Relaxed) >= wanted).then_some(()));
        started.elapsed()
    }
}

/// Ends the feed and the follower even if the storm panics.
struct Ending<'a>(&'a Flow);

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        self.0.is_over.store(true, Ordering::Relaxed);
    }
}

fn minute_of(record: &Value) -> &str {
    &record["time"].as_str().unwrap()[.."2026-03-01T10:00".len()]
}

/// `GEOCERT_TEST_FAULTS` sets how many. Each lasts until output has resumed without what it struck.
#[test]
fn faults_under_load_lose_repeat_and_change_nothing() {
    let Some((controls, broker)) = Controls::start() else { return };
    let faults: usize = std::env::var("GEOCERT_TEST_FAULTS").map_or(100, |count| count.parse().unwrap());
    // A minute's records reach their partitions at different times, and the feed may wait for a leader.
    let settings = "[stream]\nlateness_s = 70\nquiet_s = 3600\nidle_s = 1\n[tables]\nmax_rows = 2000";
    let city = format!("--devices 150 --minutes {} --attack mixed --trusted 0.1", 100 + 25 * faults);
    let pipeline = Pipeline::on(broker, &city, settings);
    let minutes: Vec<_> = pipeline.notifications.chunk_by(|a, b| minute_of(a) == minute_of(b)).collect();
    let (flow, follower) =
        (Flow::default(), Follower::new(&pipeline.broker.cluster(), &[Topic::Outcomes]).unwrap());
    // The first keeps its name, so its successor fences it; the other must be evicted and timed out.
    let start =
        |place: usize| pipeline.worker(["--tables tables --instance-id first", "--tables tables"][place]);
    let (mut workers, mut rng, mut waits) = ([0, 1].map(start), ChaCha8Rng::seed_from_u64(1), Vec::new());
    std::thread::scope(|scope| {
        let _ending = Ending(&flow);
        scope.spawn(|| flow.feed(&pipeline, &minutes));
        scope.spawn(|| flow.follow(&follower, &minutes));
        for number in 0..faults {
            workers.iter().for_each(|worker| worker.await_ready());
            flow.catch_up();
            let (broker, place) =
                (rng.random_range(0..pipeline.broker.address.split(',').count()), rng.random_range(0..2));
            let (fault, wait) = match number % 5 {
                0 => {
                    workers[place].signal("KILL");
                    workers[place] = start(place);
                    ("kill a worker", flow.catch_up())
                }
                1 => {
                    workers[place].signal("STOP");
                    let wait = flow.catch_up();
                    workers[place].signal("CONT");
                    ("pause a worker", wait)
                }
                kind => {
                    let [harm, mend] = [["kill", "start"], ["pause", "resume"], ["fill", "free"]][kind - 2];
                    controls.run(&format!("{harm} {broker}"));
                    let wait = flow.catch_up();
                    controls.run(&format!("{mend} {broker}"));
                    controls.await_health(&pipeline.broker);
                    (harm, wait)
                }
            };
            announce(&format!("fault {number}, {fault}: output resumed after {:.1} s", wait.as_secs_f64()));
            waits.push(wait);
        }
    });
    let fed = minutes[..flow.fed.into_inner()].iter().copied().flatten();
    announce(&format!("{} notifications were fed", fed.clone().count()));
    pipeline.scratch.write_lines("in.jsonl", fed);
    pipeline.drain("--tables tables").succeeded();
    workers.into_iter().for_each(|worker| worker.terminate());
    pipeline.assert_file_run();
    assert!(waits.iter().all(|wait| *wait < RESUMPTION), "{waits:?}");
}

#[test]
fn a_backlog_gets_through_a_produce_quota() {
    let Some((controls, broker)) = Controls::start() else { return };
    let pipeline = Pipeline::on(broker, "--devices 20000 --minutes 6 --attack mixed", "");
    pipeline.feed(&pipeline.notifications);
    // Each of three brokers allows this much, so 1 MiB/s in all.
    controls.run(&format!("quota {} {}", pipeline.broker.prefix, (1 << 20) / 3));
    let mut worker =
        pipeline.worker(&format!("--drain --tables tables -X client.id={}", pipeline.broker.prefix));
    let started = Instant::now();
    assert_eq!(worker.exit_code(), Some(0));
    announce(&format!(
        "drained in {:.0?}, with {} commits aborted",
        started.elapsed(),
        worker.log().matches("aborted").count()
    ));
    pipeline.assert_file_run();
}

#[test]
fn topics_get_three_replicas_while_a_broker_is_down() {
    let Some((controls, broker)) = Controls::start() else { return };
    let operator = Operator::of(&broker);
    controls.run("kill 0");
    eventually("the broker to be missed", || {
        (operator.metadata().brokers().len() < broker.address.split(',').count()).then_some(())
    });
    let pipeline = Pipeline::on(broker, "--devices 20 --minutes 2", "");
    let status = pipeline.scratch.run(&format!("status {}", pipeline.broker.flags()));
    controls.run("start 0");
    let metadata = operator.metadata();
    let own = metadata.topics().iter().filter(|topic| topic.name().starts_with(&pipeline.broker.prefix));
    let replicas: Vec<_> = own.flat_map(|topic| topic.partitions()).map(|it| it.replicas().len()).collect();
    assert!(replicas.len() > 30 && replicas.iter().all(|&count| count == 3), "{replicas:?}");
    assert_eq!(operator.setting("inner.claims", "min.insync.replicas"), "2");
    assert!(status.succeeded().stderr.contains("replicas that are out of sync"));
}

#[test]
fn a_trim_that_is_forbidden_is_reported() {
    let Some((controls, broker)) = Controls::start() else { return };
    let pipeline = Pipeline::on(broker, "--devices 60 --minutes 10", "");
    controls.run(&format!("deny-delete {}.inner.", pipeline.broker.prefix));
    pipeline.feed(&pipeline.notifications);
    let log = pipeline.drain("").succeeded().stderr;
    assert!(log.contains("inner.claims was not trimmed") && log.contains("the Delete ACL"), "{log}");
}
