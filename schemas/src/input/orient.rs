//! Coordinates that have changed places, are scaled, or stand for no position.

use super::{Coordinates, Options, placeholders};
use crate::records::ambiguous;
use crate::{Fault, FaultKind, Notification, Position};

/// A position looks swapped if it is further than this from the city, and would be in it the other way round.
const FAR_M: f64 = 300_000.0;
const IN_CITY_M: f64 = 50_000.0;

/// Swaps the claimed coordinates if the user says so, and rejects them if they only look swapped.
#[inline]
pub(super) fn orient(
    notification: &mut Notification,
    stated: Option<Coordinates>,
    options: &Options,
) -> Result<(), Fault> {
    if stated == Some(Coordinates::Swapped) {
        std::mem::swap(&mut notification.lat, &mut notification.lon);
    }
    let Some(written @ Position { lat, lon }) = notification.position() else { return Ok(()) };
    if !written.is_on_earth() {
        let position = bring_to_earth(written, stated, options)?;
        (notification.lat, notification.lon) = (Some(position.lat), Some(position.lon));
        return Ok(());
    }
    let swapped = Position { lat: lon, lon: lat };
    if let Some(city) = options.near.filter(|city| stated.is_none() && (city.lat - swapped.lat).abs() < 1.0)
        && city.distance_m(swapped) < IN_CITY_M
        && city.distance_m(written) > FAR_M
    {
        return Err(ambiguous(format_args!(
            "lat {lat}, lon {lon} is far from the configured area, but in it if swapped; \
             give --coordinates swapped or --coordinates as-written"
        )));
    }
    Ok(())
}

/// The position in degrees, or why there is none. What has no known cause is left to the enrich stage.
#[cold]
fn bring_to_earth(
    written: Position,
    stated: Option<Coordinates>,
    options: &Options,
) -> Result<Position, Fault> {
    let Position { lat, lon } = written;
    let scaled = |divisor: f64| Position { lat: lat / divisor, lon: lon / divisor };
    let is_only_in_e7 = lat.fract() == 0.0 && lon.fract() == 0.0 && !scaled(1e6).is_on_earth();
    let cause = if placeholders::is_no_position(written) {
        "is what a device sends for no position"
    } else if is_only_in_e7
        && scaled(1e7).is_on_earth()
        && options.near.is_none_or(|city| city.distance_m(scaled(1e7)) < FAR_M)
    {
        let text = "coordinates are read as degrees times 10^7; --map lat=COLUMN/DIVISOR gives another scale";
        options.note(["e7", ""], text);
        return Ok(scaled(1e7));
    } else if stated.is_none() && (Position { lat: lon, lon: lat }).is_on_earth() {
        "has its latitude outside ±90; if the two are swapped, give --coordinates swapped"
    } else if lat.abs().max(lon.abs()) > 1e4 && scaled(1e8).is_on_earth() {
        "is not in degrees; for scaled degrees give --map lat=COLUMN/1e6 and the same for lon, \
         and convert the metres of a map projection to WGS 84 first"
    } else {
        return Ok(written);
    };
    Err(Fault::new(FaultKind::ImpossiblePosition, format_args!("lat {lat:?}, lon {lon:?} {cause}")))
}
