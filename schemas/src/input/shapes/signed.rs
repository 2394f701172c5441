//! The notification in a compact JWS.

use serde_json::Value;

use super::flat::Flat;
use super::outer::Outer;
use crate::input::json::native;
use crate::input::{Options, jws};
use crate::records::malformed;
use crate::{Fault, Notification, Signed};

/// No flag and no wrapper adds to a payload or changes its meaning: it must say itself who, when and where.
pub(super) fn read(record: &[u8]) -> Result<Notification, Fault> {
    let ((token, payload), options) = (jws::open(record)?, &Options::default());
    let read = native::scan(&payload, options).map_or_else(|| read_slowly(&payload, options), Ok);
    let mut notification = read.map_err(|Fault { kind, detail }| {
        // The advice after the cause names flags.
        let cause = detail.split("; give ").next().unwrap_or_default();
        Fault::new(kind, format_args!("in the payload of the JWS, {cause}"))
    })?;
    notification.signed = Some(Box::new(Signed { token: token.into(), device: notification.device.clone() }));
    Ok(notification)
}

fn read_slowly(payload: &[u8], options: &Options) -> Result<Notification, Fault> {
    let not_json = |cause: &dyn std::fmt::Display| malformed(format_args!("the JSON is not valid: {cause}"));
    let json = str::from_utf8(payload).map_err(|cause| not_json(&cause))?;
    match serde_json::from_str(json).map_err(|cause| not_json(&cause))? {
        value @ Value::Object(_) => Flat::by_keys(json, &value, &Outer::default(), options),
        _ => Err(malformed("there must be one notification, as a JSON object")),
    }
}
