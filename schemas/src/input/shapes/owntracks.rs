//! OwnTracks messages.

use serde_json::Value;

use super::Flat;
use crate::Fault;
use crate::input::Options;
use crate::input::names::Field;
use crate::input::object::Object;
use crate::records::missing;

/// Battery, altitude, speed, course and pressure.
const READINGS: [&str; 5] = ["batt", "alt", "vel", "cog", "p"];
const FIELDS: [&str; 9] = ["_type", "tst", "lat", "lon", "acc", "tid", "topic", "username", "device"];

pub(super) fn flatten(record: &Value, options: &Options) -> Option<Result<Flat, Fault>> {
    // The Recorder's API adds `device`, which is only half of the name.
    let is_native =
        record.get("device").is_some() && record.get("username").or(record.get("topic")).is_none();
    let kind = record["_type"]
        .as_str()
        .filter(|_| !is_native && (record.get("device").is_none() || record.get("tst").is_some()))?;
    if kind != "location" && kind != "transition" {
        let is_owntracks = record.get("tst").is_some() || record.get("lat").is_none();
        return is_owntracks
            .then(|| Err(missing(format_args!("an OwnTracks `{kind:.30}` message reports no location"))));
    }
    let is_unread = |key: &&String| !FIELDS.contains(&key.as_str()) && !READINGS.contains(&key.as_str());
    record.as_object()?.keys().filter(is_unread).for_each(|key| options.unread(key));
    // Phones write -1 for a speed or a course that they do not know.
    let is_known = |name: &&str| record[name].is_number() && (*name == "alt" || record[name] != -1);
    let readings: Object =
        READINGS.into_iter().filter(is_known).map(|name| (name.to_owned(), record[name].clone())).collect();
    // The tracker id has two letters, so the topic's `user/device` tells more phones apart.
    let from_topic =
        record["topic"].as_str().map(|topic| topic.split('/').skip(1).take(2).collect::<Vec<_>>().join("/"));
    let from_recorder = record["username"].as_str().zip(record["device"].as_str());
    let flat = Flat::of("OwnTracks message")
        .pick(Field::Time, record, &["tst"])
        .pick(Field::Lat, record, &["lat"])
        .pick(Field::Lon, record, &["lon"])
        .pick(Field::Accuracy, record, &["acc"])
        .with(Field::Readings, "batt, alt, vel, cog, p", readings)
        .or_else(Field::Device, "topic", from_topic.filter(|device| !device.is_empty()).into())
        .or_else(
            Field::Device,
            "username+device",
            from_recorder.map(|(user, phone)| format!("{user}/{phone}")).into(),
        )
        .or_else(Field::Device, "tid", record["tid"].clone());
    Some(Ok(flat))
}
