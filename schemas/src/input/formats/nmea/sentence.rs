//! One NMEA sentence, and what it reports.

use jiff::civil::{Date, Time};

use crate::input::degrees::{Degrees, Hemisphere};
use crate::input::object::Object;
use crate::records::malformed;
use crate::{Fault, Position};

pub(super) struct Sentence<'a> {
    /// The `s:` of its tag block.
    pub source: Option<&'a str>,
    /// From its talker to before its checksum.
    body: &'a str,
    checksum: Option<&'a str>,
}

/// What one or more sentences say of an instant.
#[derive(Default)]
pub(super) struct Report {
    pub time: Option<Time>,
    pub date: Option<Date>,
    pub position: Option<Position>,
    pub accuracy_m: Option<f64>,
    pub readings: Object,
    /// The kind of sentence that says that there is no fix.
    pub failed_by: Option<&'static str>,
}

impl Report {
    /// Whether the other adds to this one. Two places at one instant are two receivers' fixes.
    pub fn is_same_fix(&self, other: &Self) -> bool {
        let is_elsewhere = self.position.zip(other.position).is_some_and(|(a, b)| a.distance_m(b) > 50.0);
        self.time == other.time && !is_elsewhere && self.date.zip(other.date).is_none_or(|(a, b)| a == b)
    }

    pub fn add(&mut self, other: Self) {
        (self.date, self.position) = (self.date.or(other.date), self.position.or(other.position));
        (self.accuracy_m, self.failed_by) =
            (self.accuracy_m.or(other.accuracy_m), self.failed_by.or(other.failed_by));
        self.readings.extend(other.readings);
    }
}

impl<'a> Sentence<'a> {
    /// The sentence in a line, to which a logger may have added its own words.
    pub fn find(line: &'a str) -> Option<Self> {
        let (before, rest) = line.split_once(['$', '!'])?;
        let (body, after) =
            rest.split_once('*').map_or((rest.trim_end(), None), |(body, after)| (body, Some(after)));
        let address = body.split_once(',')?.0;
        let is_address = (4..=8).contains(&address.len())
            && address.bytes().all(|it| it.is_ascii_uppercase() || it.is_ascii_digit());
        let tags = before.split('\\').nth(1).and_then(|block| block.split('*').next());
        let source = tags.and_then(|tags| tags.split(',').find_map(|tag| tag.strip_prefix("s:")));
        let checksum = after.map(|after| after.get(..2).unwrap_or(after));
        is_address.then_some(Self { source, body, checksum })
    }

    /// Such as `RMC`, or the whole address of a maker's own sentence.
    pub fn kind(&self) -> &'a str {
        let address = self.body.split(',').next().unwrap_or_default();
        if address.starts_with('P') { address } else { &address[2..] }
    }

    /// Whether it is one that a GPS receiver gives.
    pub fn is_talk(&self) -> bool {
        ["RMC", "GGA", "GNS", "GLL", "ZDA", "GSV", "GSA", "VTG"].contains(&self.kind())
    }

    /// `None` for a kind that is not read.
    pub fn report(&self) -> Result<Option<Report>, Fault> {
        let fields: Vec<_> = self.body.split(',').take(16).collect();
        let field = |index: usize| fields.get(index).copied().unwrap_or_default();
        // Dead reckoning, a position typed in and a simulator's are no fixes either.
        let is_void = |mode: &str| !mode.is_empty() && mode.chars().all(|mode| "NEMS".contains(mode));
        let (kind, least_fields, time, place, is_failed, readings): (_, _, _, _, _, &[_]) = match self.kind()
        {
            "RMC" => (
                "RMC",
                10,
                1,
                Some(3),
                field(2) != "A" || is_void(field(12)),
                &[(7, "speed_knots"), (8, "course")],
            ),
            "GGA" => ("GGA", 10, 1, Some(2), !["1", "2", "3", "4", "5", "9"].contains(&field(6)), &QUALITIES),
            "GNS" => ("GNS", 10, 1, Some(2), is_void(field(6)), &QUALITIES),
            "GLL" => ("GLL", 7, 5, Some(1), field(6) != "A" || is_void(field(7)), &[]),
            "ZDA" => ("ZDA", 5, 1, None, false, &[]),
            "GST" => ("GST", 8, 1, None, false, &[]),
            _ => return Ok(None),
        };
        let sum = self.body.bytes().fold(0, |sum, byte| sum ^ byte);
        if self.checksum.is_some_and(|stated| u8::from_str_radix(stated, 16) != Ok(sum)) {
            return Err(malformed(format_args!(
                "the checksum of the {kind} sentence is wrong; it should be {sum:02X}"
            )));
        }
        if fields.len() < least_fields {
            return Err(malformed(format_args!("the {kind} sentence is cut short")));
        }
        let wrong = |what: &str| malformed(format_args!("the {kind} sentence has no valid {what}"));
        let number = |index| field(index).parse::<f64>().ok().filter(|number| number.is_finite());
        let date = match kind {
            "RMC" if !is_failed => Some(day_first(field(9)).ok_or_else(|| wrong("date"))?),
            "ZDA" => Date::strptime("%d %m %Y", fields[2..5].join(" ")).ok(),
            _ => None,
        };
        let position = place.filter(|_| !is_failed).map(|at| {
            let (lat, lon) =
                (degrees(field(at), field(at + 1), true), degrees(field(at + 2), field(at + 3), false));
            lat.zip(lon).map(|(lat, lon)| Position { lat, lon }).ok_or_else(|| wrong("position"))
        });
        let time = time_of_day(field(time));
        Ok(Some(Report {
            time: if position.is_some() { Some(time.ok_or_else(|| wrong("time"))?) } else { time },
            date,
            position: position.transpose()?,
            accuracy_m: number(6)
                .zip(number(7))
                .filter(|_| kind == "GST")
                .map(|(north, east)| north.hypot(east)),
            readings: readings
                .iter()
                .filter_map(|&(at, name)| Some((name.to_owned(), number(at)?.into())))
                .collect(),
            failed_by: is_failed.then_some(kind),
        }))
    }
}

const QUALITIES: [(usize, &str); 3] = [(7, "satellites"), (8, "hdop"), (9, "altitude_m")];

/// From `ddmm.mmmm` and its letter.
fn degrees(packed: &str, letter: &str, is_latitude: bool) -> Option<f64> {
    let hemisphere = Some(Hemisphere::parse(letter).filter(|it| it.is_of_latitude() == is_latitude)?);
    let number = packed.parse().ok().filter(|number| (0.0..=18_000.0).contains(number))?;
    Some(Degrees { number, hemisphere }.unpacked()?.signed())
}

fn time_of_day(text: &str) -> Option<Time> {
    format!("{}:{}:{}", text.get(..2)?, text.get(2..4)?, text.get(4..).filter(|it| it.len() >= 2)?)
        .parse()
        .ok()
}

/// From `ddmmyy`. GPS began in 1980.
fn day_first(text: &str) -> Option<Date> {
    let number = text.parse::<u32>().ok().filter(|_| text.len() == 6)?;
    let year = (number % 100) as i16;
    Date::new(year + if year < 80 { 2000 } else { 1900 }, (number / 100 % 100) as i8, (number / 10_000) as i8)
        .ok()
}
