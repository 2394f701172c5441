//! Stands before a route: checks the token before any of the body is read, and counts the answer.

use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::MethodRouter;

use super::access::{Access, Role};
use crate::metrics::ServiceMetrics;

pub(super) struct Gate {
    pub(super) access: Access,
    pub(super) metrics: Arc<ServiceMetrics>,
}

impl Gate {
    /// A route that only this role may call.
    pub(super) fn route(self: &Arc<Self>, path: &'static str, role: Role, handler: MethodRouter) -> Router {
        let guard = middleware::from_fn_with_state((Arc::clone(self), path, role), guard);
        Router::new().route(path, handler.route_layer(guard))
    }
}

async fn guard(
    State((gate, path, role)): State<(Arc<Gate>, &'static str, Role)>,
    request: Request,
    next: Next,
) -> Response {
    let response = match gate.access.check(request.headers(), role) {
        Ok(()) => next.run(request).await,
        Err(problem) => problem.into_response(),
    };
    gate.metrics.answered(path, response.status().as_str());
    response
}
