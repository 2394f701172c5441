//! The lists of neighbours, gateways and poll replies.

use serde_json::Value;

use super::given::Given;
use super::object::{at, first};
use crate::records::malformed;
use crate::{Fault, GatewayReception, Neighbor, PollReply};

// Where network servers and mappers put a gateway's name, its signal and its place.
const GATEWAY_IDS: [&str; 10] = [
    "id",
    // Every gateway that is reached through Packet Broker has the same id, and its own stands apart.
    "packet_broker.forwarder_gateway_id",
    "gateway_ids.gateway_id",
    "gatewayId",
    "gatewayID",
    "gateway_id",
    "gtw_id",
    "gweui",
    "gwaddr",
    "name",
];
const SIGNALS: [&str; 2] = ["rssi", "channel_rssi"];
const LATITUDES: [&str; 4] = ["lat", "latitude", "location.latitude", "metadata.gateway_lat"];
const LONGITUDES: [&str; 6] =
    ["lon", "long", "lng", "longitude", "location.longitude", "metadata.gateway_long"];

pub(super) fn list<T>(
    given: Option<Given<'_>>,
    field: &str,
    entry: fn(&Value) -> Result<T, Fault>,
) -> Result<Option<Vec<T>>, Fault> {
    let Some(given) = given else { return Ok(None) };
    let nested = given.nested(field)?;
    let entries = nested.as_array().ok_or_else(|| given.wrong(field, "a list"))?;
    let entries: Result<_, Fault> = entries.iter().map(entry).collect();
    entries.map(Some).map_err(|fault| Fault::new(fault.kind, format_args!("in `{field}`, {fault}")))
}

/// The value at the first of these paths that has one.
fn member<'a>(entry: &'a Value, paths: &[&str]) -> Option<Given<'a>> {
    Some(first(paths.iter().map(|path| at(entry, path)))).filter(|value| !value.is_null()).map(Given::Json)
}

fn required<'a>(entry: &'a Value, paths: &[&str]) -> Result<Given<'a>, Fault> {
    member(entry, paths)
        .ok_or_else(|| malformed(format_args!("each entry must be an object with `{}`", paths[0])))
}

fn optional_number(entry: &Value, paths: &[&str]) -> Result<Option<f64>, Fault> {
    let given = member(entry, paths).filter(|given| !matches!(given, Given::Json(text) if *text == ""));
    given.map(|given| given.number(paths[0])).transpose()
}

pub(super) fn neighbor(entry: &Value) -> Result<Neighbor, Fault> {
    Ok(Neighbor {
        device: required(entry, &["device"])?.name("device")?,
        rssi: optional_number(entry, &["rssi"])?.map(|dbm| dbm as f32),
        nonce: member(entry, &["nonce"]).map(Given::nonce).transpose()?,
    })
}

/// The location in it is the gateway's, never the device's.
pub(super) fn gateway(entry: &Value) -> Result<GatewayReception, Fault> {
    Ok(GatewayReception {
        id: required(entry, &GATEWAY_IDS)?.name("id")?,
        rssi: optional_number(entry, &SIGNALS)?.map(|dbm| dbm as f32),
        lat: optional_number(entry, &LATITUDES)?,
        lon: optional_number(entry, &LONGITUDES)?,
    })
}

pub(super) fn names_a_gateway(entry: &Value) -> bool {
    member(entry, &GATEWAY_IDS).is_some()
}

pub(super) fn poll_reply(entry: &Value) -> Result<PollReply, Fault> {
    Ok(PollReply {
        device: required(entry, &["device"])?.name("device")?,
        lat: required(entry, &["lat"])?.number("lat")?,
        lon: required(entry, &["lon"])?.number("lon")?,
    })
}
