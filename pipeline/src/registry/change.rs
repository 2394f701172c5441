//! One record of the registry's log.

use std::borrow::Cow;

use geocert_schemas::{Registration, Timestamp};

/// The device and its new entry. A record that cannot be used changes nothing, and the log says so.
pub(super) fn read<'a>(
    time: Timestamp,
    key: &'a [u8],
    json: Option<&[u8]>,
) -> Option<(Cow<'a, str>, Option<Registration>)> {
    let key = String::from_utf8_lossy(key);
    match json.map(Registration::decode) {
        None => Some((key, None)),
        Some(Ok(entry)) => Some((entry.device.to_string().into(), Some(entry))),
        Some(Err(fault)) => {
            tracing::warn!("the registry's change of {key:?} at {time} is passed over: {:?}", fault.detail);
            None
        }
    }
}
