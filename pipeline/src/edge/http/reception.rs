//! What every route that takes records goes through: the limits, the reading and the store.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use axum::Json;
use axum::body::Body;
use axum::http::StatusCode;
use geocert_schemas::Rejection;
use geocert_schemas::input::Options;
use serde_json::{Value, json};
use tokio::sync::Semaphore;

use super::body;
use super::problem::Problem;
use super::rate::{RateLimit, client_share};
use crate::backend::error::Error;
use crate::edge::context::Context;
use crate::edge::intake::{Reading, Refusal, Sorted};
use crate::metrics::ServiceMetrics;
use crate::server::{Holding, Shares};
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
    pub(super) max_body_bytes: usize,
    pub(super) options: Options,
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

    pub(super) fn sort(
        &self,
        topic: Topic,
        source: &str,
        options: &Options,
        body: &[u8],
    ) -> Result<Sorted, Refusal> {
        self.context.intake.sort(
            body,
            Reading { topic, source, options, max_records: MAX_RECORDS },
            &mut |_| {},
        )
    }
}

/// One request's way through, and the memory that it holds.
pub(super) struct Visit<'a> {
    pub(super) ingest: &'a Ingest,
    lane: &'a Lane,
    topic: Topic,
    client: IpAddr,
    room: Holding,
}

impl<'a> Visit<'a> {
    pub(super) fn begin(ingest: Option<&'a Ingest>, topic: Topic, client: IpAddr) -> Result<Self, Problem> {
        let ingest =
            ingest.ok_or_else(|| Problem::new(StatusCode::NOT_IMPLEMENTED, "this service has no broker"))?;
        let lane = &ingest.lanes[usize::from(topic != Topic::Raw)];
        lane.rate.check(client, Instant::now()).map_err(too_fast)?;
        Ok(Self { ingest, lane, topic, client, room: lane.bytes.open(client) })
    }

    fn make_room(&mut self, bytes: usize) -> Result<(), Problem> {
        self.room.take(bytes).then_some(()).ok_or_else(|| Problem::busy("too many requests are open", 1.0))
    }

    pub(super) async fn read(&mut self, body: Body) -> Result<Vec<u8>, Problem> {
        body::read(body, self.ingest.max_body_bytes, |bytes| self.make_room(bytes)).await
    }

    /// Has the records read, in their turn, and charges for them.
    pub(super) async fn unpack(
        &mut self,
        sort: impl FnOnce(&Ingest) -> Result<Sorted, Problem>,
    ) -> Result<Sorted, Problem> {
        let Lane { rate, unpacking, .. } = self.lane;
        let _turn = unpacking.acquire().await;
        rate.check(self.client, Instant::now()).map_err(too_fast)?;
        let started = Instant::now();
        let sorted = tokio::task::block_in_place(|| sort(self.ingest));
        let records = sorted.as_ref().map_or(MAX_RECORDS / 10, Sorted::records).max(1);
        rate.admit(self.client, records, started.elapsed().as_secs_f64(), Instant::now())
            .map_err(too_fast)?;
        sorted.and_then(|sorted| self.make_room(sorted.bytes).map(|()| sorted))
    }

    /// The sender is to be told of the rejections.
    pub(super) async fn store(&self, sorted: &Sorted) -> Result<(), Problem> {
        let Ingest { context, metrics, .. } = self.ingest;
        context.intake.store(self.topic, sorted).await.map_err(unstored)?;
        metrics.ingested(sorted.messages.len(), sorted.rejections.len());
        context.live.add_rejections(&sorted.rejections);
        Ok(())
    }

    /// For a sender that cannot be told.
    pub(super) async fn store_with_rejections(&self, sorted: &Sorted) -> Result<(), Problem> {
        let Ingest { context, metrics, .. } = self.ingest;
        context.intake.store(self.topic, sorted).await.map_err(unstored)?;
        context.intake.store_rejections(&sorted.rejections).await.map_err(unstored)?;
        metrics.ingested(sorted.messages.len(), sorted.rejections.len());
        Ok(())
    }
}

fn too_fast(wait_s: f64) -> Problem {
    Problem::busy("too many records a second", wait_s)
}

fn unstored(cause: Error) -> Problem {
    let detail =
        format!("not every record was stored ({cause}); send them all again, since repeats are dropped");
    Problem::new(StatusCode::SERVICE_UNAVAILABLE, detail)
}

/// What became of the records.
pub(super) fn receipt(sorted: &Sorted) -> Json<Value> {
    let listed = |it: &Rejection| json!({"line": it.origin.line, "reason": it.reason, "detail": it.detail});
    let rejections: Value = sorted.rejections.iter().take(MAX_LISTED_REJECTIONS).map(listed).collect();
    Json(
        json!({"accepted": sorted.messages.len(), "rejected": sorted.rejections.len(), "rejections": rejections}),
    )
}
