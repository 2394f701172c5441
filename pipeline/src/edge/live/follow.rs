//! Reads the ends of `outcomes`, `sources` and `rejected` into the live view.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use geocert_schemas::{Carried, Timestamp};

use super::Live;
use super::rejections::Cause;
use crate::backend::contract::Backend;
use crate::backend::error::Error;
use crate::metrics::ServiceMetrics;
use crate::probes::Health;
use crate::topic::Topic;

const CHECK_PERIOD: Duration = Duration::from_secs(5);

pub(crate) fn start(
    backend: &dyn Backend,
    live: Arc<Live>,
    health: Health,
    metrics: Arc<ServiceMetrics>,
    stop: Arc<AtomicBool>,
) -> Result<(), Error> {
    // A broker's access rules may date from when the service had no use for `rejected`.
    let mut feed = backend.follow(&[Topic::Outcomes, Topic::Sources, Topic::Rejected]).or_else(|cause| {
        let feed = backend.follow(&[Topic::Outcomes, Topic::Sources])?;
        tracing::warn!("the console will not show the `rejected` topic: {cause}");
        live.report_channel("topic", "rejected", Some("this service may not read it; its log has the cause"));
        Ok::<_, Error>(feed)
    })?;
    let report = move |is_reachable| {
        health.report("broker", is_reachable);
        metrics.reached_broker(is_reachable);
    };
    report(true);
    let follow = move || {
        let mut checked = Instant::now();
        while !stop.load(Ordering::Relaxed) {
            // A record that is not geocert's has nothing to show.
            feed.next(Duration::from_millis(200), &mut |topic, json| match topic {
                Topic::Sources => {
                    Carried::parse(json).into_iter().for_each(|report| live.scene.add_source(report))
                }
                Topic::Rejected => {
                    Carried::parse(json).iter().for_each(|it| live.scene.rejections().add(Cause::carried(it)))
                }
                _ => geocert_schemas::input::read_outcome(json)
                    .into_iter()
                    .for_each(|outcome| live.add_carried_outcome(outcome, Timestamp::now())),
            });
            if checked.elapsed() > CHECK_PERIOD {
                report(feed.refresh().is_ok());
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
