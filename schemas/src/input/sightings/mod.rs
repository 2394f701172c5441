//! Sightings from files.

mod decode;

use std::io::Read;
use std::ops::ControlFlow;

use self::decode::COLUMNS;
use super::json;
use super::table::Table;
use crate::text::{Halt, InputError, Record, Text, foreign};
use crate::{Fault, Sighting};

/// Reads every sighting in a stream of JSON or a table, gzipped or not.
pub fn read_sightings(
    name: &str,
    stream: impl Read,
    each: &mut impl FnMut(Result<Sighting, Fault>, u64, &[u8]) -> ControlFlow<()>,
) -> Result<(), InputError> {
    read_sightings_within(name, stream, None, each)
}

/// The same, with a limit like [`Options::max_unpacked_bytes`](super::Options::max_unpacked_bytes).
#[doc(hidden)]
pub fn read_sightings_within(
    name: &str,
    stream: impl Read,
    max_unpacked_bytes: Option<usize>,
    each: &mut impl FnMut(Result<Sighting, Fault>, u64, &[u8]) -> ControlFlow<()>,
) -> Result<(), InputError> {
    let mut put = |record: &Record<'_>, parsed| match each(parsed, record.line, record.kept()) {
        ControlFlow::Continue(()) => Ok(()),
        ControlFlow::Break(()) => Err(Halt::Stopped),
    };
    let mut text = Text::open(stream, None, max_unpacked_bytes);
    let read = if let Some((table, [incident, monitor, time])) = Table::with_columns(&text, COLUMNS) {
        table.each_row(&mut text, |record, cells| {
            put(
                record,
                cells.and_then(|cells| Sighting::checked(&cells[incident], &cells[monitor], &cells[time])),
            )
        })
    } else if let Some(name) = foreign::name(text.head()) {
        Err(Halt::Unusable(format!("no record was readable: it is {name}; save it as CSV or JSON")))
    } else if !json::is_in(&text) && Table::with_any_header(&text).is_some() {
        let cause =
            "no record was readable: it is not JSON, or a table with `incident`, `monitor` and `time`";
        Err(Halt::Unusable(cause.to_owned()))
    } else {
        json::each_value(&mut text, &mut |record, bytes| put(record, bytes.and_then(Sighting::decode)))
    };
    text.finish(name, read, |record, fault| put(record, Err(fault)))
}
