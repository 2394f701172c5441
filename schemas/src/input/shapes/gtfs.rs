//! Entities of a GTFS Realtime feed, with Protobuf's own names or those of its JSON mapping.

use serde_json::Value;

use super::Flat;
use crate::Fault;
use crate::input::Options;
use crate::input::names::{Field, plain};
use crate::input::object::{Object, first};

/// Entities that are no vehicle's position, by their keys.
const OTHERS: [(&str, &str); 5] = [
    ("tripupdate", "trip updates"),
    ("alert", "alerts"),
    ("shape", "shapes"),
    ("stop", "stops"),
    ("tripmodifications", "trip modifications"),
];
const READINGS: [&str; 4] = ["bearing", "odometer", "speed", "occupancy_percentage"];
const ATTRIBUTES: [&str; 10] = [
    "trip_id",
    "route_id",
    "direction_id",
    "label",
    "license_plate",
    "stop_id",
    "current_stop_sequence",
    "current_status",
    "congestion_level",
    "occupancy_status",
];

/// The member with this name in snake case, or the same in camel case.
fn get<'a>(object: &'a Value, name: &str) -> &'a Value {
    let mut members = object.as_object().into_iter().flatten();
    members
        .find(|(key, _)| key.len() <= name.len() && plain(key) == plain(name))
        .map_or(&Value::Null, |it| it.1)
}

pub(super) fn flatten(entity: &Value, options: &Options) -> Option<Result<Flat, Fault>> {
    let keys = entity.as_object().filter(|keys| keys.len() <= 8 && keys.contains_key("id"))?;
    let is_known = |key: &String| {
        let key = plain(key);
        ["id", "isdeleted", "vehicle"].contains(&&*key) || OTHERS.iter().any(|(other, _)| key == other)
    };
    if !keys.keys().all(is_known) {
        return None;
    }
    let report = &entity["vehicle"];
    if get(entity, "is_deleted") == true {
        return Some(Ok(Flat::skipped("deleted entities")));
    }
    if !report.is_object() {
        let (_, what) = OTHERS
            .iter()
            .find(|(key, _)| keys.iter().any(|(it, value)| plain(it) == key && value.is_object()))?;
        return Some(Ok(Flat::skipped(what)));
    }
    if !report["position"].is_object() {
        return Some(Ok(Flat::skipped("vehicles with no position")));
    }
    let parts = [report, &report["position"], &report["trip"], &report["vehicle"]];
    let gather = |names: &[&str]| -> Object {
        let pairs =
            names.iter().map(|name| (name.to_string(), first(parts.map(|part| get(part, name))).clone()));
        pairs.filter(|(_, value)| !value.is_null()).collect()
    };
    let names = ["id", "label", "license_plate", "licensePlate"].map(|key| format!("vehicle.vehicle.{key}"));
    let mut flat = Flat::of("GTFS Realtime vehicle position")
        .pick(Field::Device, entity, &names.each_ref().map(String::as_str))
        .pick(Field::Lat, entity, &["vehicle.position.latitude"])
        .pick(Field::Lon, entity, &["vehicle.position.longitude"])
        .with(Field::Readings, "vehicle.position", gather(&READINGS))
        .with(Field::Attributes, "vehicle", Some(gather(&ATTRIBUTES)).filter(|it| !it.is_empty()));
    // Some encoders write zero for a field that is not set.
    if report["timestamp"] != 0 && report["timestamp"] != "0" {
        flat = flat.pick(Field::Time, entity, &["vehicle.timestamp"]);
    }
    if flat.get(Field::Device).is_none() {
        let text = "a vehicle has no id or label, so its entity's `id` names it, and that may change from poll to poll";
        options.note(["entity id", ""], text);
        flat = flat.or_else(Field::Device, "id", entity["id"].clone());
    }
    Some(Ok(flat))
}
