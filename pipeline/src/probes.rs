//! `/metrics`, `/healthz` and `/readyz`. They show no device's data, so they need no token.

use std::collections::BTreeMap;
use std::io;
use std::net::TcpListener;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use axum::Router;
use axum::http::{StatusCode, header};
use axum::routing::get;
use prometheus::{Registry, TextEncoder};

use crate::server::{self, Shares};

/// Few, so that they cannot use up the files that a worker needs for its brokers.
const MAX_CONNECTIONS: usize = 128;
/// Longer than any call to the broker or the store may take.
const STUCK_AFTER: Duration = Duration::from_secs(600);
/// A part that has been silent for this long is not working, though it may come back.
const UNREADY_AFTER: Duration = Duration::from_secs(15);

/// When each part of the worker last gave a sign, and whether it was ready then.
#[derive(Clone, Default)]
pub(crate) struct Health(Arc<Mutex<BTreeMap<&'static str, (Instant, bool)>>>);

impl Health {
    pub(crate) fn report(&self, part: &'static str, is_ready: bool) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(part, (Instant::now(), is_ready));
    }

    fn answer(&self, fault: &str, is_fine: fn(Duration, bool) -> bool) -> (StatusCode, String) {
        let parts = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let failing: Vec<_> = parts
            .iter()
            .filter(|(_, (at, is_ready))| !is_fine(at.elapsed(), *is_ready))
            .map(|(part, _)| *part)
            .collect();
        if failing.is_empty() {
            (StatusCode::OK, "ok\n".to_owned())
        } else {
            (StatusCode::SERVICE_UNAVAILABLE, format!("{fault}: {}\n", failing.join(", ")))
        }
    }
}

pub(crate) fn routes(registry: Registry, health: Health) -> Router {
    let (live, ready) = (health.clone(), health);
    let render = move || {
        TextEncoder::new().encode_to_string(&registry.gather()).unwrap_or_default()
            + &crate::process::metrics()
    };
    Router::new()
        .route("/metrics", get(async move || ([(header::CONTENT_TYPE, prometheus::TEXT_FORMAT)], render())))
        .route("/healthz", get(async move || live.answer("stuck", |silent, _| silent < STUCK_AFTER)))
        .route(
            "/readyz",
            get(async move || {
                ready.answer("not ready", |silent, is_ready| is_ready && silent < UNREADY_AFTER)
            }),
        )
}

/// Serves routes on a thread of their own, until the process ends.
pub(crate) fn serve(listener: TcpListener, routes: Router) -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    std::thread::Builder::new().name("probes".to_owned()).spawn(move || {
        let served = runtime.block_on(server::serve(
            listener,
            routes,
            Shares::new(MAX_CONNECTIONS, 0.5, 1),
            std::future::pending(),
        ));
        if let Err(cause) = served {
            tracing::error!("the probes stopped: {cause}");
        }
    })?;
    Ok(())
}
