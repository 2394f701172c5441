//! FIWARE entities: NGSI-v2 and NGSI-LD, normalised or as keys and values.

use serde_json::Value;

use super::Flat;
use crate::Fault;
use crate::input::Options;
use crate::input::names::Field;
use crate::input::object::{Object, first};

/// The attributes that say when an entity was observed, best first. An interval counts at its end.
const OBSERVED: [&str; 5] =
    ["dateObserved", "dateObservedTo", "observationDateTime", "TimeInstant", "dateObservedFrom"];
const NOT_ATTRIBUTES: [&str; 8] =
    ["id", "type", "@context", "scope", "createdAt", "modifiedAt", "dateCreated", "dateModified"];

pub(super) fn flatten(record: &Value, _: &Options) -> Option<Result<Flat, Fault>> {
    let attributes = record.as_object()?;
    let is_entity = record["id"].is_string()
        && record["type"].is_string()
        && !record["device"].is_string()
        && record["type"] != "FeatureCollection"
        && (["location", "@context"].iter().any(|key| attributes.contains_key(*key))
            || attributes.values().any(|attribute| attribute.get("value").is_some()));
    is_entity.then(|| Ok(entity(&record["id"], attributes)))
}

pub(super) fn entity(id: &Value, attributes: &Object) -> Flat {
    let get = |name: &str| attributes.get(name).map_or(&Value::Null, plain);
    let is_kept = |name: &str| !NOT_ATTRIBUTES.contains(&name) && !OBSERVED.contains(&name);
    let fields = attributes
        .iter()
        .filter(|(name, _)| is_kept(name))
        .map(|(name, value)| (name.clone(), plain(value).clone()));
    let stamps = attributes.values().flat_map(|attribute| {
        let metadata = &attribute["metadata"];
        [&attribute["observedAt"], plain(&metadata["TimeInstant"]), plain(&metadata["timestamp"])]
    });
    let latest_stamp =
        stamps.max_by_key(|stamp| stamp.as_str().and_then(|text| text.parse::<crate::Timestamp>().ok()));
    let time = first(
        OBSERVED.map(get).into_iter().chain(latest_stamp).chain(["dateModified", "modifiedAt"].map(get)),
    );
    Flat { fields: fields.collect(), ..Flat::of("NGSI entity") }
        .or_else(Field::Device, "refDevice", get("refDevice").clone())
        .or_else(Field::Device, "id", id.clone())
        .or_else(
            Field::Time,
            "dateObserved, or the latest observedAt",
            time.as_str().map_or_else(|| time.clone(), instant),
        )
}

/// An attribute's value without its type and metadata.
fn plain(attribute: &Value) -> &Value {
    ["value", "@value", "object", "json"].iter().find_map(|key| attribute.get(key)).map_or(attribute, plain)
}

/// NGSI takes a time with no zone for UTC.
fn instant(text: &str) -> Value {
    let end = text.rsplit('/').next().filter(|end| end.contains('T') && !end.starts_with('P'));
    let text = end.or(text.split('/').next().filter(|start| start.contains('T'))).unwrap_or(text);
    let in_utc = format!("{text}Z");
    if in_utc.parse::<crate::Timestamp>().is_ok() { in_utc.into() } else { text.into() }
}
