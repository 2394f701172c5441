//! Phones and trackers, as they are.
//!
//! The apps send one fix at a time from a queue, and go by the status alone. Most send the same fix again after
//! anything but a 2xx, so one that can never be used is answered with 200 and goes to the `rejected` topic. OwnTracks on
//! iOS drops its fix after any 4xx, so what may work later is answered with 503.

mod report;

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use axum::body::{Body, HttpBody};
use axum::extract::{ConnectInfo, Path, Request, State};
use axum::handler::Handler;
use axum::http::{HeaderMap, StatusCode};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodFilter, on};
use axum::{Json, Router};
use geocert_schemas::input::{Coordinates, Options};
use geocert_schemas::{Fault, FaultKind, Origin, Rejection};

use self::report::{Query, Report};
use super::access::Role;
use super::body;
use super::gate::Gate;
use super::problem::Problem;
use super::reception::{Ingest, Visit, receipt};
use crate::edge::intake::Sorted;
use crate::topic::Topic;

/// What rejections call it.
const SOURCE: &str = "a phone";

#[derive(Clone)]
struct Door {
    gate: Arc<Gate>,
    ingest: Option<Arc<Ingest>>,
    /// As the metrics name it, with no token.
    route: &'static str,
}

pub(super) fn routes(gate: &Arc<Gate>, ingest: Option<&Arc<Ingest>>) -> Router {
    let either = MethodFilter::GET.or(MethodFilter::POST);
    let doors = [("/", MethodFilter::POST), ("/v1/phones", either), ("/v1/phones/{*token}", either)];
    doors.into_iter().fold(Router::new(), |router, (route, methods)| {
        let door = Door { gate: Arc::clone(gate), ingest: ingest.cloned(), route };
        router.route(route, on(methods, answer).with_state(door))
    })
}

/// The bare URL is also the console's, which would answer a tracker's `GET` with 200 and lose its fix.
pub(super) fn before(console: Router, gate: &Arc<Gate>, ingest: Option<&Arc<Ingest>>) -> Router {
    let divert = async |State(door): State<Door>, request: Request, next: Next| {
        let is_fix = request.uri().path() == door.route
            && Query::new(request.uri().query().unwrap_or_default()).has_position();
        if is_fix { answer.call(request, door).await } else { next.run(request).await }
    };
    let door = Door { gate: Arc::clone(gate), ingest: ingest.cloned(), route: "/" };
    console.route_layer(middleware::from_fn_with_state(door, divert))
}

async fn answer(
    State(door): State<Door>,
    ConnectInfo(client): ConnectInfo<SocketAddr>,
    token: Option<Path<String>>,
    request: Request,
) -> Response {
    let (head, body) = request.into_parts();
    let query = Query::new(head.uri.query().unwrap_or_default());
    let token = token.map(|Path(token)| token).or_else(|| query.token());
    let response = match door.gate.access.check_phone(&head.headers, token) {
        Ok(role) => {
            take(&door, role, client.ip(), (&head.headers, query, body)).await.map_err(Problem::for_a_queue)
        }
        Err(problem) => Err(problem),
    };
    let response = response.into_response();
    door.gate.metrics.answered(door.route, response.status().as_str());
    response
}

async fn take(
    door: &Door,
    role: Role,
    client: IpAddr,
    (headers, query, body): (&HeaderMap, Query<'_>, Body),
) -> Result<Response, Problem> {
    let topic = if role == Role::Trusted { Topic::Trusted } else { Topic::Raw };
    let mut visit = Visit::begin(door.ingest.as_deref(), topic, client)?;
    let (size_bytes, max_bytes) = (body.size_hint().lower(), visit.ingest.max_body_bytes);
    let body = if size_bytes > max_bytes as u64 {
        body::discard(body).await.map(|()| None)?
    } else {
        Some(visit.read(body).await?)
    };
    let mut is_owntracks = report::has_owntracks_headers(headers);
    let sort = |ingest: &Ingest| {
        let Some(body) = body else {
            let detail = format_args!("the body is over its limit of {max_bytes} bytes");
            return Ok(rejected(Fault::new(FaultKind::Oversized, detail), &[], size_bytes));
        };
        let report = Report::new(headers, &query, body);
        is_owntracks |= report.is_owntracks;
        Ok(sort(ingest, topic, report))
    };
    let sorted = visit.unpack(sort).await?;
    visit.store_with_rejections(&sorted).await?;
    Ok(if is_owntracks {
        // The list of messages for the phone.
        Json([(); 0]).into_response()
    } else if sorted.rejections.is_empty() {
        // Traccar's trackers would take a body for a command.
        StatusCode::OK.into_response()
    } else {
        receipt(&sorted).into_response()
    })
}

fn sort(ingest: &Ingest, topic: Topic, report: Report) -> Sorted {
    let record = match report.record {
        Ok(Some(record)) => record,
        Ok(None) => return Sorted::default(),
        Err(fault) => return rejected(fault, &[], 0),
    };
    // The apps' formats leave none of this in doubt, and a default device would make one of several phones.
    let options = Options {
        device: report.device,
        coordinates: Some(Coordinates::AsWritten),
        decimal: None,
        encoding: None,
        on_note: None,
        notes: None,
        ..ingest.options.clone()
    };
    let mut sorted = ingest
        .sort(topic, SOURCE, &options, &record)
        .unwrap_or_else(|refusal| rejected(refusal.into(), &record, record.len() as u64));
    for Rejection { detail, .. } in &mut sorted.rejections {
        *detail = detail.replace("--map device=COLUMN or --default-device NAME", "id=NAME in the URL");
    }
    sorted
}

fn rejected(fault: Fault, original: &[u8], size_bytes: u64) -> Sorted {
    Sorted::rejected(fault, Origin::line(SOURCE, 1), original, size_bytes)
}
