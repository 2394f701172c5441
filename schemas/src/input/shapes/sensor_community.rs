//! Measurements in Sensor.Community's live feed.

use serde_json::{Value, json};

use super::Flat;
use crate::Fault;
use crate::input::Options;
use crate::input::names::Field;
use crate::input::number;
use crate::input::object::Object;

pub(super) fn flatten(record: &Value, options: &Options) -> Option<Result<Flat, Fault>> {
    let values = record["sensordatavalues"].as_array().filter(|_| record["sensor"].is_object())?;
    let mut readings = Object::new();
    for entry in values {
        let (name, value) = (entry["value_type"].as_str().unwrap_or("value_type"), &entry["value"]);
        match value.as_f64().or_else(|| number::small(value.as_str()?)) {
            Some(number) if !readings.contains_key(name) => {
                drop(readings.insert(name.to_owned(), number.into()))
            }
            _ => options.unread(name),
        }
    }
    let place = &record["location"];
    let attributes = json!({
        "sensor_type": record["sensor"]["sensor_type"]["name"],
        "location": place["id"],
        "indoor": place["indoor"],
        "exact_location": place["exact_location"],
    });
    let flat = Flat::of("Sensor.Community measurement")
        .pick(Field::Device, record, &["sensor.id"])
        .with(Field::Time, "timestamp (UTC)", record["timestamp"].clone())
        .pick(Field::Lat, record, &["location.latitude"])
        .pick(Field::Lon, record, &["location.longitude"])
        .with(Field::Readings, "sensordatavalues", readings)
        .with(Field::Attributes, "sensor, location", attributes);
    Some(Ok(flat))
}
