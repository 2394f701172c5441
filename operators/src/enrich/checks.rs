//! What makes a notification unusable, whatever the settings.

use geocert_schemas::input::is_placeholder;
use geocert_schemas::limits::{MAX_GATEWAYS, MAX_NAME_BYTES, MAX_NEIGHBORS, MAX_READINGS};
use geocert_schemas::{Fault, FaultKind, Notification, Position, Reading};

pub(super) fn check_sizes(notification: &Notification) -> Result<(), Fault> {
    let Notification { device, id, neighbors, poll, gateways, readings, .. } = notification;
    if device.is_empty() {
        return Err(Fault::new(FaultKind::MissingField, "`device` is empty"));
    }
    for (list, entries, limit) in [
        ("neighbors", neighbors.as_ref().map_or(0, Vec::len), MAX_NEIGHBORS),
        ("poll", poll.len(), MAX_NEIGHBORS),
        ("gateways", gateways.len(), MAX_GATEWAYS),
        ("readings", readings.iter().len(), MAX_READINGS),
    ] {
        if entries > limit {
            return Err(Fault::new(
                FaultKind::ListTooLong,
                format!("`{list}` has {entries} entries; the limit is {limit}"),
            ));
        }
    }
    let names = [("`device`", device.as_str()), ("`id`", id.as_deref().unwrap_or(""))].into_iter();
    let mut names = names.chain(readings.iter().map(|(name, _)| ("a reading's name", name)));
    if let Some((what, name)) = names.find(|(_, name)| name.len() > MAX_NAME_BYTES) {
        return Err(Fault::new(
            FaultKind::Oversized,
            format!("{what} is {} bytes long; the limit is {MAX_NAME_BYTES}", name.len()),
        ));
    }
    match readings.iter().find(|(_, value)| matches!(value, Reading::Number(number) if !number.is_finite())) {
        Some((name, _)) => {
            Err(Fault::new(FaultKind::Malformed, format!("reading `{name}` is not a finite number")))
        }
        None => Ok(()),
    }
}

pub(super) fn claimed_position(notification: &Notification) -> Result<Option<Position>, Fault> {
    match (notification.lat, notification.lon) {
        (Some(lat), Some(lon)) => usable(Position { lat, lon }).map(Some),
        (None, None) => Ok(None),
        _ => Err(Fault::new(FaultKind::MissingField, "it has only one of `lat` and `lon`")),
    }
}

#[inline]
pub(super) fn signal(rssi: Option<f32>) -> Option<f32> {
    rssi.filter(|&rssi| rssi.is_finite() && !is_placeholder(rssi.into()))
}

pub(super) fn usable(position: Position) -> Result<Position, Fault> {
    let Position { lat, lon } = position;
    if !position.is_on_earth() {
        return Err(Fault::new(
            FaultKind::ImpossiblePosition,
            format!("lat {lat:?}, lon {lon:?} is outside ±90, ±180"),
        ));
    }
    if lat == 0.0 && lon == 0.0 {
        return Err(Fault::new(FaultKind::ZeroPosition, "0, 0 is what a GPS without a fix reports"));
    }
    Ok(position)
}
