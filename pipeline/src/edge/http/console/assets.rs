//! The console's files, built into the binary. They hold no data, so they need no token.

use axum::Router;
use axum::http::header;
use axum::routing::get;
use geocert_schemas::settings::ConsoleSettings;

macro_rules! files {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../../../console/", $name)))),*] };
}

const PAGE: &str = include_str!("../../../../console/index.html");

pub(super) fn routes(settings: &ConsoleSettings) -> Router {
    let files = files!(
        "api.js",
        "device.js",
        "dom.js",
        "empty.js",
        "file.js",
        "layers.js",
        "main.js",
        "map/gestures.js",
        "map/map.js",
        "map/projection.js",
        "map/streets.js",
        "map/tiles.js",
        "overview.js",
        "period.js",
        "problems.js",
        "scene.js",
        "search.js",
        "sql.js",
        "stage.js",
        "standing.js",
        "style.css",
        "trust.js",
        "words.js"
    );
    let tiles = settings.tile_origin();
    let policy = format!(
        "default-src 'self'; img-src data: {}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
        tiles.unwrap_or_default()
    );
    let headers = [
        (header::CONTENT_TYPE, "text/html; charset=utf-8".to_owned()),
        (header::CONTENT_SECURITY_POLICY, policy),
        // Tile servers want to know whom they serve.
        (header::REFERRER_POLICY, if tiles.is_some() { "strict-origin" } else { "no-referrer" }.to_owned()),
    ];
    files.into_iter().fold(Router::new().route("/", get((headers, PAGE))), |router, (name, text)| {
        let kind =
            if name.ends_with(".css") { "text/css; charset=utf-8" } else { "text/javascript; charset=utf-8" };
        router.route(&format!("/page/{name}"), get(([(header::CONTENT_TYPE, kind)], text)))
    })
}
