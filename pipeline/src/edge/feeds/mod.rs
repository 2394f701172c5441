//! Polled feeds: each is fetched on its own schedule, and what is new in it is stored.

mod fetch;
mod gbfs;
mod memory;
mod options;
mod pace;
mod poller;
mod secrets;
mod status;

use futures::future::{BoxFuture, FutureExt, join_all};
use geocert_schemas::settings::FeedSettings;

use self::fetch::Clients;
use self::poller::Poller;
use self::status::FeedMetrics;
use super::context::Context;
use super::stop::stopped;
use crate::backend::error::Error;

/// Refuses what can never work. The future then runs on the service's runtime until the stop.
pub(super) fn prepare(context: &Context) -> Result<BoxFuture<'static, ()>, Error> {
    let feeds = &context.backend.settings().feeds;
    if feeds.is_empty() {
        return Ok(Box::pin(async {}));
    }
    let (clients, metrics) = (Clients::new()?, FeedMetrics::new(&context.registry));
    let poller = |feed: &FeedSettings| {
        Poller::new(feed, context, &clients, &metrics)
            .map_err(|cause| Error::Refused(format!("feed `{}`: {cause}", feed.name)))
    };
    let pollers = feeds.iter().map(poller).collect::<Result<Vec<_>, _>>()?;
    let stop = stopped(context.stop.clone()).boxed().shared();
    Ok(Box::pin(async move {
        join_all(pollers.into_iter().map(|poller| tokio::spawn(poller.run(stop.clone())))).await;
    }))
}
