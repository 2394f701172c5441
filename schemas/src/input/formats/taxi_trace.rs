//! Lines of `driver;time;POINT(lat lon)`, as in the CRAWDAD trace of Rome's taxis.

use super::csv;
use super::format::Format;
use crate::input::sink::Sink;
use crate::input::table::Table;
use crate::input::{Coordinates, Options};
use crate::text::{Halt, Step, Text};

pub(super) const FORMAT: Format = Format::new("taxi trace", detect, read);

fn detect(text: &Text<'_>, _: &Options) -> bool {
    let first = text.head_lines().next().unwrap_or_default();
    matches!(first.splitn(4, |&byte| byte == b';').collect::<Vec<_>>()[..], [_, _, point] if point.starts_with(b"POINT("))
}

fn read(text: &mut Text<'_>, options: &Options, sink: &mut Sink<'_>) -> Step {
    let mut table = Table::without_header(text).ok_or_else(|| Halt::Unusable("it is no table".to_owned()))?;
    table.names = ["device", "time", "position"].map(String::from).into();
    if options.coordinates.is_none() {
        sink.note("taxi", "POINT is read as latitude then longitude, as in taxi traces; --coordinates as-written reads it as WKT");
        sink.coordinates = Some(Coordinates::Swapped);
    }
    csv::read_rows(&table, text, options, sink)
}
