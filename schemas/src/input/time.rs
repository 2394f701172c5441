//! Times as people and programs write them.

use jiff::civil::{Date, DateTime, Time};
use jiff::tz::{AmbiguousOffset, Offset};

use super::zone::{Zone, named_offset, offset};
use super::{DateOrder, Options, number};
use crate::records::{ambiguous, malformed};
use crate::{Fault, Timestamp};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// The days from 2000 to 2100, as spreadsheets number them.
const SERIAL_DAYS: std::ops::Range<f64> = 36_526.0..73_051.0;
const SERIAL_DAY_OF_1970: f64 = 25_569.0;
/// Seven digits of an epoch give it to a quarter of an hour, and spreadsheets keep six.
const MIN_EPOCH_DIGITS: usize = 7;

/// Reads RFC 3339, an epoch number, or one of the usual spellings.
pub(crate) fn parse(text: &str, options: &Options) -> Result<Timestamp, Fault> {
    Clock { zone: &|| options.timezone.clone(), date_order: options.date_order }.parse(text)
}

/// What settles a time that leaves something open.
pub(super) struct Clock<'a> {
    /// It is asked only about a time that states no zone.
    pub zone: &'a dyn Fn() -> Option<Zone>,
    pub date_order: Option<DateOrder>,
}

impl Clock<'_> {
    pub fn parse(&self, text: &str) -> Result<Timestamp, Fault> {
        let text = text.trim();
        if text.len() == 14
            && text.starts_with("20")
            && let Ok(civil) = DateTime::strptime("%Y%m%d%H%M%S", text)
        {
            return self.in_zone(civil, text);
        }
        if let Some(time) = epoch(text)?.or_else(|| text.parse().ok()) {
            return Ok(time);
        }
        let lower = text.to_ascii_lowercase();
        let unreadable = || malformed(format_args!("`{text:.60}` is no date and time"));
        let (day, clock) = split_clock(&lower);
        // Hourly tables often end their day at 24:00.
        let next_day = clock.strip_prefix("24:").map(|minutes| format!("00:{minutes}"));
        let (time, offset) = (time_of_day(next_day.as_deref().unwrap_or(clock)))
            .filter(|(time, _)| next_day.is_none() || *time == Time::midnight())
            .ok_or_else(unreadable)?;
        let date = match (date(day, DateOrder::DayFirst), date(day, DateOrder::MonthFirst), self.date_order) {
            (date, _, Some(DateOrder::DayFirst)) | (_, date, Some(DateOrder::MonthFirst)) => date,
            // Those who write dots put the day first.
            (Some(one), Some(other), None) if one != other && !day.contains('.') => {
                return Err(ambiguous(format_args!(
                    "`{text:.60}` may be {one} or {other}; give --date-order dmy or --date-order mdy"
                )));
            }
            (one, other, None) => one.or(other),
        };
        let date = if next_day.is_some() { date.and_then(|date| date.tomorrow().ok()) } else { date };
        let civil = date.ok_or_else(unreadable)?.to_datetime(time);
        offset.map_or_else(|| self.in_zone(civil, text), |offset| at_offset(civil, offset))
    }

    /// The same for a table's cell, which may also hold a spreadsheet's number of a day.
    pub fn parse_cell(&self, text: &str) -> Result<Timestamp, Fault> {
        serial_day(text).map_or_else(|| self.parse(text), |civil| self.in_zone(civil, text))
    }

    fn in_zone(&self, civil: DateTime, text: &str) -> Result<Timestamp, Fault> {
        let zone = (self.zone)().ok_or_else(|| {
            ambiguous(format_args!(
                "`{text:.60}` has no time zone; give --timezone, such as Europe/Warsaw or UTC"
            ))
        })?;
        match zone.0.to_ambiguous_timestamp(civil).offset() {
            AmbiguousOffset::Unambiguous { offset } => at_offset(civil, offset),
            AmbiguousOffset::Gap { .. } => Err(malformed(format_args!(
                "the clocks skipped `{text:.60}` in the zone that --timezone gives"
            ))),
            AmbiguousOffset::Fold { before, after } => Err(ambiguous(format_args!(
                "`{text:.60}` came twice as the clocks went back; give --timezone {before} or --timezone {after}"
            ))),
        }
    }
}

