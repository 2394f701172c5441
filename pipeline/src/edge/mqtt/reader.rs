//! What one message comes to: records, rejections or nothing.

use std::sync::Arc;

use geocert_schemas::input::Options;
use geocert_schemas::limits::{MAX_KEPT_ORIGINAL_BYTES, MAX_NAME_BYTES};
use geocert_schemas::settings::MqttSettings;
use geocert_schemas::{Fault, FaultKind, Origin};
use serde::Deserialize;

use super::topics::Route;
use crate::edge::context::Context;
use crate::edge::intake::{Intake, Reading, Sorted};
use crate::topic::Topic;

const MAX_RECORDS: usize = 10_000;
/// What a compressed payload may unpack to, in times the limit on payloads.
const MAX_EXPANSION: usize = 8;
/// What OwnTracks sends besides positions. None is a mistake, and a `configuration` holds the phone's password.
const OWNTRACKS_ASIDES: [&str; 10] =
    ["beacon", "card", "cmd", "configuration", "lwt", "request", "status", "steps", "waypoint", "waypoints"];

pub(super) struct Message {
    pub(super) topic: String,
    /// Only its start, if it is oversized.
    pub(super) payload: Vec<u8>,
    size_bytes: usize,
}

impl Message {
    /// It is a copy, so that it pins none of the connection's buffers.
    pub(super) fn new(topic: &[u8], payload: &[u8], max_bytes: usize) -> Self {
        let kept = if payload.len() > max_bytes { MAX_KEPT_ORIGINAL_BYTES } else { max_bytes };
        Self {
            topic: String::from_utf8_lossy(topic).into_owned(),
            payload: payload[..payload.len().min(kept)].to_vec(),
            size_bytes: payload.len(),
        }
    }
}

pub(super) enum Content {
    /// For this input topic. Any of them may be rejections.
    Records(Topic, Sorted),
    /// It was never meant to hold a position.
    Nothing,
    /// It belongs to no subscription in the settings.
    Stray,
}

pub(super) struct Reader {
    intake: Arc<Intake>,
    options: Options,
    routes: Vec<Route>,
    pub(super) max_bytes: usize,
}

impl Reader {
    pub(super) fn new(context: &Context, settings: &MqttSettings, routes: Vec<Route>) -> Self {
        let max_bytes = settings.max_message_bytes;
        let options =
            Options { max_unpacked_bytes: Some(MAX_EXPANSION * max_bytes), ..context.input.clone() };
        Self { intake: Arc::clone(&context.intake), options, routes, max_bytes }
    }

    pub(super) fn read(&self, message: &Message) -> Content {
        let Message { topic, payload, size_bytes } = message;
        let Some(route) = self.routes.iter().find(|route| route.matches(topic)) else {
            return Content::Stray;
        };
        // An empty one clears a retained message.
        if payload.is_empty() {
            return Content::Nothing;
        }
        // A topic may be far longer than a rejection has room for.
        let source = format!("mqtt:{}", &topic[..topic.floor_char_boundary(MAX_NAME_BYTES)]);
        let sorted = self.sort(route, &source, message).unwrap_or_else(|fault| {
            Sorted::rejected(fault, Origin { source, ..Origin::default() }, payload, *size_bytes as u64)
        });
        if sorted.messages.is_empty() && (sorted.rejections.is_empty() || is_owntracks_aside(payload)) {
            return Content::Nothing;
        }
        Content::Records(route.input, sorted)
    }

    fn sort(&self, route: &Route, source: &str, message: &Message) -> Result<Sorted, Fault> {
        let (size_bytes, max_bytes) = (message.size_bytes, self.max_bytes);
        if size_bytes > max_bytes {
            let detail =
                format!("the message is {size_bytes} bytes long; mqtt.max_message_bytes is {max_bytes}");
            return Err(Fault::new(FaultKind::Oversized, detail));
        }
        let device = route.device(&message.topic)?;
        let options =
            Options { device: device.clone().or(self.options.device.clone()), ..self.options.clone() };
        let reading = Reading { topic: route.input, source, options: &options, max_records: MAX_RECORDS };
        // The broker's ACLs guard the topic, and nothing guards the payload.
        let sorted = self.intake.sort(&message.payload, reading, &mut |notification| {
            device.iter().for_each(|device| notification.device.clone_from(device));
        });
        sorted.map_err(Fault::from)
    }
}

fn is_owntracks_aside(payload: &[u8]) -> bool {
    #[derive(Deserialize)]
    struct Typed {
        _type: String,
    }
    serde_json::from_slice(payload).is_ok_and(|Typed { _type }| OWNTRACKS_ASIDES.contains(&_type.as_str()))
}
