//! The HTTP service: ingest, subscriptions, SQL and the live page. `openapi.json` describes it.

mod access;
mod body;
mod follow;
mod ingest;
mod live;
mod page;
mod problem;
mod rate;
mod sql;
mod subscribe;

use std::io;
use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use axum::extract::{Request, State};
use axum::http::{HeaderName, HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get, post};
use axum::{Json, Router};
use geocert_schemas::Settings;
use geocert_schemas::input::Options;
use tokio::sync::Semaphore;

pub use self::access::{Access, AccessError, Role};
use self::ingest::Ingest;
pub use self::live::Live;
use self::problem::Problem;
pub use self::sql::{Sql, SqlAnswer, SqlError};
use crate::kafka::{self, Cluster};
use crate::metrics::ServiceMetrics;
use crate::probes::{self, Health};

/// How long open requests get to finish after a stop.
const STOP_PATIENCE: Duration = Duration::from_secs(15);
const STOP_TICK: Duration = Duration::from_millis(50);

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
    ingest: Option<Ingest>,
    sql: Option<Box<dyn Sql>>,
    streams: Arc<Semaphore>,
    metrics: ServiceMetrics,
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
            streams: Arc::new(Semaphore::new(settings.http.max_streams)),
            metrics: ServiceMetrics::new(),
            health: Health::default(),
            stop,
        }
    }

    /// The view behind the page and the event streams.
    pub fn live(&self) -> Arc<Live> {
        Arc::clone(&self.live)
    }

    /// Ingests into this pipeline, creating its missing topics, and shows what comes out of it from now on.
    pub fn connect(&mut self, cluster: &Cluster, input: Options) -> Result<(), kafka::Error> {
        follow::start(cluster, self.live(), self.health.clone(), Arc::clone(&self.stop))?;
        self.ingest = Some(Ingest::new(cluster, &self.settings, input)?);
        Ok(())
    }

    /// Answers SQL with this engine.
    pub fn query_with(&mut self, engine: impl Sql + 'static) {
        self.sql = Some(Box::new(engine));
    }

    /// Serves until it is stopped.
    pub fn serve(self, listener: TcpListener) -> io::Result<()> {
        listener.set_nonblocking(true)?;
        let service = Arc::new(self);
        let runtime = tokio::runtime::Runtime::new()?;
        let served = runtime.block_on(async {
            let routes = routes(&service).into_make_service_with_connect_info::<SocketAddr>();
            let server = axum::serve(tokio::net::TcpListener::from_std(listener)?, routes)
                .with_graceful_shutdown(service.stopped());
            let given_up = async {
                service.stopped().await;
                tokio::time::sleep(STOP_PATIENCE).await;
            };
            tokio::select! { served = server => served, () = given_up => Ok(()) }
        });
        runtime.shutdown_background();
        served
    }

    fn stopped(&self) -> impl Future<Output = ()> + use<> {
        let stop = Arc::clone(&self.stop);
        async move {
            while !stop.load(Ordering::Relaxed) {
                tokio::time::sleep(STOP_TICK).await;
            }
        }
    }
}

fn routes(service: &Arc<Service>) -> Router {
    let guarded: [(&'static str, Role, MethodRouter<Arc<Service>>); 6] = [
        ("/v1/notifications", Role::Device, post(ingest::raw)),
        ("/v1/trusted", Role::Trusted, post(ingest::trusted)),
        ("/v1/sightings", Role::Trusted, post(ingest::sightings)),
        ("/v1/outcomes", Role::Reader, get(subscribe::outcomes)),
        ("/v1/sql", Role::Reader, post(sql::query)),
        ("/v1/live", Role::Reader, get(live_view)),
    ];
    let description =
        get(async || ([(header::CONTENT_TYPE, "application/json")], include_str!("openapi.json")));
    let open = page::routes().route("/openapi.json", description);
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
