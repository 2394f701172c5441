//! Workers that are killed and rescaled under load.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use super::pipeline::Pipeline;
use crate::broker::{Need, eventually};
use crate::service::Server;

/// The feed pauses while workers restart, and a quiet stream would be answered early.
const SETTINGS: &str =
    "[stream]\nquiet_s = 3600\nidle_s = 1\n[tables]\nmax_rows = 500\n[kafka]\n\"session.timeout.ms\" = 6000";
const FEED_PAUSE: Duration = Duration::from_millis(50);

/// Runs `storm` while the city is fed. It calls its argument to let the next of `parts` shares go.
fn under_load(pipeline: &Pipeline, parts: usize, storm: impl FnOnce(&dyn Fn())) {
    const CHUNKS_A_PART: usize = 6;
    let (allowed, chunk) =
        (AtomicUsize::new(0), pipeline.notifications.len().div_ceil(parts * CHUNKS_A_PART));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            for (number, notifications) in pipeline.notifications.chunks(chunk).enumerate() {
                eventually("the storm to go on", || {
                    (number / CHUNKS_A_PART < allowed.load(Ordering::Relaxed)).then_some(())
                });
                pipeline.feed(notifications);
                std::thread::sleep(FEED_PAUSE);
            }
        });
        storm(&|| _ = allowed.fetch_add(1, Ordering::Relaxed));
        allowed.store(usize::MAX, Ordering::Relaxed);
    });
}

fn await_commits(worker: &Server) {
    eventually("a worker to commit", || (worker.metric("commit_seconds_count") > 0.0).then_some(()));
}

#[test]
fn sigkill_and_rescaling_leave_the_file_runs_outcomes_exactly_once() {
    const KILLS_A_SIZE: usize = 8;
    let Some(pipeline) =
        Pipeline::start(Need::ApacheKafka, "--devices 2000 --minutes 15 --attack mixed --nonces", SETTINGS)
    else {
        return;
    };
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    // The first keeps its name, so its successor fences it; the others must be evicted and timed out.
    let start = |place: usize| {
        pipeline.worker(if place == 0 { "--tables tables --instance-id first" } else { "--tables tables" })
    };
    let mut workers: Vec<Server> = Vec::new();
    under_load(&pipeline, 3 * KILLS_A_SIZE, |feed_more| {
        for size in [1, 3, 2] {
            workers.drain(size.min(workers.len())..).for_each(Server::terminate);
            workers.extend((workers.len()..size).map(start));
            for kill in 0..KILLS_A_SIZE {
                let place = kill % size;
                workers[place].await_ready();
                feed_more();
                std::thread::sleep(Duration::from_millis(rng.random_range(300..2000)));
                drop(workers.remove(place));
                workers.insert(place, start(place));
            }
        }
    });
    pipeline.drain("--tables tables").succeeded();
    workers.into_iter().for_each(Server::terminate);
    pipeline.assert_file_run();
}

#[test]
fn at_least_once_loses_nothing_to_sigkill() {
    let Some(pipeline) =
        Pipeline::start(Need::Eviction, "--devices 200 --minutes 15 --attack random", SETTINGS)
    else {
        return;
    };
    let flags = "--delivery at-least-once --tables tables";
    under_load(&pipeline, 3, |feed_more| {
        for _ in 0..3 {
            let worker = pipeline.worker(flags);
            worker.await_ready();
            feed_more();
            await_commits(&worker);
            std::thread::sleep(Duration::from_millis(1200));
        }
    });
    pipeline.drain(flags).succeeded();
    let ids = |records: &[Value]| {
        records.iter().map(|record| format!("{} {}", record["device"], record["id"])).collect::<BTreeSet<_>>()
    };
    assert_eq!(ids(&pipeline.broker.records("outcomes")), ids(&pipeline.notifications));
    assert_eq!(ids(&pipeline.sql("tables", "select device, id from outcomes")), ids(&pipeline.notifications));
}
