//! Entities of a GTFS Realtime feed, with their keys in any of the cases that encoders use.

use serde_json::Value;

use super::Flat;
use crate::Fault;
use crate::input::Options;
use crate::input::names::{Field, plain};
use crate::input::object::{Object, first};

/// Entities that are no vehicle's position, by their keys.
const OTHERS: [(&str, &str); 5] = [
    ("trip_update", "trip updates"),
    ("alert", "alerts"),
    ("shape", "shapes"),
    ("stop", "stops"),
    ("trip_modifications", "trip modifications"),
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

/// The member with this name in snake case, or the same in another case.
fn get<'a>(object: &'a Value, name: &str) -> &'a Value {
    let mut members = object.as_object().into_iter().flatten();
    members
        .find(|(key, _)| key.len() <= name.len() && plain(key) == plain(name))
        .map_or(&Value::Null, |it| it.1)
}

pub(super) fn flatten(entity: &Value, options: &Options) -> Option<Result<Flat, Fault>> {
    let keys = entity.as_object().filter(|keys| keys.len() <= 8)?;
    if keys.len() == 1 && get(get(entity, "header"), "gtfs_realtime_version").is_string() {
        return Some(Ok(Flat::skipped("feeds with no entities")));
    }
    let is_known = |key: &String| {
        let key = plain(key);
        ["id", "isdeleted", "vehicle"].contains(&&*key) || OTHERS.iter().any(|(other, _)| key == plain(other))
    };
    let is_nested = keys.values().any(Value::is_object) || keys.len() <= 2;
    if !is_nested || keys.keys().all(|key| !key.eq_ignore_ascii_case("id")) || !keys.keys().all(is_known) {
        return None;
    }
    let report = get(entity, "vehicle");
    let [position, trip, vehicle] = ["position", "trip", "vehicle"].map(|name| get(report, name));
    let skipped = match OTHERS.iter().find(|(key, _)| get(entity, key).is_object()) {
        _ if get(entity, "is_deleted") == true => Some("deleted entities"),
        _ if position.is_object() => None,
        Some((_, what)) => Some(*what),
        None if report.is_object() => Some("vehicles with no position"),
        None => return None,
    };
    if let Some(what) = skipped {
        return Some(Ok(Flat::skipped(what)));
    }
    let gather = |names: &[&str]| -> Object {
        let value = |name| first([report, position, trip, vehicle].map(|part| get(part, name))).clone();
        names
            .iter()
            .map(|name| (name.to_string(), value(name)))
            .filter(|(_, value)| !value.is_null())
            .collect()
    };
    // Some encoders write a zero or an empty text for a field that is not set.
    let set = |object, name| Some(get(object, name).clone()).filter(|it| *it != 0 && it != "0" && it != "");
    let mut flat = Flat::of("GTFS Realtime vehicle position")
        .with(Field::Device, "vehicle.vehicle.license_plate", set(vehicle, "license_plate"))
        .with(Field::Device, "vehicle.vehicle.label", set(vehicle, "label"))
        .with(Field::Device, "vehicle.vehicle.id", Some(get(vehicle, "id").clone()).filter(|id| id != ""))
        .with(Field::Time, "vehicle.timestamp", set(report, "timestamp"))
        .with(Field::Lat, "vehicle.position.latitude", get(position, "latitude").clone())
        .with(Field::Lon, "vehicle.position.longitude", get(position, "longitude").clone())
        .with(Field::Readings, "vehicle.position", gather(&READINGS))
        .with(Field::Attributes, "vehicle", Some(gather(&ATTRIBUTES)).filter(|it| !it.is_empty()));
    if flat.get(Field::Device).is_none() {
        let text = "a vehicle has no id or label, so its entity's `id` names it, and that may change from poll to poll";
        options.note(["entity id", ""], text);
        flat = flat.or_else(Field::Device, "id", get(entity, "id").clone());
    }
    Some(Ok(flat))
}
