//! Time zones, by name or by offset.

use std::str::FromStr;

use jiff::tz::{Offset, TimeZone};

use super::names::{names_a_time, unit, words};

/// Abbreviations that mean one thing only, with their hours east of Greenwich.
const ZONES: [(&str, i8); 9] = [
    ("z", 0),
    ("utc", 0),
    ("gmt", 0),
    ("wet", 0),
    ("west", 1),
    ("cet", 1),
    ("cest", 2),
    ("eet", 2),
    ("eest", 3),
];

/// A time zone: an IANA name such as `Europe/Warsaw`, or an offset such as `+01:00`.
#[derive(Clone, Debug)]
pub struct Zone(pub(super) TimeZone);

impl Zone {
    pub(super) const UTC: Self = Self(TimeZone::UTC);

    /// The zone that a column's name states: `time_utc`, `Time (UTC-08:00)` or `Time (Europe/Oslo)`.
    pub(super) fn in_name(name: &str) -> Option<Self> {
        let (words, unit) = (words(name), unit(name));
        if words.iter().any(|word| word == "not" || word == "non") {
            return None;
        }
        // A header's `CET` may mean summer time as well, so it is left to the user.
        if let Some(zone) = Self::in_cell(unit).filter(|_| unit.contains(['/', '+', '-'])) {
            return Some(zone);
        }
        let is_utc = |word: &str| {
            let word = word.trim_end_matches(|c: char| c.is_ascii_digit());
            let rest = ["utc", "gmt"].iter().find_map(|it| word.strip_prefix(it).or(word.strip_suffix(it)));
            rest.is_some_and(|rest| rest.is_empty() || names_a_time(rest))
        };
        if !words.iter().any(|word| is_utc(word)) {
            return None;
        }
        let lower = name
            .to_ascii_lowercase()
            .replace(['_', ' '], "")
            .replace("plus", "+")
            .replace("minus", "-")
            .replace('−', "-");
        let after = ["utc", "gmt"].iter().find_map(|it| lower.rsplit_once(it))?.1;
        let shift =
            &after[..after.find(|c: char| !c.is_ascii_digit() && !"+-:.".contains(c)).unwrap_or(after.len())];
        // Digits that make no offset, as in `utc_8`, leave the zone to the user.
        if shift.contains(|c: char| c.is_ascii_digit()) {
            offset(shift).map(TimeZone::fixed).map(Self)
        } else {
            Some(Self::UTC)
        }
    }

    /// A zone's name, an offset, or a number of hours.
    pub(super) fn in_cell(text: &str) -> Option<Self> {
        let hours = || text.parse::<f64>().ok().filter(|hours| hours.abs() <= 14.0);
        let fixed = (named_offset(&text.to_ascii_lowercase())
            .or_else(|| offset(text).filter(|it| it.seconds().abs() <= 14 * 3600)))
        .or_else(|| Offset::from_seconds((hours()? * 3600.0) as i32).ok());
        fixed.map(TimeZone::fixed).or_else(|| text.contains('/').then(|| TimeZone::get(text).ok())?).map(Self)
    }
}

impl FromStr for Zone {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let zone = offset(text).map(TimeZone::fixed).or_else(|| TimeZone::get(text).ok());
        zone.map(Self)
            .ok_or_else(|| "give a name such as Europe/Warsaw or UTC, or an offset such as +01:00".into())
    }
}

/// `+01`, `+0100`, `GMT+01:00` and the like.
pub(super) fn offset(text: &str) -> Option<Offset> {
    let text = ["utc", "gmt", "UTC", "GMT"].iter().find_map(|name| text.strip_prefix(name)).unwrap_or(text);
    let digits = text.strip_prefix(['+', '-'])?;
    let (hours, minutes) = match digits.split_once(':') {
        Some(parts) => parts,
        None if digits.len() == 4 => digits.split_at_checked(2)?,
        None => (digits, "0"),
    };
    let minutes = minutes.parse::<u8>().ok().filter(|&minutes| minutes < 60)?;
    let seconds = i32::from(hours.parse::<u8>().ok()?) * 3600 + i32::from(minutes) * 60;
    Offset::from_seconds(if text.starts_with('-') { -seconds } else { seconds }).ok()
}

/// By an abbreviation in lower case.
pub(super) fn named_offset(text: &str) -> Option<Offset> {
    Offset::from_hours(ZONES.iter().find(|(name, _)| *name == text)?.1).ok()
}
