//! The position that a record claims, with what stands beside it.

use serde_json::Value;

use super::beside::Beside;
use super::degrees::{Degrees, Hemisphere};
use super::given::{Given, Named, Values};
use super::names::{Field, Role, last_key, plain};
use super::object::{Members, Object};
use super::place::{self, Place};
use super::{Coordinates, Options};
use crate::records::ambiguous;
use crate::{Fault, Position};

#[derive(Default)]
pub(super) struct Claim {
    pub lat: Option<f64>,
    pub lon: Option<f64>,
    pub accuracy_m: Option<f64>,
    /// The column that says that the fix failed. Then there is no position.
    pub failed_by: Option<String>,
    /// What else the position's own object holds.
    pub rest: Object,
}

pub(super) fn read(values: Values<'_>, options: &Options) -> Result<Claim, Fault> {
    if let Some(flag) = values.0.iter().find(|it| denies_fix(it)) {
        return Ok(Claim { failed_by: Some(flag.name.to_owned()), ..Claim::default() });
    }
    let mut claim = match values.field(Field::Position) {
        Some(position) => whole(position, options)?,
        None => pair(values, options)?,
    };
    let beside = || values.beside(Beside::Accuracy).find(|it| it.given.number("").is_ok());
    if let Some(accuracy) =
        values.field(Field::Accuracy).filter(|it| it.given.flag().is_none()).or_else(beside)
    {
        claim.accuracy_m = Some(accuracy.given.number("accuracy_m")? * accuracy.metres());
    }
    Ok(claim)
}

pub(super) fn denies_fix(value: &Named<'_>) -> bool {
    let Role::Beside(beside @ (Beside::HasFix | Beside::LacksFix)) = value.role else { return false };
    let text = value.given.flag().map(|flag| flag.to_string().into()).or_else(|| value.given.text());
    text.is_some_and(|text| beside.denies_fix(&plain(value.name), &text))
}

fn whole(position: Named<'_>, options: &Options) -> Result<Claim, Fault> {
    let place = match position.given {
        Given::Cell(text) if !text.starts_with('{') => place::from_text(text)?,
        given => match &*given.nested("position")? {
            // As ArcGIS writes a point.
            value if position.name == "geometry" && value["x"].is_number() => {
                return Ok(Claim { lat: value["y"].as_f64(), lon: value["x"].as_f64(), ..Claim::default() });
            }
            value @ Value::Object(object) if !is_geojson(value) => {
                return inside(position.name, object, options);
            }
            value => place::from_json(value)?,
        },
    };
    let Position { lat, lon } = ordered(place, position.name, options)?;
    let scaled = |number: f64| Some(number / options.divisor(Field::Position).unwrap_or(1.0));
    Ok(Claim { lat: scaled(lat), lon: scaled(lon), ..Claim::default() })
}

fn is_geojson(value: &Value) -> bool {
    value.get("coordinates").is_some_and(|coordinates| !coordinates.is_object())
}

/// An object that holds the position, and perhaps its accuracy and more.
fn inside(name: &str, object: &Object, options: &Options) -> Result<Claim, Fault> {
    let members = Members::of(object);
    let roles = members.roles();
    let values = members.named(&roles);
    let mut claim = read(Values(&values), options)?;
    if claim.failed_by.is_none() && claim.lat.or(claim.lon).is_none() {
        return Err(place::no_position(&Value::Object(object.clone()).to_string()));
    }
    for value in &values {
        match value.role {
            Role::Field(field @ (Field::Lat | Field::Lon | Field::Position | Field::Accuracy)) => {
                if *field == Field::Accuracy {
                    options.source(field.name(), &format!("{name}.{}", value.name));
                }
            }
            _ => drop(claim.rest.insert(value.name.to_owned(), value.given.to_json())),
        }
    }
    Ok(claim)
}

