//! The console: its files, and the routes that give it its data.

mod assets;
mod history;
mod streets;
mod tables;
mod upload;

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get, post};
use axum::{Json, Router};
use geocert_schemas::input::Options;
use geocert_schemas::limits::MAX_NAME_BYTES;
use geocert_schemas::{Reason, Settings, Timestamp};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tokio::sync::{OnceCell, OwnedSemaphorePermit, Semaphore};

use self::tables::{Period, Tables};
use self::upload::{Hints, MAX_FILE_BYTES};
use super::access::Role;
use super::body;
use super::gate::Gate;
use super::problem::Problem;
use super::sql::Sql;
use crate::edge::live::Live;
use crate::registry::live::LiveRegistry;

/// Tables that cannot be read after a start are tried this often, this far apart.
const RECALL_TRIES: usize = 3;
const RECALL_PAUSE: Duration = Duration::from_secs(5);
/// A view of a full map is large while it is made.
const VIEWS_AT_ONCE: usize = 2;

/// What the console's routes draw on.
pub(super) struct Console {
    pub(super) settings: Settings,
    /// How to read a file that is dropped on it.
    pub(super) input: Options,
    pub(super) registry: Arc<LiveRegistry>,
    pub(super) caption: String,
    pub(super) live: Arc<Live>,
    pub(super) sql: Option<Arc<dyn Sql>>,
}

/// The extract and the tables are first read for a page, so a service that nobody watches spends nothing on them.
struct Served {
    console: Console,
    started: Timestamp,
    has_begun_recall: AtomicBool,
    has_recalled: AtomicBool,
    /// As JSON, with its entity tag.
    streets: OnceCell<Result<(Bytes, String), String>>,
    file_turn: Arc<Semaphore>,
    view_turns: Arc<Semaphore>,
}

impl Served {
    async fn view_turn(&self) -> OwnedSemaphorePermit {
        Arc::clone(&self.view_turns).acquire_owned().await.expect("it is never closed")
    }
}

type Asked<T> = Result<Query<T>, QueryRejection>;

pub(super) fn routes(gate: &Arc<Gate>, console: Console) -> io::Result<Router> {
    console.settings.console.streets.as_deref().map_or(Ok(()), streets::check)?;
    let files = assets::routes(&console.settings.console);
    let served = Arc::new(Served {
        console,
        started: Timestamp::now(),
        has_begun_recall: AtomicBool::new(false),
        has_recalled: AtomicBool::new(false),
        streets: OnceCell::new(),
        file_turn: Arc::new(Semaphore::new(1)),
        view_turns: Arc::new(Semaphore::new(VIEWS_AT_ONCE)),
    });
    let routes: [(_, MethodRouter<Arc<Served>>); 6] = [
        ("/v1/live", get(live)),
        ("/v1/console", get(setup)),
        ("/v1/console/streets", get(streets)),
        ("/v1/console/device", get(device)),
        ("/v1/console/period", get(period)),
        ("/v1/console/file", post(file)),
    ];
    Ok(routes.into_iter().fold(files, |all, (path, handler)| {
        all.merge(gate.route(path, Role::Reader, handler.with_state(Arc::clone(&served))))
    }))
}

impl Console {
    fn tables(&self) -> Option<Tables<'_>> {
        Some(Tables { engine: self.sql.as_deref()?, reading: &self.settings.trust.reading })
    }
}

/// Makes a large answer, and its JSON, away from the threads that take records in. The work goes on if its
/// caller leaves, so it is the work that holds the turn.
async fn apart<T: Serialize>(
    turn: OwnedSemaphorePermit,
    work: impl FnOnce() -> Result<T, Problem> + Send + 'static,
) -> Result<Response, Problem> {
    let answer = tokio::task::spawn_blocking(move || {
        let _turn = turn;
        work().map(|answer| Json(answer).into_response())
    });
    answer.await.map_err(|cause| Problem::new(StatusCode::INTERNAL_SERVER_ERROR, cause))?
}

#[derive(Deserialize)]
struct LiveParameters {
    cursor: Option<String>,
    #[serde(default)]
    brief: bool,
}

async fn live(State(served): State<Arc<Served>>, asked: Asked<LiveParameters>) -> Result<Response, Problem> {
    let Query(LiveParameters { cursor, brief }) = asked.map_err(Problem::bad_request)?;
    if cursor.is_some() && !served.has_begun_recall.swap(true, Ordering::Relaxed) {
        tokio::spawn(recall(Arc::clone(&served)));
    }
    apart(served.view_turn().await, move || {
        let has_recalled = served.has_recalled.load(Ordering::Acquire);
        let mut view = served.console.live.view(cursor.as_deref(), brief);
        view.fields["caption"] = served.console.caption.as_str().into();
        view.fields["has_recalled"] = has_recalled.into();
        Ok(view)
    })
    .await
}

async fn recall(served: Arc<Served>) {
    let live = &served.console.live;
    for tries_left in (0..RECALL_TRIES).rev() {
        let Some(tables) = served.console.tables() else { break };
        match history::recall(live, tables, served.started).await {
            Ok(()) => break,
            Err(_) if tries_left > 0 => tokio::time::sleep(RECALL_PAUSE).await,
            Err(why) => {
                let fault = format!("the map lacks what came before the start: {why}");
                live.report_channel("tables", "outcomes", Some(&fault));
            }
        }
    }
    served.has_recalled.store(true, Ordering::Release);
}

