//! One record of the registry's log.

use geocert_schemas::{Registration, Timestamp};

use super::quarantine::Quarantine;

/// What is new of a device. `None` takes away what it had.
pub(super) enum Change {
    Entry(Option<Registration>),
    QuarantinedUntil(Option<Timestamp>),
}

/// The device and its change. A record that cannot be used changes nothing, and the log says so.
pub(super) fn read(time: Timestamp, key: &[u8], json: Option<&[u8]>) -> Option<(String, Change)> {
    let key = String::from_utf8_lossy(key);
    let read = match (key.strip_prefix(Registration::QUARANTINE_PREFIX), json) {
        (None, None) => Ok((key.to_string(), Change::Entry(None))),
        (None, Some(json)) => Registration::decode(json)
            .map(|entry| (entry.device.to_string(), Change::Entry(Some(entry))))
            .map_err(|fault| fault.detail),
        (Some(device), None) => Ok((device.to_owned(), Change::QuarantinedUntil(None))),
        (Some(_), Some(json)) => serde_json::from_slice(json)
            .map(|Quarantine { device, quarantined_until }| {
                (device, Change::QuarantinedUntil(Some(quarantined_until)))
            })
            .map_err(|cause| cause.to_string()),
    };
    read.inspect_err(|cause| {
        tracing::warn!("the registry's change of {key:?} at {time} is passed over: {cause:?}")
    })
    .ok()
}
