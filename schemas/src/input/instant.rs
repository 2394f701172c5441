//! A record's time, from one column or several.

use std::borrow::Cow;

use super::beside::Beside;
use super::given::{Given, Named, Values};
use super::names::{Field, Role};
use super::zone::Zone;
use super::{Options, number, time, weeks};
use crate::records::malformed;
use crate::{Fault, Timestamp};

/// `None` if no column gives one.
pub(super) fn read(values: Values<'_>, options: &Options) -> Option<Result<Timestamp, Fault>> {
    let (date, time) = (values.field(Field::Date), values.field(Field::Time));
    let hour = || time_of_day(values);
    let zone = || zone(values, time.or_else(|| Some(hour()?.0)), date, options);
    let clock = time::Clock { zone: &zone, date_order: options.date_order };
    let Some(main) = time.or(date) else {
        let [year, month, day] =
            [Beside::Year, Beside::Month, Beside::Day].map(|it| values.beside(it).next());
        let day = format!("{}/{}/{}", year?.given.text()?, month?.given.text()?, day?.given.text()?);
        return Some(
            clock.parse(&format!("{day} {}", hour().map(|(_, time_of_day)| time_of_day).unwrap_or_default())),
        );
    };
    let Some(text) = main.given.text() else {
        return Some(Err(main.given.wrong("time", "text or a number")));
    };
    let day = date.and_then(|date| date.given.text()).filter(|_| time.is_some());
    Some(match day.and_then(|day| Some((day, as_time_of_day(&text)?))) {
        Some((day, time_of_day)) => on_day(&day, &time_of_day, &clock),
        _ => match is_day_alone(&text, time.is_none()).then(hour) {
            Some(Some((Named { name, .. }, time_of_day))) => {
                options.note(["hour", name], format_args!("the time of day is read from `{name:.60}`"));
                on_day(&text, &time_of_day, &clock)
            }
            day => {
                let parsed = if matches!(main.given, Given::Cell(_)) {
                    clock.parse_cell(&text)
                } else {
                    clock.parse(&text)
                };
                if day.is_some() && parsed.is_ok() && !text.contains(':') {
                    let advice = "has no time of day, so midnight is taken; \
                        if a column has it, give --map date=COLUMN --map time=COLUMN";
                    options.note(["midnight", main.name], format_args!("`{:.60}` {advice}", main.name));
                }
                parsed
            }
        },
    })
}

/// Notes a time that lies 1,024 weeks before another in its record, such as that of its receipt.
pub(super) fn check_rollover(time: Timestamp, values: Values<'_>, options: &Options) {
    let others = values.0.iter().filter(|it| matches!(it.role, Role::Attribute(_) | Role::Other(_)));
    let mut times = others.filter(|it| Field::of_any(it.name) == Some(Field::Time));
    let is_later = |other: &&Named<'_>| {
        let clock = time::Clock { zone: &|| Some(Zone::UTC), date_order: options.date_order };
        other
            .given
            .text()
            .and_then(|text| clock.parse(&text).ok())
            .is_some_and(|other| weeks::is_slow(time, other))
    };
    if let Some(other) = weeks::may_be_slow(time).then(|| times.find(is_later)).flatten() {
        let text = format_args!(
            "a clock is 1,024 weeks behind `{0:.60}`; --map time={0:.60} reads that instead",
            other.name
        );
        options.note(["behind", other.name], text);
    }
}

/// The zone in the column's name, else the user's, else that in a column of its own.
fn zone(
    values: Values<'_>,
    time: Option<Named<'_>>,
    date: Option<Named<'_>>,
    options: &Options,
) -> Option<Zone> {
    let of_date = || date.filter(|_| time.is_none_or(|time| !time.is_local()));
    let in_name = || time.and_then(Named::zone).or_else(|| of_date()?.zone());
    let beside =
        || values.beside(Beside::Zone).find_map(|it| Some((it.name, Zone::in_cell(&it.given.text()?)?)));
    in_name().or_else(|| match (&options.timezone, beside()) {
        (Some(stated), Some((name, other))) if stated.0 != other.0 => {
            options
                .note(["zone", name], format_args!("--timezone is used, and not the zone in `{name:.60}`"));
            Some(stated.clone())
        }
        (stated, beside) => stated.clone().or(beside.map(|(_, zone)| zone)),
    })
}

