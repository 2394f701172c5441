//! Uplinks of The Things Stack v3: from a webhook, MQTT, the storage integration or the console.

use serde_json::{Value, json};

use super::{Flat, lorawan};
use crate::Fault;
use crate::input::Options;
use crate::input::names::Field;
use crate::input::object::first;
use crate::records::missing;

/// A device's name is unique only within its application.
const IDENTITY: (&str, &str) = (
    "end_device_ids.application_ids.application_id",
    "end_device_ids.application_ids.application_id+end_device_ids.device_id",
);

pub(super) fn flatten(record: &Value, options: &Options) -> Option<Result<Flat, Fault>> {
    let message = [record, &record["result"], &record["data"]]
        .into_iter()
        .find(|message| message["end_device_ids"].is_object())?;
    let uplink = &message["uplink_message"];
    if !uplink.is_object() {
        return Some(Err(missing(
            "this message of The Things Stack is no uplink, but a join or another event",
        )));
    }
    // The server leaves out a count of zero.
    let counts = json!({"f_cnt": first([&uplink["f_cnt"], &json!(0)]), "f_port": uplink["f_port"]});
    let flat = Flat { identity: Some(IDENTITY), ..Flat::of("The Things Stack uplink") }
        .pick(Field::Device, message, &["end_device_ids.device_id", "end_device_ids.dev_eui"])
        .pick(Field::Time, message, &["received_at", "uplink_message.received_at"])
        .pick(Field::Lat, message, &["uplink_message.locations.user.latitude"])
        .pick(Field::Lon, message, &["uplink_message.locations.user.longitude"])
        .with(Field::Attributes, "uplink_message", counts);
    let (receipts, decoded) = (&uplink["rx_metadata"], &uplink["decoded_payload"]);
    let is_relayed = receipts.as_array().into_iter().flatten().any(|receipt| receipt["relay"].is_object());
    let flat = lorawan::with_gateways(flat, "uplink_message.rx_metadata", receipts, is_relayed, options);
    lorawan::note_undecoded(message, "uplink_message.frm_payload", decoded, options);
    Some(lorawan::with_payload(flat, "uplink_message.decoded_payload", decoded, options))
}
