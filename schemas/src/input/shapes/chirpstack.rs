//! Uplinks of ChirpStack v3 and v4.

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde_json::{Value, json};

use super::{Flat, lorawan};
use crate::Fault;
use crate::input::Options;
use crate::input::names::Field;
use crate::input::object::first;
use crate::records::missing;

pub(super) fn flatten(record: &Value, options: &Options) -> Option<Result<Flat, Fault>> {
    let (info, has) =
        (&record["deviceInfo"], |keys: &[&str]| keys.iter().any(|key| record.get(key).is_some()));
    let is_v3 = record["devEUI"].is_string() && has(&["rxInfo", "txInfo", "applicationID"]);
    if !is_v3 && !info["devEui"].is_string() {
        return None;
    }
    // A join of version 3 has receptions too.
    let is_join = is_v3 && has(&["devAddr"]) && !has(&["fCnt", "fPort", "data", "object", "objectJSON"]);
    if is_join || !has(&["rxInfo", "fCnt"]) || (has(&["acknowledged", "error"]) && !has(&["rxInfo"])) {
        return Some(Err(missing("this ChirpStack event is no uplink, but a join or another event")));
    }
    let mut receipts = record["rxInfo"].clone();
    for receipt in receipts.as_array_mut().into_iter().flatten().filter_map(Value::as_object_mut) {
        receipt
            .iter_mut()
            .filter(|(key, _)| key.eq_ignore_ascii_case("gatewayId"))
            .for_each(|(_, id)| *id = in_hex(id));
    }
    // Version 3 may give no time of its own, so archives add theirs and gateways with a clock have one.
    let heard = receipts
        .as_array()
        .into_iter()
        .flatten()
        .flat_map(|it| ["time", "gwTime", "nsTime"].map(|key| &it[key]));
    let attributes = json!({
        "name": first([&info["deviceName"], &record["deviceName"]]),
        "f_cnt": first([&record["fCnt"], &json!(0)]),
        "f_port": record["fPort"],
    });
    let (eui, path) =
        if is_v3 { (&record["devEUI"], "devEUI") } else { (&info["devEui"], "deviceInfo.devEui") };
    let flat = Flat::of("ChirpStack uplink")
        .pick(Field::Id, record, &["deduplicationId"])
        .with(Field::Device, path, in_hex(eui))
        .with(Field::Time, "rxInfo.time", first(heard).clone())
        .pick(Field::Time, record, &["time", "publishedAt", "_date", "_timestamp"])
        .with(Field::Attributes, "deviceName, fCnt, fPort", attributes);
    let flat = lorawan::with_gateways(flat, "rxInfo", &receipts, record["relayRxInfo"].is_object(), options);
    let as_text =
        record["objectJSON"].as_str().and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default();
    let decoded = first([&record["object"], &as_text]);
    lorawan::note_undecoded(record, "data", decoded, options);
    Some(lorawan::with_payload(flat, "object", decoded, options))
}

/// One of version 3's two JSON encodings writes an EUI's eight bytes in Base64.
fn in_hex(eui: &Value) -> Value {
    let bytes = eui.as_str().and_then(|text| <[u8; 8]>::try_from(BASE64.decode(text).ok()?).ok());
    bytes.map_or_else(|| eui.clone(), |bytes| format!("{:016x}", u64::from_be_bytes(bytes)).into())
}
