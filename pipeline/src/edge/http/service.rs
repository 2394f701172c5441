//! The service, and its routes.

use std::io;
use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use axum::Router;
use axum::http::{HeaderName, HeaderValue, StatusCode, header};
use axum::middleware;
use axum::response::Response;
use axum::routing::{get, post};
use futures::future::{BoxFuture, join_all};
use geocert_schemas::Settings;
use geocert_schemas::input::Options;

use super::access::{Access, Role};
use super::console::{self, Console};
use super::gate::Gate;
use super::problem::Problem;
use super::rate::client_share;
use super::reception::Ingest;
use super::sql::{self, Sql};
use super::subscribe::{self, Streams};
use super::{ingest, phones};
use crate::backend::contract::Backend;
use crate::backend::error::Error;
use crate::backend::kafka::Cluster;
use crate::edge::context::Context;
use crate::edge::intake::Intake;
use crate::edge::live::{Live, follow};
use crate::edge::stop::stopped;
use crate::edge::{feeds, mqtt, registry};
use crate::metrics::{Metrics, ServiceMetrics};
use crate::probes::{self, Health};
use crate::registry::live::LiveRegistry;
use crate::registry::pseudonyms;
use crate::server::{self, Shares};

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
    input: Options,
    devices: Option<PathBuf>,
    registry: Arc<LiveRegistry>,
    /// What runs beside the routes: MQTT and the feeds.
    companions: Mutex<Vec<BoxFuture<'static, ()>>>,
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
            input: Options::default(),
            devices: None,
            registry: Arc::default(),
            companions: Mutex::default(),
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

    /// Gives it the workers' registry file, before it connects.
    #[doc(hidden)]
    pub fn read_devices(&mut self, file: Option<PathBuf>) {
        self.devices = file;
    }

    /// Ingests into this pipeline, creating its missing topics, and shows what comes out of it from now on.
    pub fn connect(&mut self, cluster: &Cluster, input: Options) -> Result<(), Error> {
        self.connect_to(Arc::new(cluster.clone()), input).map(drop)
    }

    /// Returns the registry, for a worker in this process.
    pub(crate) fn connect_to(
        &mut self,
        backend: Arc<dyn Backend>,
        input: Options,
    ) -> Result<Arc<LiveRegistry>, Error> {
        self.registry = Arc::new(LiveRegistry::new(backend.registry()?, self.devices.as_deref())?);
        let (live, stop) = (self.live(), Arc::clone(&self.stop));
        follow::start(
            &*backend,
            self.live(),
            self.health.clone(),
            Arc::clone(&self.metrics),
            Arc::clone(&stop),
        )?;
        registry::follow(Arc::clone(&self.registry), self.live(), Arc::clone(&stop))?;
        let intake =
            Arc::new(Intake::new(backend.inlet()?, &self.settings, Arc::clone(&self.registry), self.live()));
        let context = Context { backend, intake, input, live, registry: self.metrics.registry(), stop };
        self.companions = Mutex::new(vec![mqtt::prepare(&context)?, feeds::prepare(&context)?]);
        self.ingest = Some(Arc::new(Ingest::new(&context, Arc::clone(&self.metrics))));
        self.input = context.input;
        Ok(Arc::clone(&self.registry))
    }

    /// Where a worker in this process reports, for `/metrics` and the probes. It may be asked for once.
    pub(crate) fn worker_probes(&self) -> (Metrics, Health) {
        (self.metrics.add_worker(), self.health.clone())
    }

    /// Answers SQL with this engine.
    pub fn query_with(&mut self, engine: impl Sql + 'static) {
        self.sql = Some(Arc::new(engine));
    }

    /// Serves until it is stopped.
    pub fn serve(mut self, listener: TcpListener) -> io::Result<()> {
        let wanted = MAX_CONNECTIONS + self.settings.http.max_streams + SPARE_FILES;
        let files =
            rlimit::increase_nofile_limit(wanted as u64).map_or(wanted, |files| wanted.min(files as usize));
        let connections = Shares::new(
            files.saturating_sub(SPARE_FILES).max(1),
            client_share(&self.settings.http),
            MIN_CLIENT_CONNECTIONS,
        );
        let companions = std::mem::take(self.companions.get_mut().unwrap_or_else(PoisonError::into_inner));
        let stop = Arc::clone(&self.stop);
        let routes = self.routes()?;
        let runtime = tokio::runtime::Runtime::new()?;
        let served = runtime.block_on(async {
            let companions = join_all(companions.into_iter().map(tokio::spawn));
            let server = async {
                server::serve(listener, routes, connections, stopped(Arc::clone(&stop))).await?;
                companions.await;
                Ok(())
            };
            let given_up = async {
                stopped(Arc::clone(&stop)).await;
                tokio::time::sleep(STOP_PATIENCE).await;
            };
            tokio::select! { served = server => served, () = given_up => Ok(()) }
        });
        runtime.shutdown_background();
        served
    }

    fn routes(self) -> io::Result<Router> {
        let Self {
            settings, access, caption, live, input, registry, ingest, sql, metrics, health, stop, ..
        } = self;
        let probes = probes::routes(metrics.registry(), health);
        let gate = Arc::new(Gate { access, metrics });
        let pseudonyms = pseudonyms::load(&settings).map_err(io::Error::other)?;
        let streams = Streams::new(Arc::clone(&live), pseudonyms, settings.http.max_streams, stop);
        let description =
            get(async || ([(header::CONTENT_TYPE, "application/json")], include_str!("openapi.json")));
        let console =
            console::routes(&gate, Console { settings, input, registry, caption, live, sql: sql.clone() })?;
        Ok(ingest::routes(&gate, ingest.as_ref())
            .merge(gate.route("/v1/outcomes", Role::Reader, get(subscribe::outcomes).with_state(streams)))
            .merge(gate.route("/v1/sql", Role::Reader, post(sql::query).with_state(sql)))
            .merge(phones::routes(&gate, ingest.as_ref()))
            .merge(phones::before(console, &gate, ingest.as_ref()))
            .merge(probes)
            .route("/openapi.json", description)
            .fallback(async || {
                Problem::new(StatusCode::NOT_FOUND, "there is no such route; /openapi.json lists them")
            })
            .layer(middleware::map_response(async |mut response: Response| {
                for (name, value) in SECURITY_HEADERS {
                    response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
                }
                response
            })))
    }
}
