//! The service, and its routes.

use std::io;
use std::net::TcpListener;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use axum::extract::{Request, State};
use axum::http::{HeaderName, HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get, post};
use axum::{Json, Router};
use geocert_schemas::Settings;
use geocert_schemas::input::Options;

use super::access::{Access, Role};
use super::ingest::{self, Ingest};
use super::live::Live;
use super::problem::Problem;
use super::rate::client_share;
use super::sql::{self, Sql};
use super::stop::stopped;
use super::subscribe::{self, Streams};
use super::{console, follow};
use crate::backend::contract::Backend;
use crate::backend::error::Error;
use crate::backend::kafka::Cluster;
use crate::metrics::ServiceMetrics;
use crate::probes::{self, Health};
use crate::server::{self, Shares};
use crate::topic::Topic;

/// How long open requests get to finish after a stop.
const STOP_PATIENCE: Duration = Duration::from_secs(15);

/// Besides the event streams.
const MAX_CONNECTIONS: usize = 4096;
const MIN_CLIENT_CONNECTIONS: usize = 64;
/// For the brokers, the tables and the queries' processes.
const SPARE_FILES: usize = 128;

const SECURITY_HEADERS: [(HeaderName, &str); 4] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "no-referrer"),
    (header::CACHE_CONTROL, "no-store"),
];

/// The service, with the parts that it has been given.
pub struct Service {
    settings: Settings,
    access: Access,
    caption: String,
    live: Arc<Live>,
    ingest: Option<Arc<Ingest>>,
    sql: Option<Arc<dyn Sql>>,
    metrics: Arc<ServiceMetrics>,
    health: Health,
    stop: Arc<AtomicBool>,
}

impl Service {
    /// A service with an empty live view. `caption` heads the page, and setting `stop` ends it.
    pub fn new(settings: &Settings, access: Access, caption: &str, stop: Arc<AtomicBool>) -> Self {
        Self {
            settings: settings.clone(),
            access,
            caption: caption.to_owned(),
            live: Arc::new(Live::new(settings)),
            ingest: None,
            sql: None,
            metrics: Arc::new(ServiceMetrics::new()),
            health: Health::default(),
            stop,
        }
    }

    /// The view behind the page and the event streams.
    pub fn live(&self) -> Arc<Live> {
        Arc::clone(&self.live)
    }

    /// Ingests into this pipeline, creating its missing topics, and shows what comes out of it from now on.
    pub fn connect(&mut self, cluster: &Cluster, input: Options) -> Result<(), Error> {
        self.connect_to(cluster, input)
    }

    fn connect_to(&mut self, backend: &dyn Backend, input: Options) -> Result<(), Error> {
        follow::start(
            backend,
            self.live(),
            self.health.clone(),
            Arc::clone(&self.metrics),
            Arc::clone(&self.stop),
        )?;
        self.ingest =
            Some(Arc::new(Ingest::new(backend.inlet()?, &self.settings, input, Arc::clone(&self.metrics))));
        Ok(())
    }

    /// Answers SQL with this engine.
    pub fn query_with(&mut self, engine: impl Sql + 'static) {
        self.sql = Some(Arc::new(engine));
    }

    /// Serves until it is stopped.
    pub fn serve(self, listener: TcpListener) -> io::Result<()> {
        let wanted = MAX_CONNECTIONS + self.settings.http.max_streams + SPARE_FILES;
        let files =
            rlimit::increase_nofile_limit(wanted as u64).map_or(wanted, |files| wanted.min(files as usize));
        let connections = Shares::new(
            files.saturating_sub(SPARE_FILES).max(1),
            client_share(&self.settings.http),
            MIN_CLIENT_CONNECTIONS,
        );
        let service = Arc::new(self);
        let runtime = tokio::runtime::Runtime::new()?;
        let served = runtime.block_on(async {
            let server =
                server::serve(listener, routes(&service), connections, stopped(Arc::clone(&service.stop)));
            let given_up = async {
                stopped(Arc::clone(&service.stop)).await;
                tokio::time::sleep(STOP_PATIENCE).await;
            };
            tokio::select! { served = server => served, () = given_up => Ok(()) }
        });
        runtime.shutdown_background();
        served
    }
}

fn routes(service: &Arc<Service>) -> Router {
    let ingest = |topic| post(ingest::take).with_state((service.ingest.clone(), topic));
    let streams = Streams::new(service.live(), service.settings.http.max_streams, Arc::clone(&service.stop));
    let guarded: [(&'static str, Role, MethodRouter<Arc<Service>>); 6] = [
        ("/v1/notifications", Role::Device, ingest(Topic::Raw)),
        ("/v1/trusted", Role::Trusted, ingest(Topic::Trusted)),
        ("/v1/sightings", Role::Trusted, ingest(Topic::Sightings)),
        ("/v1/outcomes", Role::Reader, get(subscribe::outcomes).with_state(streams)),
        ("/v1/sql", Role::Reader, post(sql::query).with_state(service.sql.clone())),
        ("/v1/live", Role::Reader, get(live_view)),
    ];
    let description =
        get(async || ([(header::CONTENT_TYPE, "application/json")], include_str!("openapi.json")));
    let open = console::routes().route("/openapi.json", description);
    (guarded.into_iter())
        .fold(open, |router, (path, role, handler)| {
            router.route(
                path,
                handler.route_layer(middleware::from_fn_with_state((Arc::clone(service), path, role), guard)),
            )
        })
        .with_state(Arc::clone(service))
        .merge(probes::routes(service.metrics.registry(), service.health.clone()))
        .fallback(async || {
            Problem::new(StatusCode::NOT_FOUND, "there is no such route; /openapi.json lists them")
        })
        .layer(middleware::map_response(async |mut response: Response| {
            response
                .headers_mut()
                .extend(SECURITY_HEADERS.map(|(name, value)| (name, HeaderValue::from_static(value))));
            response
        }))
}

/// Checks the token before any of the body is read, and counts the answer.
async fn guard(
    State((service, path, role)): State<(Arc<Service>, &'static str, Role)>,
    request: Request,
    next: Next,
) -> Response {
    let response = match service.access.check(request.headers(), role) {
        Ok(()) => next.run(request).await,
        Err(problem) => problem.into_response(),
    };
    service.metrics.answered(path, response.status().as_str());
    response
}

async fn live_view(State(service): State<Arc<Service>>) -> Json<serde_json::Value> {
    let mut view = service.live.snapshot();
    view["caption"] = service.caption.as_str().into();
    Json(view)
}
