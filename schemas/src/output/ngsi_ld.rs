//! An outcome as a normalised NGSI-LD entity.

use std::borrow::Cow;

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::ngsi_ld_terms::is_taken;
use super::urn::Escaped;
use crate::{Carried, Outcome, Position, Reading};

const CORE_CONTEXT: &str = "https://uri.etsi.org/ngsi-ld/v1/ngsi-ld-core-context-v1.8.jsonld";
const ENTITY_TYPE: &str = "DeviceObservation";
const RENAMED_PREFIX: &str = "reading_";
/// In an upsert, this value deletes what it stands in.
const NULL_MARKER: &str = "urn:ngsi-ld:null";

pub(super) struct Entity<'a> {
    pub(super) known: &'a Outcome,
    /// The same outcome, if a later release has added to it.
    pub(super) later: Option<&'a Carried<Outcome>>,
}

/// A `JsonProperty` is not expanded as JSON-LD, so a device's own `@context` or `id` stays data.
#[derive(Serialize)]
struct JsonProperty<'a, Json> {
    r#type: &'static str,
    json: &'a Json,
}

impl<'a, Json> JsonProperty<'a, Json> {
    fn of(json: &'a Json) -> Self {
        Self { r#type: "JsonProperty", json }
    }
}

impl Serialize for Entity<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let outcome = self.known;
        let observed_at = outcome.time.to_string();
        let observed = |kind, value: Value| json!({"type": kind, "value": without_markers(value), "observedAt": observed_at});
        let mut entity = serializer.serialize_map(None)?;
        entity.serialize_entry("id", &format!("urn:ngsi-ld:{ENTITY_TYPE}:{}", Escaped(&outcome.device)))?;
        entity.serialize_entry("type", ENTITY_TYPE)?;
        let places = [
            ("location", Some(outcome.position())),
            ("claimed", outcome.claimed),
            ("estimate", outcome.estimate),
        ];
        for (name, place) in places {
            if let Some(Position { lat, lon }) = place {
                let point = json!({"type": "Point", "coordinates": [lon, lat]});
                entity.serialize_entry(name, &observed("GeoProperty", point))?;
            }
        }
        for (name, value) in properties(outcome).into_iter().filter(|(_, value)| !value.is_null()) {
            let value = match self.later.and_then(|later| later.codes(name)) {
                Some(codes) if value.is_array() => json!(codes),
                Some(codes) => json!(codes.first()),
                None => value,
            };
            entity.serialize_entry(name, &observed("Property", value))?;
        }
        for (name, reading) in outcome.readings.iter() {
            let value = match reading {
                Reading::Number(number) => json!(number),
                Reading::Text(text) => json!(text),
                Reading::Flag(flag) => json!(flag),
            };
            entity.serialize_entry(&property_name(name), &observed("Property", value))?;
        }
        if let Some(attributes) = &outcome.attributes {
            // They are written as they came unless they may hold the marker, which JSON can also spell in escapes.
            let suspect =
                Some(attributes.json()).filter(|json| json.contains("ngsi-ld") || json.contains("\\u00"));
            match suspect.and_then(|json| serde_json::from_str(json).ok()).map(without_markers) {
                Some(json) => entity.serialize_entry("attributes", &JsonProperty::of(&json))?,
                None => entity.serialize_entry("attributes", &JsonProperty::of(attributes))?,
            }
        }
        if let Some(json) =
            self.later.and_then(Carried::unknown).map(|it| &it.fields).filter(|it| !it.is_empty())
        {
            // No reading's property has a hyphen in its name.
            entity.serialize_entry("unknown-fields", &JsonProperty::of(json))?;
        }
        entity.serialize_entry("@context", &[CORE_CONTEXT])?;
        entity.end()
    }
}

fn properties(outcome: &Outcome) -> [(&'static str, Value); 14] {
    [
        ("device", json!(outcome.device)),
        ("notificationId", json!(outcome.id)),
        ("cell", json!(outcome.cell)),
        ("geohash", json!(outcome.geohash)),
        ("certified", json!(outcome.certified)),
        ("verdict", json!(outcome.verdict)),
        ("strategy", json!(outcome.strategy)),
        ("reasons", json!(outcome.reasons)),
        ("confidence", json!(outcome.confidence)),
        ("witnesses", json!(outcome.witnesses)),
        ("reliable", json!(outcome.reliable)),
        ("trust", json!(outcome.trust)),
        ("authenticated", json!(outcome.authenticated)),
        // Always there, since an upsert leaves what it does not name. A device's keys would be expanded as JSON-LD.
        ("doubts", outcome.doubts.iter().map(|(name, doubt)| format!("{}: {name}", doubt.code())).collect()),
    ]
}

/// Puts an underscore before the null marker, and before whatever that could be taken for.
fn without_markers(value: Value) -> Value {
    match value {
        Value::String(text) if text.trim_start_matches('_') == NULL_MARKER => format!("_{text}").into(),
        Value::Array(items) => items.into_iter().map(without_markers).collect(),
        Value::Object(fields) => fields.into_iter().map(|(name, it)| (name, without_markers(it))).collect(),
        other => other,
    }
}

/// A valid name that no other reading, and no part of the entity, can have.
fn property_name(reading: &str) -> Cow<'_, str> {
    let is_valid = reading.starts_with(|first: char| first.is_ascii_alphabetic())
        && reading.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    let is_taken = reading.starts_with(RENAMED_PREFIX) || is_taken(reading);
    if is_valid && !is_taken {
        return reading.into();
    }
    let mut name = RENAMED_PREFIX.to_owned();
    for byte in reading.bytes() {
        if byte.is_ascii_alphanumeric() {
            name.push(byte.into());
        } else {
            name += &format!("_{byte:02X}");
        }
    }
    name.into()
}
