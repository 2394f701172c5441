//! Ingest over HTTP. The answer waits until the records are stored.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Instant;

use axum::body::Body;
use axum::extract::{ConnectInfo, RawQuery, State};
use axum::http::StatusCode;
use axum::routing::post;
use axum::{Json, Router};
use geocert_schemas::Rejection;
use geocert_schemas::input::Options;
use serde_json::{Value, json};
use tokio::sync::Semaphore;

use super::access::Role;
use super::body;
use super::gate::Gate;
use super::problem::Problem;
use super::rate::{RateLimit, client_share};
use crate::edge::context::Context;
use crate::edge::intake::{Reading, Refusal, Sorted};
use crate::metrics::ServiceMetrics;
use crate::server::Shares;
use crate::topic::Topic;

const MAX_RECORDS: usize = 10_000;
/// What a compressed body may unpack to, in times the body limit.
const MAX_EXPANSION: usize = 8;
const MAX_LISTED_REJECTIONS: usize = 100;
/// The memory for bodies that are arriving and records that await the broker, in times the body limit.
const BUFFERED_BODIES: usize = 128;
/// However low the body limit is set.
const MIN_BUFFERED_BYTES: usize = 32 << 20;
/// Each takes a few times what its body unpacks to.
const MAX_UNPACKING: usize = 4;

pub(super) struct Ingest {
    context: Context,
    metrics: Arc<ServiceMetrics>,
    max_body_bytes: usize,
    options: Options,
    /// For devices and for trusted senders, so that a flood of the first cannot shut out the second.
    lanes: [Lane; 2],
}

struct Lane {
    rate: RateLimit,
    bytes: Shares,
    unpacking: Semaphore,
}

impl Ingest {
    pub(super) fn new(context: &Context, metrics: Arc<ServiceMetrics>) -> Self {
        let settings = context.backend.settings();
        let (http, body_bytes) = (&settings.http, settings.http.max_body_bytes);
        let lane = |()| Lane {
            rate: RateLimit::new(http),
            bytes: Shares::new(
                (BUFFERED_BODIES * body_bytes).max(MIN_BUFFERED_BYTES),
                client_share(http),
                (1 + MAX_EXPANSION) * body_bytes,
            ),
            unpacking: Semaphore::new(MAX_UNPACKING),
        };
        Self {
            context: context.clone(),
            metrics,
            max_body_bytes: body_bytes,
            options: Options {
                max_unpacked_bytes: Some(MAX_EXPANSION * body_bytes),
                ..context.input.clone()
            },
            lanes: [(); 2].map(lane),
        }
    }

    fn sort(&self, topic: Topic, body: &[u8]) -> Result<Sorted, Problem> {
        let reading = Reading { topic, source: "the body", options: &self.options, max_records: MAX_RECORDS };
        self.context.intake.sort(body, reading, &mut |_| true).map_err(|refusal| match refusal {
            Refusal::TooLarge(detail) => Problem::new(StatusCode::PAYLOAD_TOO_LARGE, detail),
            Refusal::Unreadable(cause) => Problem::bad_request(cause),
        })
    }

    /// Reads a body's records, and charges for them.
    async fn unpack(
        &self,
        lane: &Lane,
        topic: Topic,
        client: IpAddr,
        body: &[u8],
    ) -> Result<Sorted, Problem> {
        let _turn = lane.unpacking.acquire().await;
        lane.rate.check(client, Instant::now()).map_err(too_fast)?;
        let started = Instant::now();
        let sorted = tokio::task::block_in_place(|| self.sort(topic, body));
        let records = sorted.as_ref().map_or(MAX_RECORDS / 10, Sorted::records).max(1);
        lane.rate
            .admit(client, records, started.elapsed().as_secs_f64(), Instant::now())
            .map_err(too_fast)?;
        sorted
    }

    async fn deliver(&self, topic: Topic, sorted: &Sorted) -> Result<(), Problem> {
        self.context.intake.store(topic, sorted).await.map_err(|cause| {
            let detail = format!(
                "not every record was stored ({cause}); send them all again, since repeats are dropped"
            );
            Problem::new(StatusCode::SERVICE_UNAVAILABLE, detail)
        })
    }
}

fn too_fast(wait_s: f64) -> Problem {
    Problem::busy("too many records a second", wait_s)
}

/// The routes to the input topics.
pub(super) fn routes(gate: &Arc<Gate>, ingest: Option<&Arc<Ingest>>) -> Router {
    let route = |path, role, topic| gate.route(path, role, post(take).with_state((ingest.cloned(), topic)));
    route("/v1/notifications", Role::Device, Topic::Raw)
        .merge(route("/v1/trusted", Role::Trusted, Topic::Trusted))
        .merge(route("/v1/sightings", Role::Trusted, Topic::Sightings))
}

/// Answers a request to one of the input topics.
async fn take(
    State((ingest, topic)): State<(Option<Arc<Ingest>>, Topic)>,
    ConnectInfo(client): ConnectInfo<SocketAddr>,
    RawQuery(query): RawQuery,
    body: Body,
) -> Result<(StatusCode, Json<Value>), Problem> {
    let ingest =
        ingest.ok_or_else(|| Problem::new(StatusCode::NOT_IMPLEMENTED, "this service has no broker"))?;
    let lane = &ingest.lanes[usize::from(topic != Topic::Raw)];
    lane.rate.check(client.ip(), Instant::now()).map_err(too_fast)?;
    let mut room = lane.bytes.open(client.ip());
    let mut make_room = |bytes| {
        room.take(bytes).then_some(()).ok_or_else(|| Problem::busy("too many requests are open", 1.0))
    };
    let body = body::read(body, ingest.max_body_bytes, &mut make_room).await?;
    // The OsmAnd protocol puts its record in the URL.
    let body = query.filter(|_| body.is_empty()).map_or(body, String::into_bytes);
    let sorted = ingest.unpack(lane, topic, client.ip(), &body).await?;
    make_room(sorted.bytes)?;
    ingest.deliver(topic, &sorted).await?;
    let (accepted, rejected) = (sorted.messages.len(), sorted.rejections.len());
    ingest.metrics.ingested(accepted, rejected);
    ingest.context.live.add_rejections(&sorted.rejections);
    let listed = |it: &Rejection| json!({"line": it.origin.line, "reason": it.reason, "detail": it.detail});
    let rejections: Value = sorted.rejections.iter().take(MAX_LISTED_REJECTIONS).map(listed).collect();
    let status = if accepted == 0 { StatusCode::UNPROCESSABLE_ENTITY } else { StatusCode::OK };
    Ok((status, Json(json!({"accepted": accepted, "rejected": rejected, "rejections": rejections}))))
}
