//! The live page, built into the binary.

use std::sync::Arc;

use axum::http::header;
use axum::routing::get;
use axum::{Json, Router};
use geocert_schemas::Settings;
use geocert_schemas::input::Options;

use super::access::Role;
use super::gate::Gate;
use super::sql::Sql;
use crate::edge::live::Live;

const SCRIPT: &str = "text/javascript; charset=utf-8";

const FILES: [(&str, &str, &str); 7] = [
    ("/", "text/html; charset=utf-8", include_str!("../../../../console/index.html")),
    ("/page/style.css", "text/css; charset=utf-8", include_str!("../../../../console/style.css")),
    ("/page/api.js", SCRIPT, include_str!("../../../../console/api.js")),
    ("/page/dom.js", SCRIPT, include_str!("../../../../console/dom.js")),
    ("/page/main.js", SCRIPT, include_str!("../../../../console/main.js")),
    ("/page/maps.js", SCRIPT, include_str!("../../../../console/maps.js")),
    ("/page/sql.js", SCRIPT, include_str!("../../../../console/sql.js")),
];

/// What the console's routes draw on.
pub(super) struct Console {
    pub(super) settings: Settings,
    /// How to read a file that is dropped on it.
    pub(super) input: Options,
    pub(super) caption: String,
    pub(super) live: Arc<Live>,
    pub(super) sql: Option<Arc<dyn Sql>>,
}

pub(super) fn routes(gate: &Arc<Gate>, console: Console) -> std::io::Result<Router> {
    let console = Arc::new(console);
    let live_view = async move || {
        let mut view = console.live.snapshot();
        view["caption"] = console.caption.as_str().into();
        Json(view)
    };
    // The files hold no data, so they need no token.
    Ok(FILES.into_iter().fold(
        gate.route("/v1/live", Role::Reader, get(live_view)),
        |router, (path, kind, text)| {
            router.route(path, get(async move || ([(header::CONTENT_TYPE, kind)], text)))
        },
    ))
}
