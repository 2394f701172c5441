//! A record's time, from one column or several.

use std::borrow::Cow;

use super::beside::Beside;
use super::given::{Given, Named, Values};
use super::names::Field;
use super::zone::Zone;
use super::{Options, number, time};
use crate::records::malformed;
use crate::{Fault, Timestamp};

/// `None` if no column gives one.
pub(super) fn read(values: Values<'_>, options: &Options) -> Option<Result<Timestamp, Fault>> {
    let (date, time) = (values.field(Field::Date), values.field(Field::Time));
    let zone = || zone(values, [time, date], options);
    let clock = time::Clock { zone: &zone, date_order: options.date_order };
    let Some(main) = time.or(date) else {
        let [year, month, day] =
            [Beside::Year, Beside::Month, Beside::Day].map(|it| values.beside(it).next());
        let day = format!("{}/{}/{}", year?.given.text()?, month?.given.text()?, day?.given.text()?);
        return Some(clock.parse(&format!("{day} {}", time_of_day(values).unwrap_or_default())));
    };
    let Some(text) = main.given.text() else {
        return Some(Err(main.given.wrong("time", "text or a number")));
    };
    let day = date.and_then(|date| date.given.text()).filter(|_| time.is_some());
    Some(match (day, as_time_of_day(&text)) {
        (Some(day), Some(time_of_day)) => on_day(&day, &time_of_day, &clock),
        _ => match time_of_day(values).filter(|_| is_day_alone(&text, time.is_none())) {
            Some(time_of_day) => on_day(&text, &time_of_day, &clock),
            None if matches!(main.given, Given::Cell(_)) => clock.parse_cell(&text),
            None => clock.parse(&text),
        },
    })
}

/// The zone in the column's name, else the user's, else that in a column of its own.
fn zone(values: Values<'_>, columns: [Option<Named<'_>>; 2], options: &Options) -> Option<Zone> {
    let hours = values.beside(Beside::Hour);
    let in_name = || columns.into_iter().flatten().chain(hours).find_map(|column| Zone::in_name(column.name));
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
    !text.contains(':') && number::small(text).is_none_or(|number| number < 1e8 && number.fract() == 0.0)
}

/// `9:30`, `0930`, `093000.5`, or a spreadsheet's share of a day.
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
        _ => return None,
    })
}

fn of_seconds(seconds: f64) -> String {
    let millis = (seconds * 1e3).round() as u64;
    format!("{}:{:02}:{:06.3}", millis / 3_600_000, millis / 60_000 % 60, (millis % 60_000) as f64 / 1e3)
}

/// From the columns for the hour, the minute and the second.
fn time_of_day(values: Values<'_>) -> Option<String> {
    let part = |beside| values.beside(beside).find_map(|it| it.given.number("").ok());
    let sixtieths = |beside| part(beside).filter(|number| (0.0..61.0).contains(number)).unwrap_or(0.0);
    values.beside(Beside::Hour).find_map(|hour| {
        let text = hour.given.text()?;
        match number::small(&text)
            .filter(|hours| (0.0..=24.0).contains(hours) && !matches!(text.len(), 4 if !text.contains('.')))
        {
            Some(hours) => Some(of_seconds(
                hours * 3600.0 + sixtieths(Beside::Minute) * 60.0 + sixtieths(Beside::Second),
            )),
            None => as_time_of_day(&text).map(Cow::into_owned),
        }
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
