//! Refusals, as RFC 9457 problem details.

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::json;

#[derive(Debug)]
pub(super) struct Problem {
    status: StatusCode,
    detail: String,
    retry_after_s: Option<u64>,
    /// What a 401 asks for.
    challenge: &'static str,
}

impl Problem {
    pub(super) fn new(status: StatusCode, detail: impl ToString) -> Self {
        Self { status, detail: detail.to_string(), retry_after_s: None, challenge: "Bearer" }
    }

    pub(super) fn bad_request(detail: impl ToString) -> Self {
        Self::new(StatusCode::BAD_REQUEST, detail)
    }

    pub(super) fn busy(detail: impl ToString, retry_after_s: f64) -> Self {
        Self {
            retry_after_s: Some(retry_after_s.ceil() as u64),
            ..Self::new(StatusCode::TOO_MANY_REQUESTS, detail)
        }
    }

    /// Some clients send their password only once they are asked for it.
    pub(super) fn asking_for_a_password(self) -> Self {
        Self { challenge: "Basic realm=\"geocert\"", ..self }
    }

    /// For a client that keeps its record, to send it again, only after a 5xx.
    pub(super) fn for_a_queue(self) -> Self {
        let will_pass = [StatusCode::REQUEST_TIMEOUT, StatusCode::TOO_MANY_REQUESTS].contains(&self.status);
        if will_pass { Self { status: StatusCode::SERVICE_UNAVAILABLE, ..self } } else { self }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let body = json!({"title": self.status.canonical_reason(), "status": self.status.as_u16(), "detail": self.detail});
        let mut response =
            (self.status, [(header::CONTENT_TYPE, "application/problem+json")], body.to_string())
                .into_response();
        response
            .headers_mut()
            .extend(self.retry_after_s.map(|seconds| (header::RETRY_AFTER, seconds.into())));
        if self.status == StatusCode::UNAUTHORIZED {
            response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static(self.challenge));
        }
        response
    }
}
