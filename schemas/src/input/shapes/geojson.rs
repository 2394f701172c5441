//! GeoJSON features, among them NoiseCapture's and those that an NGSI-LD broker gives.

use serde_json::Value;

use super::{Flat, ngsi};
use crate::Fault;
use crate::input::Options;
use crate::input::names::Field;
use crate::input::object::Object;
use crate::records::missing;

pub(super) fn flatten(record: &Value, _: &Options) -> Option<Result<Flat, Fault>> {
    if record["type"] != "Feature" && !(record["geometry"].is_object() && record["properties"].is_object()) {
        return None;
    }
    let mut fields = record["properties"].as_object().cloned().unwrap_or_default();
    let (id, geometry) = (&record["id"], &record["geometry"]);
    if id.as_str().is_some_and(|id| id.starts_with("urn:ngsi-ld:")) || geometry["type"] == "GeoProperty" {
        fields.entry("location").or_insert_with(|| geometry.clone());
        return Some(Ok(ngsi::entity(id, &fields)));
    }
    let is = |key: &str, wanted| Field::named(key).is_some_and(|(field, _)| field == wanted);
    if !geometry.is_null() {
        // The geometry is the position, whatever copies of it the properties hold.
        fields.retain(|key, _| !is(key, Field::Lat) && !is(key, Field::Lon));
        fields.insert("position".to_owned(), geometry.clone());
    } else if !fields.keys().any(|key| is(key, Field::Lat) || is(key, Field::Gateways)) {
        return Some(Err(missing("the feature has no geometry")));
    }
    if fields.contains_key("leq_utc") {
        tidy_noisecapture(&mut fields);
    }
    // The feature's id is the notification's where the properties name the device, and else the device's.
    if fields.iter().any(|(key, device)| is(key, Field::Device) && device != id) {
        fields.entry("id").or_insert_with(|| id.clone());
    }
    Some(Ok(Flat { fields, ..Flat::of("GeoJSON feature") }.or_else(Field::Device, "id", id.clone())))
}

fn tidy_noisecapture(fields: &mut Object) {
    let time = fields.shift_remove("leq_utc");
    fields.retain(|key, _| !["leq_id", "location_utc", "marker-color"].contains(&key.as_str()));
    fields.insert("time".to_owned(), time.into());
}
