//! Uplinks of the Helium Console, whose `id` is the device's and not the message's.

use serde_json::{Value, json};

use super::{Flat, lorawan};
use crate::Fault;
use crate::input::Options;
use crate::input::names::Field;
use crate::records::missing;

pub(super) fn flatten(record: &Value, options: &Options) -> Option<Result<Flat, Fault>> {
    if !record["hotspots"].is_array() || !record["dev_eui"].is_string() {
        return None;
    }
    if record["type"].as_str().is_some_and(|kind| kind != "uplink") {
        return Some(Err(missing("this Helium event is no uplink, but a join or another event")));
    }
    let attributes = json!({"name": record["name"], "f_cnt": record["fcnt"], "f_port": record["port"]});
    let flat = Flat::of("Helium uplink")
        .pick(Field::Id, record, &["uuid"])
        .pick(Field::Device, record, &["dev_eui"])
        .pick(Field::Time, record, &["reported_at", "hotspots.0.reported_at"])
        .with(Field::Attributes, "name, fcnt, port", attributes);
    let flat = lorawan::with_gateways(flat, "hotspots", &record["hotspots"], false, options);
    let decoded = &record["decoded"]["payload"];
    lorawan::note_undecoded(record, "payload", decoded, options);
    Some(lorawan::with_payload(flat, "decoded.payload", decoded, options))
}
