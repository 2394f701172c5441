//! Lines of `driver;time;POINT(lat lon)`, as in the CRAWDAD trace of Rome's taxis.

use super::csv;
use super::format::Format;
use crate::input::sink::Sink;
use crate::input::table::Table;
use crate::input::{Coordinates, Options};
use crate::text::{Halt, Step, Text};

pub(super) const FORMAT: Format = Format::new("taxi trace", detect, read);

fn detect(text: &Text<'_>, options: &Options) -> bool {
    // With `--map`, a table in another dialect is the user's to describe, and its points are WKT.
    let is_as_published =
        text.head_lines().next().is_some_and(|line| memchr::memmem::find(line, b";POINT(").is_some());
    (is_as_published || options.map.is_empty()) && table(text).is_some()
}

fn table(text: &Text<'_>) -> Option<Table> {
    let is_trace = |table: &Table| matches!(&table.names[..], [_, _, point, rest @ ..] if point.starts_with("POINT(") && rest.iter().all(String::is_empty));
    let mut table = Table::with_any_header(text)
        .filter(is_trace)
        .or_else(|| Table::with_likely_header(text).filter(is_trace))?
        .headless();
    table.names.splice(..3, ["device", "time", "position"].map(String::from));
    Some(table)
}

fn read(text: &mut Text<'_>, options: &Options, sink: &mut Sink<'_>) -> Step {
    let table = table(text).ok_or_else(|| Halt::Unusable("it is no table".to_owned()))?;
    if options.coordinates.is_none() {
        sink.note("taxi", "POINT is read as latitude then longitude, as in taxi traces; --coordinates as-written reads it as WKT");
        sink.coordinates = Some(Coordinates::Swapped);
    }
    csv::read_rows(&table, text, options, sink)
}
