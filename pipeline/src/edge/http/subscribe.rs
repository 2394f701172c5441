//! Subscriptions as server-sent events.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use axum::response::sse::{Event, KeepAlive, Sse};
use futures::{Stream, StreamExt, stream};
use geocert_operators::identity::Pseudonyms;
use geocert_schemas::Position;
use geocert_schemas::output::{Envelope, Subscription};
use serde::Deserialize;
use tokio::sync::Semaphore;

use super::problem::Problem;
use crate::edge::live::Live;
use crate::edge::live::feed::{Next, Subscriber};
use crate::edge::stop::stopped;

/// What the event streams share.
#[derive(Clone)]
pub(super) struct Streams {
    live: Arc<Live>,
    pseudonyms: Arc<Option<Pseudonyms>>,
    places: Arc<Semaphore>,
    stop: Arc<AtomicBool>,
}

impl Streams {
    pub(super) fn new(
        live: Arc<Live>,
        pseudonyms: Option<Pseudonyms>,
        max_streams: usize,
        stop: Arc<AtomicBool>,
    ) -> Self {
        Self { live, pseudonyms: pseudonyms.into(), places: Arc::new(Semaphore::new(max_streams)), stop }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Parameters {
    geohash: Option<String>,
    polygon: Option<String>,
    certified: Option<bool>,
    #[serde(default)]
    envelope: Envelope,
}

pub(super) async fn outcomes(
    State(Streams { live, pseudonyms, places, stop }): State<Streams>,
    parameters: Result<Query<Parameters>, QueryRejection>,
) -> Result<Sse<impl Stream<Item = Result<Event, Infallible>>>, Problem> {
    let Query(Parameters { geohash, polygon, certified, envelope }) =
        parameters.map_err(Problem::bad_request)?;
    let polygon = polygon.as_deref().map(vertices).transpose()?;
    let subscription = Subscription::new(geohash.as_deref(), polygon.as_deref(), certified.unwrap_or(true))
        .map_err(Problem::bad_request)?;
    let place =
        places.try_acquire_owned().map_err(|_| Problem::busy("too many event streams are open", 10.0))?;
    let events = stream::unfold(
        (live.feed.subscribe(), subscription, pseudonyms, place),
        move |(mut feed, subscription, pseudonyms, place)| async move {
            let event = next_event(&mut feed, &subscription, envelope, (*pseudonyms).as_ref()).await;
            Some((event, (feed, subscription, pseudonyms, place)))
        },
    );
    // The first comment tells the client that whatever comes from now on will reach it.
    let events = stream::iter([Event::default().comment("subscribed")]).chain(events);
    Ok(Sse::new(events.map(Ok).take_until(stopped(stop))).keep_alive(KeepAlive::default()))
}

fn vertices(text: &str) -> Result<Vec<Position>, Problem> {
    match text.split(',').map(|number| number.trim().parse()).collect::<Result<Vec<f64>, _>>() {
        Ok(numbers) if numbers.len() % 2 == 0 => {
            Ok(numbers.chunks(2).map(|pair| Position { lat: pair[0], lon: pair[1] }).collect())
        }
        _ => Err(Problem::bad_request("`polygon` is its vertices, as lat,lon,lat,lon,…")),
    }
}

async fn next_event(
    feed: &mut Subscriber,
    subscription: &Subscription,
    envelope: Envelope,
    pseudonyms: Option<&Pseudonyms>,
) -> Event {
    loop {
        match feed.next().await {
            Next::Outcome(outcome) if subscription.matches(outcome.known()) => {
                let mut json = Vec::new();
                match pseudonyms {
                    // A field that this release does not know might hold the name.
                    Some(pseudonyms) => envelope.write(&pseudonyms.hide(outcome.known()), &mut json),
                    None => envelope.write_carried(&outcome, &mut json),
                }
                return Event::default().data(String::from_utf8_lossy(&json));
            }
            Next::Outcome(_) => {}
            Next::Missed(missed) => {
                return Event::default().event("gap").data(format!("{{\"missed\":{missed}}}"));
            }
        }
    }
}
