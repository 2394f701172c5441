//! Reads the ends of `outcomes` and `sources` into the live view.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use geocert_schemas::Timestamp;
use rdkafka::Message;

use super::live::Live;
use crate::kafka::{Cluster, Error, Follower, Topic};
use crate::probes::Health;

const CHECK_PERIOD: Duration = Duration::from_secs(5);

pub(super) fn start(
    cluster: &Cluster,
    live: Arc<Live>,
    health: Health,
    stop: Arc<AtomicBool>,
) -> Result<(), Error> {
    let mut follower = Follower::new(cluster, &[Topic::Outcomes, Topic::Sources])?;
    let sources = cluster.topic(Topic::Sources);
    health.report("broker", true);
    let follow = move || {
        let mut checked = Instant::now();
        while !stop.load(Ordering::Relaxed) {
            // A record that is not geocert's has nothing to show.
            match follower
                .poll(Duration::from_millis(200))
                .as_ref()
                .and_then(|message| Some((message.topic() == sources, message.payload()?)))
            {
                Some((true, json)) => {
                    serde_json::from_slice(json).into_iter().for_each(|report| live.add_source(report))
                }
                Some((false, json)) => serde_json::from_slice(json)
                    .into_iter()
                    .for_each(|outcome| live.add_outcome(outcome, Timestamp::now())),
                None => {}
            }
            if checked.elapsed() > CHECK_PERIOD {
                health.report("broker", follower.refresh().is_ok());
                checked = Instant::now();
            }
        }
    };
    std::thread::Builder::new()
        .name("follow".to_owned())
        .spawn(follow)
        .map(drop)
        .map_err(|cause| Error::failed("start a thread", cause))
}
