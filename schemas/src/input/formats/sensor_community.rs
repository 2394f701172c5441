//! The daily archives of Sensor.Community, whose times are UTC and whose `location` is a number.

use super::csv;
use super::format::Format;
use crate::input::Options;
use crate::input::sink::Sink;
use crate::input::table::Table;
use crate::text::{Step, Text};

pub(super) const FORMAT: Format = Format::new("Sensor.Community archive", detect, read);

fn detect(text: &Text<'_>, _: &Options) -> bool {
    Table::with_columns(
        text,
        [&["sensorid"], &["sensortype"], &["location"], &["lat"], &["lon"], &["timestamp"]],
    )
    .is_some()
}

fn read(text: &mut Text<'_>, options: &Options, sink: &mut Sink<'_>) -> Step {
    csv::read(text, &options.in_utc(), sink)
}