/// Databases write a day with its midnight.
fn without_midnight(day: &str) -> &str {
    let is_zero =
        |clock: &str| clock.starts_with("00:00") && clock.bytes().all(|byte| b"0:.".contains(&byte));
    day.rsplit_once(['T', ' ']).filter(|(_, clock)| is_zero(clock)).map_or(day, |(day, _)| day)
}

fn is_day_alone(text: &str, is_called_date: bool) -> bool {
    let text = if is_called_date { without_midnight(text) } else { text };
    let has_compact_clock =
        text.as_bytes().windows(2).any(|pair| pair[0].is_ascii_digit() && pair[1] == b'T');
    !text.contains(':')
        && !has_compact_clock
        && number::small(text).is_none_or(|number| number < 1e8 && number.fract() == 0.0)
}

/// `9:30`, `0930`, `093000.5`, an hour, or a spreadsheet's share of a day.
fn as_time_of_day(text: &str) -> Option<Cow<'_, str>> {
    if let Some(colon) = text.find(':') {
        return (colon <= 2).then_some(text.into());
    }
    let (whole, number) = (text.split(['.', ',']).next()?, number::small(text)?);
    Some(match whole.len() {
        _ if !whole.bytes().all(|byte| byte.is_ascii_digit()) => return None,
        4 => format!("{}:{}", &text[..2], &text[2..]).into(),
        6 => format!("{}:{}:{}", &text[..2], &text[2..4], &text[4..]).into(),
        1 if number < 1.0 => of_seconds(number * 86_400.0).into(),
        1 | 2 if number <= 24.0 => of_seconds(number * 3600.0).into(),
        _ => return None,
    })
}

fn of_seconds(seconds: f64) -> String {
    let millis = (seconds * 1e3).round() as u64;
    format!("{}:{:02}:{:06.3}", millis / 3_600_000, millis / 60_000 % 60, (millis % 60_000) as f64 / 1e3)
}

/// From the columns for the hour, the minute and the second, with the first of those.
fn time_of_day(values: Values<'_>) -> Option<(Named<'_>, String)> {
    // Beside `max`, `min` is no minute.
    let has_max = values.0.iter().any(|it| it.name.eq_ignore_ascii_case("max"));
    let part = |beside| {
        values
            .beside(beside)
            .filter(|it| !(has_max && it.name.eq_ignore_ascii_case("min")))
            .find_map(|it| it.given.number("").ok())
    };
    let sixtieths = |beside| part(beside).filter(|number| (0.0..61.0).contains(number)).unwrap_or(0.0);
    values.beside(Beside::Hour).find_map(|hour| {
        let text = hour.given.text()?;
        // An interval such as `09:00-10:00` counts at its end.
        let text = text
            .split_once('-')
            .filter(|(start, _)| (1..=6).contains(&start.len()))
            .map_or(&*text, |(_, end)| end.trim());
        let is_hhmm = text.len() >= 4 && !text.contains(['.', ',']);
        let time_of_day = match number::small(text).filter(|hours| (0.0..=24.0).contains(hours) && !is_hhmm) {
            Some(hours) => {
                of_seconds(hours * 3600.0 + sixtieths(Beside::Minute) * 60.0 + sixtieths(Beside::Second))
            }
            None => as_time_of_day(text)?.into_owned(),
        };
        Some((hour, time_of_day))
    })
}

fn on_day(day: &str, time_of_day: &str, clock: &time::Clock<'_>) -> Result<Timestamp, Fault> {
    let day = without_midnight(day);
    match time::serial_day(day) {
        Some(civil) => clock.parse(&format!("{} {time_of_day}", civil.date())),
        None if day.contains(':') => Err(malformed(format_args!("`{day:.60}` is no date"))),
        None => clock.parse(&format!("{day} {time_of_day}")),
    }
}
