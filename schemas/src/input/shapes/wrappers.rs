//! Records that carry others: CloudEvents, the notifications of NGSI subscriptions, and Kafka Connect's envelope.

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde_json::Value;
use serde_json::value::RawValue;

use super::document::MAX_DEPTH;
use super::outer::Outer;
use crate::Fault;
use crate::input::json::members;
use crate::input::names::Field;
use crate::records::{malformed, missing};

/// What a wrapper says of the records in it, and their JSON.
pub(super) fn unwrap(
    json: &str,
    record: &Value,
    outer: &Outer,
) -> Option<Result<(Outer, Vec<String>), Fault>> {
    let is_subscription = record["subscriptionId"].is_string()
        && (record["data"].is_array()
            || record["data"]["type"].as_str().is_some_and(|it| it.starts_with("Feature")));
    let (said, data): (&[_], _) = if record["specversion"].is_string() {
        (&[(Field::Device, "subject"), (Field::Device, "source"), (Field::Time, "time")], data(json, record))
    } else if is_subscription {
        (&[(Field::Time, "notifiedAt")], data(json, record))
    } else if record.as_object()?.len() == 2
        && record.get("schema").is_some()
        && record["payload"].is_object()
    {
        (&[], member(json, "payload"))
    } else if record["op"].is_string() && record["source"].is_object() && record.get("after").is_some() {
        // A change as Debezium captures it.
        (
            &[],
            if record["after"].is_object() {
                member(json, "after")
            } else {
                Err(missing("the row was deleted"))
            },
        )
    } else {
        return None;
    };
    if outer.depth >= MAX_DEPTH {
        return Some(Err(malformed(format_args!("it is wrapped more than {MAX_DEPTH} times"))));
    }
    let said = said.iter().filter(|(_, key)| !record[key].is_null());
    let stated =
        said.map(|&(field, key)| (field, key.into(), record[key].clone())).chain(outer.stated.clone());
    let inner = Outer { stated: stated.collect(), depth: outer.depth + 1, ..outer.clone() };
    Some(data.and_then(records).map(|records| (inner, records)))
}

fn member(json: &str, wanted: &str) -> Result<String, Fault> {
    let (_, value) = (members(json.as_bytes()).find(|(key, _)| *key == wanted))
        .ok_or_else(|| missing(format_args!("it has no `{wanted}`")))?;
    Ok(String::from_utf8_lossy(value).into_owned())
}

fn data(json: &str, record: &Value) -> Result<String, Fault> {
    match (&record["data"], &record["data_base64"]) {
        (Value::String(text), _) => Ok(text.clone()),
        (Value::Null, Value::String(encoded)) => (BASE64.decode(encoded).ok())
            .and_then(|bytes| String::from_utf8(bytes).ok())
            .ok_or_else(|| malformed("`data_base64` is not JSON in Base64")),
        (Value::Null, _) => Err(missing("the event has no `data`")),
        _ => member(json, "data"),
    }
}

fn records(data: String) -> Result<Vec<String>, Fault> {
    match serde_json::from_str::<Vec<&RawValue>>(&data) {
        Ok(list) if list.is_empty() => Err(missing("`data` is an empty list")),
        Ok(list) => Ok(list.iter().map(|record| record.get().to_owned()).collect()),
        Err(_) => Ok(vec![data]),
    }
}