/// The time on the wall that a spreadsheet means by a number of days.
pub(super) fn serial_day(text: &str) -> Option<DateTime> {
    text.split(['.', ',']).next().filter(|whole| whole.len() == 5)?;
    let days = number::small(text).filter(|days| SERIAL_DAYS.contains(days))?;
    let millis = ((days - SERIAL_DAY_OF_1970) * 86_400_000.0).round() as i64;
    Some(Offset::UTC.to_datetime(jiff::Timestamp::from_millisecond(millis).ok()?))
}

/// The order that a date shows by having a day over 12.
pub(super) fn evident_order(text: &str) -> Option<DateOrder> {
    let lower = text.to_ascii_lowercase();
    let day = split_clock(&lower).0;
    match (date(day, DateOrder::DayFirst), date(day, DateOrder::MonthFirst)) {
        (Some(_), None) => Some(DateOrder::DayFirst),
        (None, Some(_)) => Some(DateOrder::MonthFirst),
        _ => None,
    }
}

/// Seconds, or thousandths, millionths or billionths of them: between 1973 and 5138 their sizes do not overlap.
fn epoch(text: &str) -> Result<Option<Timestamp>, Fault> {
    let Some(number) = (!text.contains(':')).then(|| number::small(text)).flatten() else { return Ok(None) };
    if let Some((digits, _)) = text.split_once(['E', 'e'])
        && digits.bytes().filter(u8::is_ascii_digit).count() < MIN_EPOCH_DIGITS
        && text.contains('+')
    {
        return Err(malformed(format_args!(
            "`{text:.60}` is a time that a spreadsheet has rounded; export that column with all its digits"
        )));
    }
    let micros = match number.abs() {
        ..1e11 => (number * 1e6).round() as i64,
        ..1e14 => (number * 1e3).round() as i64,
        ..1e17 => number.round() as i64,
        _ => text.parse::<i64>().unwrap_or(number as i64) / 1000,
    };
    Ok(Some(Timestamp::from_micros(micros)))
}

fn at_offset(civil: DateTime, offset: Offset) -> Result<Timestamp, Fault> {
    offset.to_timestamp(civil).map(|time| Timestamp::from_micros(time.as_microsecond())).map_err(malformed)
}

/// Cuts before the hour, which is the digits before the first colon.
fn split_clock(text: &str) -> (&str, &str) {
    let Some((before, _)) = text.split_once(':') else { return (text, "") };
    let (day, clock) = text.split_at(before.trim_end_matches(|c: char| c.is_ascii_digit()).len());
    (day.strip_suffix('t').filter(|day| day.ends_with(|c: char| c.is_ascii_digit())).unwrap_or(day), clock)
}

fn date(text: &str, order: DateOrder) -> Option<Date> {
    if let Some(compact) = Some(text.trim()).filter(|text| text.len() == 8 && text.parse::<u32>().is_ok()) {
        return Date::strptime("%Y%m%d", compact).ok();
    }
    let (mut numbers, mut named_month) = (Vec::new(), None);
    for word in text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty() && *word != "at") {
        let among = |names: &[&str]| names.iter().position(|name| word.len() >= 3 && name.starts_with(word));
        if word.starts_with(|c: char| c.is_ascii_digit()) {
            let digits =
                ["st", "nd", "rd", "th"].iter().find_map(|end| word.strip_suffix(end)).unwrap_or(word);
            numbers.push((digits.parse::<i16>().ok()?, digits.len()));
        } else if among(&WEEKDAYS).is_none() {
            named_month = Some(among(&MONTHS)? as i16 + 1);
        }
    }
    let year = |(year, digits)| if digits == 2 { year + 2000 } else { year };
    let (year, month, day) = match (named_month, numbers.as_slice()) {
        (Some(month), &[(year, 4), (day, _)]) | (None, &[(year, 4), (month, _), (day, _)]) => {
            (year, month, day)
        }
        (Some(month), &[(day, _), last @ (_, 2 | 4)]) => (year(last), month, day),
        // With dashes, 24-02-16 may just as well start with its year.
        (None, &[_, _, (_, 2)]) if text.contains('-') => return None,
        (None, &[(first, _), (second, _), last @ (_, 2 | 4)]) => match order {
            DateOrder::DayFirst => (year(last), second, first),
            DateOrder::MonthFirst => (year(last), first, second),
        },
        _ => return None,
    };
    Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()
}

