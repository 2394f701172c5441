//! Values that stand for no value, and numbers that were sent as text.

use super::names::words;
use super::number;
use crate::{Name, Position, Reading, Readings};

/// What loggers write for a missing value: nines, and the ends of 16 and 32 bits.
const NUMBERS: [f64; 23] = [
    -999.0,
    -999.9,
    -999.99,
    -999.999,
    -9999.0,
    -9999.9,
    -9999.99,
    -99_999.0,
    -999_999.0,
    -9_999_999.0,
    9999.0,
    9999.9,
    99_999.0,
    999_999.0,
    -32_768.0,
    -3276.8,
    -327.68,
    32_767.0,
    3276.7,
    65_535.0,
    6553.5,
    -2_147_483_648.0,
    2_147_483_647.0,
];
/// These are none either, for what cannot be so low.
const LOW_NUMBERS: [f64; 4] = [-99.0, -99.9, -99.99, -127.0];
const NEVER_LOW: [&str; 4] = ["temp", "hum", "pm", "noise"];
/// At rest, an accelerometer reads about -999 mg.
const OF_MOTION: [&str; 3] = ["acc", "gyr", "mag"];
/// A counter passes every number, and visibility ends at 9999 m.
const ANY_HEIGHT: [&str; 9] = ["count", "cnt", "seq", "index", "odo", "total", "dist", "range", "vis"];
/// NetCDF's fill value and the greatest `f32` are above this.
const HUGE: f64 = 9.9e36;

/// Whether the number is one of those.
#[inline]
pub fn is_placeholder(number: f64) -> bool {
    number.abs() > 327.0 && (NUMBERS.contains(&number) || number.abs() > HUGE)
}

/// AIS sends 91 and 181, and MAVLink the greatest of 32 bits.
pub(super) fn is_no_position(Position { lat, lon }: Position) -> bool {
    let is_none = |it: f64| is_placeholder(it) || it == 999.0 || it == 214.748_364_7;
    lat == 91.0 || lon == 181.0 || is_none(lat) || is_none(lon)
}

/// Whether this reading says only that there is none.
#[inline(always)]
pub(super) fn is_no_reading(name: &str, reading: &Reading) -> bool {
    !matches!(reading, Reading::Number(number) if *number > -99.0 && *number < 3276.0)
        && is_listed(name, reading)
}

fn is_listed(name: &str, reading: &Reading) -> bool {
    let is_none = |number: f64| {
        let holds = |words: &[&str]| words.iter().any(|word| name.to_ascii_lowercase().contains(word));
        let is_axis = || words(name).last().is_some_and(|word| ["x", "y", "z"].contains(&word.as_str()));
        let is_real = || {
            (holds(&OF_MOTION) && !holds(&["accu"]))
                || is_axis()
                || is_code(name)
                || (number > 0.0 && holds(&ANY_HEIGHT))
        };
        (number <= -99.0 && LOW_NUMBERS.contains(&number) && holds(&NEVER_LOW))
            || (is_placeholder(number) && !is_real())
    };
    match reading {
        Reading::Number(number) => is_none(*number),
        // `NA` and `-` may be categories.
        Reading::Text(text) => {
            text.parse().is_ok_and(is_none) || (text.len() != 2 && text != "-" && number::is_no_value(text))
        }
        Reading::Flag(_) => false,
    }
}

fn is_code(name: &str) -> bool {
    let codes = ["id", "code", "ver", "version", "firmware", "fw", "serial"];
    words(name).last().is_some_and(|word| codes.contains(&word.as_str()))
}

/// Drops the placeholders, and makes numbers of numbers in quotes. The `judged` ones may have a unit.
#[inline]
pub fn tidy_readings(readings: &mut Readings, judged: &[String]) {
    let is_tidy = |(name, reading): (&str, &Reading)| {
        !is_no_reading(name, reading) && as_number(name, reading, judged).is_none()
    };
    if !readings.iter().all(is_tidy) {
        let tidy = |(name, reading): (&str, &Reading)| {
            let reading = as_number(name, reading, judged).map_or_else(|| reading.clone(), Reading::Number);
            (!is_no_reading(name, &reading)).then(|| (Name::from(name), reading))
        };
        *readings = readings.iter().filter_map(tidy).collect();
    }
}

#[inline]
fn as_number(name: &str, reading: &Reading, judged: &[String]) -> Option<f64> {
    let Reading::Text(text) = reading else { return None };
    if judged.iter().any(|it| it == name) {
        return number::any(number::without_unit(text.trim()), None, super::DecimalMark::Point).ok()?;
    }
    // A code keeps its zeros and all of its digits, and version 1.10 is not 1.1.
    let digits = text.strip_prefix('-').unwrap_or(text).as_bytes();
    let is_plain = digits.len() <= 15
        && !matches!(digits, [b'0', b'0'..=b'9', ..])
        && digits.iter().all(|byte| byte.is_ascii_digit() || *byte == b'.');
    text.parse().ok().filter(|_| is_plain && !is_code(name))
}
