//! What Traccar's server forwards: a position, with its device beside it.

use serde_json::Value;

use super::Flat;
use crate::Fault;
use crate::input::Options;
use crate::input::names::Field;
use crate::input::object::Object;
use crate::records::missing;

/// Ids in its own database, and the times at which the message was sent and stored.
const NO_READINGS: [&str; 5] = ["id", "deviceId", "deviceTime", "serverTime", "attributes"];

pub(super) fn flatten(record: &Value, _: &Options) -> Option<Result<Flat, Fault>> {
    if !record["device"]["uniqueId"].is_string() {
        return None;
    }
    let Some(position) = record["position"].as_object().filter(|position| position.contains_key("fixTime"))
    else {
        return record["event"].is_object().then(|| Err(missing("this Traccar event has no position")));
    };
    let own = position.iter().filter(|(key, _)| !NO_READINGS.contains(&key.as_str()));
    // A tracker writes these, so none may pass for a field.
    let sensed = record["position"]["attributes"].as_object().into_iter().flatten().map(|(key, value)| {
        let kind = if value.is_number() || value.is_boolean() { "readings" } else { "attributes" };
        (format!("{kind}.{key}"), value.clone())
    });
    let mut fields: Object = sensed.chain(own.map(|(key, value)| (key.clone(), value.clone()))).collect();
    fields.insert("attributes.name".to_owned(), record["device"]["name"].clone());
    // Zero is its word for an accuracy that is not known.
    fields.retain(|key, value| key != "accuracy" || value.as_f64() != Some(0.0));
    let flat = Flat { fields, ..Flat::of("Traccar's forwarded position") };
    Some(Ok(flat.pick(Field::Device, record, &["device.uniqueId"])))
}
