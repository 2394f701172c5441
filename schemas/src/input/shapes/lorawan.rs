//! What the uplinks of all LoRaWAN network servers share.

use serde_json::Value;

use super::Flat;
use super::payload::Payload;
use crate::Fault;
use crate::input::names::{Field, Role};
use crate::input::object::at;
use crate::input::{Options, evidence};

/// Adds the receptions in the list at this path.
pub(super) fn with_gateways(
    flat: Flat,
    path: &str,
    list: &Value,
    is_relayed: bool,
    options: &Options,
) -> Flat {
    if is_relayed {
        options.note(["relay", ""], "the gateways heard a relay and not the device, so they are no evidence");
        return flat;
    }
    let receipts = list.as_array().into_iter().flatten();
    let (named, nameless): (Vec<_>, Vec<_>) = receipts.cloned().partition(evidence::names_a_gateway);
    nameless.iter().for_each(|_| options.skipped("receptions that name no gateway"));
    flat.with(Field::Gateways, path, named)
}

/// Adds the decoded payload to what the server says. The device wrote it, so it can give a position
/// and readings, but never the sender, the time or evidence.
pub(super) fn with_payload(
    mut flat: Flat,
    path: &str,
    decoded: &Value,
    options: &Options,
) -> Result<Flat, Fault> {
    let payload = Payload::of(decoded, options);
    let is_mapped = options
        .map
        .iter()
        .any(|it| matches!(it.role, Role::Field(Field::Lat | Field::Lon | Field::Position)));
    // Where the user says how to read the position, it is no fault that we cannot.
    let claim = payload.claim(options).or_else(|fault| if is_mapped { Ok(None) } else { Err(fault) })?;
    if let Some((inner, claim)) = claim {
        let source = format!("{path}.{inner}");
        let source = source.trim_end_matches('.');
        flat = flat.with(Field::Lat, source, claim.lat).with(Field::Lon, source, claim.lon);
        flat = flat.with(Field::Accuracy, source, claim.accuracy_m);
    }
    let lists = payload
        .lists
        .into_iter()
        .map(|(name, list)| (Role::Attribute(name.as_str().into()), name.into(), list));
    flat.picked.extend(lists);
    Ok(flat.with(Field::Readings, path, payload.readings))
}

/// Notes an uplink that has bytes at `raw`, and nothing that a decoder made of them.
pub(super) fn note_undecoded(record: &Value, raw: &str, decoded: &Value, options: &Options) {
    if decoded.is_null() && at(record, raw).as_str().is_some_and(|bytes| !bytes.is_empty()) {
        let text = format_args!(
            "`{raw}` is not read; a payload decoder on the network server would give its readings"
        );
        options.note(["undecoded", raw], text);
    }
}
