//! What these tests share: a service on a folder, its settings, and what it has made of its input.

use std::process::Command;

use serde_json::{Value, json};

use super::mosquitto::Message;
use crate::broker::eventually;
use crate::harness::Scratch;
use crate::service::Server;

/// Outcomes and rejections reach the tables at once.
pub const PROMPT: &str = "[stream]\nquiet_s = 0.2\nidle_s = 0.2\n[tables]\nmax_age_s = 0.2\n";

pub fn command(scratch: &Scratch) -> Command {
    scratch.command("serve --data data --config geocert.toml")
}

/// Ends once the broker has granted this subscription.
pub fn serve(scratch: &Scratch, last_filter: &str) -> Server {
    let server = Server::start(command(scratch), scratch);
    server.await_log(&format!("subscribed to {last_filter}\n"));
    server
}

pub fn message(topic: &str, payload: impl ToString) -> Message {
    (topic.to_owned(), payload.to_string().into_bytes())
}

/// A notification that names no device.
pub fn fix(id: &str) -> Value {
    json!({"id": id, "time": "2026-03-01T10:00:00Z", "lat": 42.2382, "lon": -8.7208})
}

/// The query's rows, once it has so many.
pub fn rows(server: &Server, query: &str, count: usize) -> Value {
    eventually(query, || {
        let rows = server.post("/v1/sql", None, query).json()["rows"].take();
        rows.as_array().is_some_and(|rows| rows.len() >= count).then_some(rows)
    })
}

pub fn await_metric(server: &Server, start: &str, least: usize) {
    eventually(start, || (server.metric(start) >= least as f64).then_some(()));
}

pub fn received(server: &Server) -> [f64; 4] {
    ["stored", "rejected", "skipped", "stray"]
        .map(|result| server.metric(&format!("mqtt_received_total{{result=\"{result}\"")))
}
