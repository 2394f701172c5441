//! Ingest over HTTP. The answer waits until the records are stored.

use std::net::SocketAddr;
use std::sync::Arc;

use axum::body::Body;
use axum::extract::{ConnectInfo, RawQuery, State};
use axum::http::StatusCode;
use axum::routing::post;
use axum::{Json, Router};
use serde_json::Value;

use super::access::Role;
use super::gate::Gate;
use super::problem::Problem;
use super::reception::{Ingest, Visit, receipt};
use crate::edge::intake::Refusal;
use crate::topic::Topic;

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
    let mut visit = Visit::begin(ingest.as_deref(), topic, client.ip())?;
    let body = visit.read(body).await?;
    // The OsmAnd protocol puts its record in the URL.
    let body = query.filter(|_| body.is_empty()).map_or(body, String::into_bytes);
    let sort = |ingest: &Ingest| {
        ingest.sort(topic, "the body", &ingest.options, &body).map_err(|refusal| match refusal {
            Refusal::TooLarge(detail) => Problem::new(StatusCode::PAYLOAD_TOO_LARGE, detail),
            Refusal::Unreadable(cause) => Problem::bad_request(cause),
        })
    };
    let sorted = visit.unpack(sort).await?;
    visit.store(&sorted).await?;
    let status = if sorted.messages.is_empty() { StatusCode::UNPROCESSABLE_ENTITY } else { StatusCode::OK };
    Ok((status, receipt(&sorted)))
}
