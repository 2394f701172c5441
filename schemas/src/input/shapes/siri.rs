//! A `VehicleActivity` of SIRI-VM, from JSON or from XML.

use serde_json::Value;

use super::Flat;
use crate::Fault;
use crate::input::Options;
use crate::input::names::Field;
use crate::input::number;
use crate::input::object::{Object, first};

const READINGS: [&str; 2] = ["Bearing", "Velocity"];
const ATTRIBUTES: [&str; 7] =
    ["OperatorRef", "LineRef", "DirectionRef", "PublishedLineName", "DestinationRef", "Occupancy", "Delay"];
const FIELDS: [&str; 3] = ["VehicleRef", "VehicleLocation", "LocationRecordedAtTime"];
/// Operators number their vehicles each on their own.
const IDENTITY: (&str, &str) = (
    "MonitoredVehicleJourney.OperatorRef",
    "MonitoredVehicleJourney.OperatorRef+MonitoredVehicleJourney.VehicleRef",
);

pub(super) fn flatten(activity: &Value, options: &Options) -> Option<Result<Flat, Fault>> {
    let journey = activity["MonitoredVehicleJourney"].as_object()?;
    if !journey.contains_key("VehicleLocation") {
        return Some(Ok(Flat::skipped("journeys with no VehicleLocation")));
    }
    let (mut readings, mut attributes) = (Object::new(), Object::new());
    for (key, value) in journey {
        // Some JSON encoders put each text in an object, and in a list too.
        let value = first([&value["value"], &value[0]["value"], value]);
        let number = value.as_f64().or_else(|| number::small(value.as_str()?));
        match key.as_str() {
            name if READINGS.contains(&name) => readings.extend(number.map(|it| (key.clone(), it.into()))),
            name if ATTRIBUTES.contains(&name) => drop(attributes.insert(key.clone(), value.clone())),
            name if FIELDS.contains(&name) => {}
            name => options.unread(name),
        }
    }
    let flat = Flat { identity: Some(IDENTITY), ..Flat::of("SIRI-VM vehicle activity") }
        .pick(Field::Device, activity, &["MonitoredVehicleJourney.VehicleRef"])
        .pick(Field::Time, activity, &["MonitoredVehicleJourney.LocationRecordedAtTime", "RecordedAtTime"])
        .pick(Field::Lat, activity, &["MonitoredVehicleJourney.VehicleLocation.Latitude"])
        .pick(Field::Lon, activity, &["MonitoredVehicleJourney.VehicleLocation.Longitude"])
        .pick(Field::Accuracy, activity, &["MonitoredVehicleJourney.VehicleLocation.Precision"])
        .with(Field::Readings, "MonitoredVehicleJourney", readings)
        .with(Field::Attributes, "MonitoredVehicleJourney", Some(attributes).filter(|it| !it.is_empty()));
    Some(Ok(flat))
}