async fn setup(State(served): State<Arc<Served>>) -> Json<Value> {
    let Console { settings, caption, .. } = &served.console;
    Json(json!({
        "caption": caption,
        "reasons": Reason::ALL.iter().map(|reason| (reason.code(), reason.meaning())).collect::<Value>(),
        "has_streets": settings.console.streets.is_some(),
        "tile_url": settings.console.tile_url,
        "tile_attribution": settings.console.tile_attribution,
        "origin": settings.area.origin,
        "report_interval_s": settings.devices.report_interval_s,
        "max_file_bytes": MAX_FILE_BYTES,
    }))
}

async fn streets(State(served): State<Arc<Served>>, headers: HeaderMap) -> Result<Response, Problem> {
    let path = served.console.settings.console.streets.clone();
    let path = path.ok_or_else(|| Problem::new(StatusCode::NOT_IMPLEMENTED, "console.streets is not set"))?;
    let read = async || {
        // A decoder may panic on damage that it does not expect.
        let json = tokio::task::spawn_blocking(move || streets::read(&path)).await;
        let json = json.unwrap_or_else(|_| Err("the extract is damaged".to_owned()));
        let json = json.inspect_err(|cause| tracing::error!("cannot draw the streets: {cause}"))?;
        let tag = format!("\"{:x}\"", xxhash_rust::xxh3::xxh3_64(&json));
        Ok((json.into(), tag))
    };
    // In a task of its own, so that a page which gives up does not make the next one start again.
    let loaded = tokio::spawn(async move { served.streets.get_or_init(read).await.clone() }).await;
    let (json, tag) = (loaded.map_err(|cause| cause.to_string()).flatten())
        .map_err(|cause| Problem::new(StatusCode::SERVICE_UNAVAILABLE, cause))?;
    let kept = [(header::ETAG, tag.as_str()), (header::CACHE_CONTROL, "private, no-cache")];
    Ok(if headers.get(header::IF_NONE_MATCH).is_some_and(|known| *known == tag) {
        (StatusCode::NOT_MODIFIED, kept).into_response()
    } else {
        (kept, [(header::CONTENT_TYPE, "application/json")], json).into_response()
    })
}

fn between(from: Timestamp, to: Timestamp) -> Result<Period, Problem> {
    // The tables' engine counts nanoseconds, which run out in 2262.
    let (first, last) = (Timestamp::from_seconds(0), Timestamp::from_seconds(7_258_118_400));
    (first <= from && from < to && to <= last)
        .then_some(from..to)
        .ok_or_else(|| Problem::bad_request("a period must start before it ends, between 1970 and 2200"))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct DeviceParameters {
    name: String,
    from: Option<Timestamp>,
    to: Option<Timestamp>,
    /// Leaves the tables alone.
    #[serde(default)]
    recent: bool,
}

async fn device(
    State(served): State<Arc<Served>>,
    asked: Asked<DeviceParameters>,
) -> Result<Response, Problem> {
    let Query(DeviceParameters { name, from, to, recent }) = asked.map_err(Problem::bad_request)?;
    if name.len() > MAX_NAME_BYTES {
        return Err(Problem::bad_request(format!("no device's name is over {MAX_NAME_BYTES} bytes long")));
    }
    if from.is_some() != to.is_some() {
        return Err(Problem::bad_request("give both `from` and `to`, or neither"));
    }
    let period = from.zip(to).map(|(from, to)| between(from, to)).transpose()?;
    let tables = served.console.tables().filter(|_| !recent);
    Ok(Json(history::track(&served.console.live, tables, &name, period).await).into_response())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct PeriodParameters {
    from: Timestamp,
    to: Timestamp,
}

async fn period(
    State(served): State<Arc<Served>>,
    asked: Asked<PeriodParameters>,
) -> Result<Response, Problem> {
    let Query(PeriodParameters { from, to }) = asked.map_err(Problem::bad_request)?;
    let (console, period) = (&served.console, between(from, to)?);
    let (scene, notes) = history::survey(&console.live, console.tables(), &console.settings, &period).await?;
    apart(served.view_turn().await, move || {
        let mut view = scene.view(Some(""), false);
        view.fields["notes"] = notes.into();
        Ok(view)
    })
    .await
}

async fn file(
    State(served): State<Arc<Served>>,
    asked: Asked<Hints>,
    body: Body,
) -> Result<Response, Problem> {
    let Query(hints) = asked.map_err(Problem::bad_request)?;
    let Ok(turn) = Arc::clone(&served.file_turn).try_acquire_owned() else {
        body::discard(body).await?;
        return Err(Problem::busy("another file is being certified; try again soon", 5.0));
    };
    let file = body::read(body, MAX_FILE_BYTES, |_| Ok(())).await?;
    let certify = move || {
        let Console { settings, input, registry, .. } = &served.console;
        upload::certify(&file, hints, settings, input, registry)
    };
    apart(turn, certify).await
}