/// A spreadsheet writes midnight as a date alone.
fn time_of_day(text: &str) -> Option<(Time, Option<Offset>)> {
    if text.is_empty() {
        return Some((Time::midnight(), None));
    }
    let (clock, after) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(text.len()));
    let (hour, minutes) = clock.split_once(':')?;
    let (mut hour, mut after) = (hour.parse::<u8>().ok()?, after.trim());
    for (half, first_hour) in [("am", 0), ("pm", 12)] {
        if let Some(rest) = after.strip_prefix(half).filter(|_| (1..=12).contains(&hour)) {
            (hour, after) = (hour % 12 + first_hour, rest.trim());
        }
    }
    let time = format!("{hour:02}:{minutes}").parse().ok()?;
    Some((time, if after.is_empty() { None } else { Some(named_offset(after).or_else(|| offset(after))?) }))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn in_warsaw(text: &str, date_order: Option<DateOrder>) -> Result<String, String> {
        let clock = Clock { zone: &|| "Europe/Warsaw".parse().ok(), date_order };
        clock.parse_cell(text).map(|time| time.to_string()).map_err(|fault| fault.detail)
    }

    #[test]
    fn every_spelling_is_the_same_instant() {
        let spellings = "2024-02-16T14:17:00Z|2024-02-16 15:17:00+01|2024-02-16T19:47:00+0530|2024-02-16T15:17|\
            1708093020|1708093020000|1708093020000000|1708093020000000000|1.70809302e9|1708093020,0|\
            16/02/2024 15:17:00|2/16/2024 3:17 PM|16.02.24 15:17|2024/02/16 14:17:00 UTC|16-Feb-2024 15:17 CET|\
            Fri, 16 Feb 2024 09:17:00 -0500|February 16th, 2024 at 3:17:00 pm|20240216151700|45338.636805555558";
        for text in spellings.split('|') {
            assert_eq!(in_warsaw(text, None).as_deref(), Ok("2024-02-16T14:17:00Z"), "{text}");
        }
        assert_eq!(in_warsaw("1708093020.123456", None).unwrap(), "2024-02-16T14:17:00.123456Z");
    }

    #[test]
    fn what_is_ambiguous_names_its_flag() {
        assert!(parse("2024-02-16 15:17", &Options::default()).unwrap_err().detail.contains("--timezone"));
        assert!(in_warsaw("2024-10-27 02:30", None).unwrap_err().contains("--timezone +02"));
        assert!(in_warsaw("01/02/2024 12:00", None).unwrap_err().contains("--date-order"));
        assert_eq!(
            in_warsaw("01/02/2024 12:00", Some(DateOrder::MonthFirst)).unwrap(),
            "2024-01-02T11:00:00Z"
        );
        assert_eq!(in_warsaw("01.02.2024 12:00", None).unwrap(), "2024-02-01T11:00:00Z");
    }

    #[test]
    fn what_never_was_is_refused() {
        for text in
            ["2024-02-30 10:00", "2024-03-31 02:30", "2024-02-16 25:00", "15:17", "24-02-16 10:00", "now"]
        {
            assert!(in_warsaw(text, None).is_err(), "{text}");
        }
    }
}