/// Decides which of two bare numbers is which, by the name of their key where that tells.
fn ordered(place: Place, name: &str, options: &Options) -> Result<Position, Fault> {
    let key = plain(last_key(name));
    let (lat_at, lon_at) = (key.find("lat"), key.find("lon").or(key.find("lng")));
    let says_lat_first = lat_at.zip(lon_at).map(|(lat, lon)| lat < lon);
    let is_lat_first = match (place, says_lat_first) {
        (Place::Known(position), _) => return Ok(position),
        // The flag swaps what the usual order gives, so it must not undo the key's word.
        (Place::Listed(_), _) if options.coordinates == Some(Coordinates::Swapped) => false,
        (Place::Written(_), _) if options.coordinates == Some(Coordinates::Swapped) => true,
        (_, Some(is_lat_first)) => is_lat_first,
        (Place::Written(_), None) => true,
        (Place::Listed(_), None) if options.coordinates.is_some() => false,
        (Place::Listed([first, second]), None) if key == "gps" && first.abs() <= 90.0 && first != second => {
            if second.abs() <= 90.0 {
                return Err(ambiguous(format_args!(
                    "`{name:.60}` does not say which of {first} and {second} is the latitude; \
                     give --coordinates swapped if it is the first, or --coordinates as-written"
                )));
            }
            true
        }
        (Place::Listed(_), None) => {
            if key != "coordinates" && key != "geometry" {
                let text =
                    "is read as longitude, then latitude; --coordinates swapped reads it the other way";
                options.note(["pair", name], format_args!("`{name:.60}` {text}"));
            }
            false
        }
    };
    let (Place::Listed([first, second]) | Place::Written([first, second])) = place else { unreachable!() };
    Ok(if is_lat_first { Position { lat: first, lon: second } } else { Position { lat: second, lon: first } })
}

fn pair(values: Values<'_>, options: &Options) -> Result<Claim, Fault> {
    let [lat, lon] = [Field::Lat, Field::Lon].map(|field| coordinate(values, field, options));
    let (mut lat, mut lon) = (lat?, lon?);
    // Loggers that write a hemisphere often keep NMEA's `ddmm.mmmm` too.
    if let (Some(north), Some(east)) = (lat, lon)
        && north.hemisphere.and(east.hemisphere).is_some()
        && (north.number.abs() > 100.0 || east.number.abs() > 200.0)
        && let unpacked @ (Some(_), Some(_)) = (north.unpacked(), east.unpacked())
    {
        options.note(["ddmm", ""], "coordinates are read as degrees and minutes, ddmm.mmmm");
        (lat, lon) = unpacked;
    }
    Ok(Claim { lat: lat.map(Degrees::signed), lon: lon.map(Degrees::signed), ..Claim::default() })
}

fn coordinate(values: Values<'_>, field: Field, options: &Options) -> Result<Option<Degrees>, Fault> {
    let Some(column @ Named { name, given, .. }) = values.field(field) else { return Ok(None) };
    let mut degrees = match given {
        Given::Json(Value::Number(number)) => {
            number.as_f64().map(|number| Degrees { number, hemisphere: None })
        }
        _ => given.text().and_then(|text| Degrees::parse(&text)),
    }
    .ok_or_else(|| given.wrong(field.name(), "a number"))?;
    let is_latitude = (field == Field::Lat) != (options.coordinates == Some(Coordinates::Swapped));
    let is_own = |hemisphere: &Hemisphere| hemisphere.is_of_latitude() == is_latitude;
    if degrees.hemisphere.is_some_and(|hemisphere| !is_own(&hemisphere)) {
        return Err(ambiguous(format_args!(
            "`{name:.60}` has the hemisphere of the other coordinate; if the two are swapped, give --coordinates swapped"
        )));
    }
    let beside = values.beside(Beside::Hemisphere).filter_map(|it| Hemisphere::parse(&it.given.text()?));
    degrees.hemisphere = degrees.hemisphere.or_else(|| beside.chain(column.hemisphere()).find(is_own));
    let stated = options.divisor(field).or(options.divisor(Field::Position));
    let in_name = || (degrees.number.fract() == 0.0).then(|| column.scale().divisor(degrees.number))?;
    degrees.number /= stated.or_else(in_name).unwrap_or(1.0);
    Ok(Some(degrees))
}
