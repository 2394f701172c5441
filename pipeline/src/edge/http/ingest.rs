//! Ingest: a body in any input format becomes one plain JSON message a record, and the answer
//! waits for the broker's.

use std::io::ErrorKind;
use std::net::{IpAddr, SocketAddr};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use axum::Json;
use axum::body::Body;
use axum::extract::{ConnectInfo, RawQuery, State};
use axum::http::StatusCode;
use geocert_operators::enrich::{Channel, Enricher};
use geocert_schemas::input::{self, InputError, Options};
use geocert_schemas::{Fault, Notification, Settings, Sighting, Timestamp};
use serde_json::{Value, json};
use tokio::sync::Semaphore;

use super::body;
use super::problem::Problem;
use super::rate::{RateLimit, client_share};
use crate::backend::contract::{Inlet, Keyed};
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
    inlet: Box<dyn Inlet>,
    metrics: Arc<ServiceMetrics>,
    max_body_bytes: usize,
    enricher: Enricher,
    options: Options,
    /// For devices and for trusted senders, so that a flood of the first cannot shut out the second.
    lanes: [Lane; 2],
}

struct Lane {
    rate: RateLimit,
    bytes: Shares,
    unpacking: Semaphore,
}

/// A body's records, sorted into messages with their keys, and refusals.
#[derive(Default)]
struct Sorted {
    messages: Vec<Keyed>,
    bytes: usize,
    rejected: usize,
    rejections: Vec<Value>,
}

impl Sorted {
    fn add(&mut self, line: u64, message: Result<Keyed, Fault>, max_bytes: usize) -> ControlFlow<()> {
        match message {
            Ok(message) => {
                self.bytes += message.1.len();
                self.messages.push(message);
            }
            Err(Fault { kind, detail }) => {
                self.rejected += 1;
                self.rejections.extend(
                    (self.rejected <= MAX_LISTED_REJECTIONS)
                        .then(|| json!({"line": line, "reason": kind, "detail": detail})),
                );
            }
        }
        if self.is_over(max_bytes) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn records(&self) -> usize {
        self.messages.len() + self.rejected
    }

    fn is_over(&self, max_bytes: usize) -> bool {
        self.records() > MAX_RECORDS || self.bytes > max_bytes
    }
}

impl Ingest {
    pub(super) fn new(
        inlet: Box<dyn Inlet>,
        settings: &Settings,
        options: Options,
        metrics: Arc<ServiceMetrics>,
    ) -> Self {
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
            inlet,
            metrics,
            max_body_bytes: body_bytes,
            enricher: Enricher::new(settings),
            options: Options { max_unpacked_bytes: Some(MAX_EXPANSION * body_bytes), ..options },
            lanes: [(); 2].map(lane),
        }
    }

    fn sort(&self, topic: Topic, body: &[u8]) -> Result<Sorted, Problem> {
        let (mut sorted, max_bytes) = (Sorted::default(), MAX_EXPANSION * self.max_body_bytes);
        let read = if topic == Topic::Sightings {
            let mut each = |parsed: Result<Sighting, Fault>, line, _: &[u8]| {
                let message = parsed.map(|sighting| message(&sighting.incident, &sighting));
                sorted.add(
                    line,
                    message.and_then(|message| Sighting::decode(&message.1).and(Ok(message))),
                    max_bytes,
                )
            };
            input::read_sightings_within("the body", body, Some(max_bytes), &mut each)
        } else {
            let channel = if topic == Topic::Raw { Channel::Raw } else { Channel::Trusted };
            let mut each = |entry: input::Entry<'_>| {
                sorted.add(entry.line, entry.parsed.and_then(|sent| self.check(&sent, channel)), max_bytes)
            };
            input::read_notifications("the body", body, &self.options, &mut each)
        };
        let is_too_large =
            matches!(&read, Err(InputError::Io { cause, .. }) if cause.kind() == ErrorKind::FileTooLarge);
        if is_too_large || sorted.is_over(max_bytes) {
            let detail = format!(
                "a request may hold {MAX_RECORDS} records, of {max_bytes} bytes in all once unpacked; none was taken"
            );
            return Err(Problem::new(StatusCode::PAYLOAD_TOO_LARGE, detail));
        }
        read.map(|()| sorted).map_err(Problem::bad_request)
    }

    /// Reads the message as the pipeline will, since its sender would never hear of a rejection there.
    fn check(&self, notification: &Notification, channel: Channel) -> Result<Keyed, Fault> {
        let (message, mut checked) = (message(notification.device.as_str(), notification), Ok(()));
        input::decode_message(&message.1, &Options::default(), &mut |read| {
            let read = read.map_err(|Fault { kind, detail }| Fault::new(kind, format!("as JSON, {detail}")));
            checked = read.and_then(|sent| self.enricher.enrich(sent, channel, Timestamp::now())).map(drop);
        });
        checked.and(Ok(message))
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

    async fn deliver(&self, topic: Topic, messages: &[Keyed]) -> Result<(), Problem> {
        self.inlet.deliver(topic, messages).await.map_err(|cause| {
            let detail = format!(
                "the broker did not take every record ({cause}); send them all again, since repeats are dropped"
            );
            Problem::new(StatusCode::SERVICE_UNAVAILABLE, detail)
        })
    }
}

fn too_fast(wait_s: f64) -> Problem {
    Problem::busy("too many records a second", wait_s)
}

fn message(key: &str, record: &impl serde::Serialize) -> Keyed {
    (key.to_owned(), serde_json::to_vec(record).expect("records are valid JSON"))
}

/// Answers a request to one of the input topics.
pub(super) async fn take(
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
    ingest.deliver(topic, &sorted.messages).await?;
    ingest.metrics.ingested(sorted.messages.len(), sorted.rejected);
    let status = if sorted.messages.is_empty() { StatusCode::UNPROCESSABLE_ENTITY } else { StatusCode::OK };
    Ok((
        status,
        Json(
            json!({"accepted": sorted.messages.len(), "rejected": sorted.rejected, "rejections": sorted.rejections}),
        ),
    ))
}
