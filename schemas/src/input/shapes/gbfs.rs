//! Vehicles in GBFS's `free_bike_status` (versions 1 and 2) and `vehicle_status` (version 3).

use serde_json::Value;

use super::Flat;
use crate::Fault;
use crate::input::Options;
use crate::input::names::Field;
use crate::records::missing;

pub(super) fn flatten(record: &Value, _: &Options) -> Option<Result<Flat, Fault>> {
    let data = &record["data"];
    let lists_feeds = data["feeds"].is_array()
        || data.as_object().is_some_and(|it| it.values().any(|it| it["feeds"].is_array()));
    if !record["last_updated"].is_null() && (lists_feeds || data["stations"][0]["is_renting"].is_boolean()) {
        return Some(Err(missing(
            "this GBFS file has no positions; its `free_bike_status` or `vehicle_status` has",
        )));
    }
    let mut fields = record.as_object().filter(|fields| fields.contains_key("is_reserved"))?.clone();
    // Its `station_id` would otherwise pass for the device.
    let key = ["vehicle_id", "bike_id"]
        .into_iter()
        .find(|key| fields.contains_key(*key) && !fields.contains_key("device"))?;
    if record["lat"].is_null() && !record["station_id"].is_null() {
        return Some(Ok(Flat::skipped("vehicles at a station, which give no position")));
    }
    let device = fields.shift_remove(key);
    Some(Ok(Flat { fields, ..Flat::of("GBFS vehicle") }.with(Field::Device, key, device)))
}
