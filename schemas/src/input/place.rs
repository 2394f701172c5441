//! Positions written as one value.

use serde_json::Value;

use super::degrees::{Degrees, Hemisphere};
use super::number;
use crate::records::malformed;
use crate::{Fault, Position};

const MAX_PAIR_BYTES: usize = 100;
const SEPARATORS: [&str; 4] = [";", ", ", " ", ","];

/// A position, and whether its spelling told which number is which.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Place {
    Known(Position),
    /// Two numbers in a list, in their order.
    Listed([f64; 2]),
    /// Two numbers in text.
    Written([f64; 2]),
}

/// A GeoJSON point, a list of two numbers, or text.
pub(super) fn from_json(value: &Value) -> Result<Place, Fault> {
    let coordinate = |value: &Value| value.as_f64().or_else(|| number::small(value.as_str()?));
    let place = match (value, value.get("coordinates"), value["type"].as_str()) {
        (Value::String(text), ..) => return from_text(text),
        (Value::Array(pair), ..) if (2..=4).contains(&pair.len()) => coordinate(&pair[0])
            .zip(coordinate(&pair[1]))
            .map(|(first, second)| Place::Listed([first, second])),
        (_, Some(pair), None | Some("Point")) => Some(match from_json(pair)? {
            Place::Listed([lon, lat]) | Place::Written([lat, lon]) => Place::Known(Position { lat, lon }),
            known => known,
        }),
        (_, Some(_), Some(kind)) => {
            return Err(malformed(format_args!("its geometry is a {kind:.30}, not a Point")));
        }
        _ => None,
    };
    place.ok_or_else(|| no_position(&value.to_string()))
}

/// Two coordinates, a point in WKT or in hexadecimal WKB, or JSON. An address may stand before it.
pub(super) fn from_text(text: &str) -> Result<Place, Fault> {
    let text = text.trim();
    if text.starts_with(['{', '[']) {
        return from_json(&serde_json::from_str(text).map_err(|_| no_position(text))?);
    }
    let known = || well_known_text(text).or_else(|| well_known_binary(text)).map(Place::Known);
    let after_address = || numbers(text.strip_suffix(')')?.rsplit_once('(')?.1.split_once(',')?);
    let bare = text.strip_prefix("geo:").unwrap_or(text).trim_matches(['(', ')']);
    let written = SEPARATORS.iter().find_map(|between| bare.split_once(between)).and_then(numbers);
    written
        .or_else(known)
        .or_else(after_address)
        .or_else(|| in_degrees(bare))
        .ok_or_else(|| no_position(text))
}

fn numbers((first, second): (&str, &str)) -> Option<Place> {
    Some(Place::Written([number::small(first)?, number::small(second)?]))
}

fn well_known_text(text: &str) -> Option<Position> {
    let upper = text.to_ascii_uppercase();
    let (before, point) = upper.strip_prefix("SRID=4326;").unwrap_or(&upper).rsplit_once("POINT")?;
    let mut numbers = point.trim_matches([' ', 'Z', '(', ')']).split_whitespace().map(number::small);
    let position = Position { lon: numbers.next()??, lat: numbers.next()?? };
    (before.is_empty() || before.ends_with(char::is_whitespace)).then_some(position)
}

/// As PostGIS exports a point, and GeoParquet stores one.
fn well_known_binary(hex: &str) -> Option<Position> {
    const HAS_SRID: u64 = 0x2000_0000;
    let is_little_endian = hex.starts_with("01");
    let field = |start: usize, bytes: usize| {
        let number = u64::from_str_radix(hex.get(2 * start..2 * (start + bytes))?, 16).ok()?;
        Some(if is_little_endian { number.swap_bytes() >> (64 - 8 * bytes) } else { number })
    };
    let kind = field(1, 4).filter(|kind| (kind & 0xffff) % 1000 == 1)?;
    let start = if kind & HAS_SRID == 0 { 5 } else { field(5, 4).filter(|&srid| srid == 4326).map(|_| 9)? };
    let coordinate = |start| field(start, 8).map(f64::from_bits).filter(|number| number.is_finite());
    Some(Position { lon: coordinate(start)?, lat: coordinate(start + 8)? })
}

/// `48°12'N 16°22'E`. Spaces may stand within a coordinate too, so each is tried as the border.
fn in_degrees(text: &str) -> Option<Place> {
    let halves = |(at, border): (usize, &str)| {
        let (first, second) = (&text[..at], &text[at + border.len()..]);
        let [one, other] = [Degrees::parse(first.trim_end_matches(','))?, Degrees::parse(second)?];
        let (a, b) = (one.signed(), other.signed());
        match [one, other].map(|it| it.hemisphere.map(Hemisphere::is_of_latitude)) {
            [Some(true), Some(false)] => Some(Place::Known(Position { lat: a, lon: b })),
            [Some(false), Some(true)] => Some(Place::Known(Position { lat: b, lon: a })),
            [None, None] if first.contains('°') && second.contains('°') => {
                let is_whole = second.trim_start().split('°').next()?.trim().parse::<f64>().is_ok();
                is_whole.then_some(Place::Written([a, b]))
            }
            _ => None,
        }
    };
    text.match_indices([' ', ',', ';', '/']).take_while(|_| text.len() <= MAX_PAIR_BYTES).find_map(halves)
}

pub(super) fn no_position(text: &str) -> Fault {
    malformed(format_args!("`{text:.60}` is no position"))
}
