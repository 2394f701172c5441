//! The kinds of file. A new one is a module with a [`Format`], and a line in [`FORMATS`].

mod csv;
mod format;
mod gpx;
mod gtfs;
mod json;
mod nmea;
mod noisecapture;
mod osmand;
mod owntracks_recorder;
mod receptions;
mod sensor_community;
mod sheets;
mod siri;
mod taxi_trace;
mod xml;

use self::format::Format;
use super::Options;
use super::sink::Sink;
use super::table::{MAX_COLUMNS, Table};
use crate::limits::MAX_RECORD_BYTES;
use crate::records::malformed;
use crate::text::{Halt, Step, Text, foreign};

/// The first that detects a file reads it.
const FORMATS: &[Format] = &[
    sheets::PARQUET,
    sheets::EXCEL,
    noisecapture::FORMAT,
    gtfs::FORMAT,
    gpx::FORMAT,
    siri::FORMAT,
    owntracks_recorder::FORMAT,
    sensor_community::FORMAT,
    taxi_trace::FORMAT,
    csv::FORMAT,
    json::FORMAT,
    nmea::FORMAT,
    osmand::FORMAT,
];

pub(super) fn read(text: &mut Text<'_>, options: &Options, sink: &mut Sink<'_>) -> Step {
    loop {
        if let Some(format) = detect(text, options, |_| true) {
            options.source("(format)", format.name);
            return (format.read)(text, options, sink);
        }
        if text.rest().is_empty() {
            return Ok(());
        }
        let is_short = text.head_lines().next().is_some_and(|line| line.len() <= MAX_RECORD_BYTES);
        if is_short || foreign::name(text.head()).is_some() {
            return Err(Halt::Unusable(unknown(text)));
        }
        // An oversized line may hide the ones that show the format.
        text.take_line(|line| {
            sink.put(line, line.checked().and(Err(malformed("it is in no known format"))))
        })?;
    }
}

/// `None` if it is in no format that a message may have.
pub(super) fn read_message(text: &mut Text<'_>, options: &Options, sink: &mut Sink<'_>) -> Option<Step> {
    detect(text, options, |format| format.is_for_messages).map(|format| (format.read)(text, options, sink))
}

fn detect(
    text: &mut Text<'_>,
    options: &Options,
    is_allowed: fn(&Format) -> bool,
) -> Option<&'static Format> {
    let find = |text: &Text<'_>, is_binary| {
        FORMATS.iter().find(|it| it.is_binary == is_binary && is_allowed(it) && (it.detect)(text, options))
    };
    find(text, true).or_else(|| {
        // A database or an archive has text in it, which is not the file's own.
        let is_foreign =
            |head: &[u8]| head.iter().take(1024).any(|&byte| byte == 0) && foreign::name(head).is_some();
        (!is_foreign(text.head()) && text.skip_blank_lines()).then(|| find(text, false))?
    })
}

fn unknown(text: &Text<'_>) -> String {
    if let Some(name) = foreign::name(text.head()) {
        return format!(
            "no record was readable: it is {name}, which is not read; unpack it or convert it to CSV or GeoJSON"
        );
    }
    if Table::is_too_wide(text) {
        return format!("no record was readable: it has more columns than the limit of {MAX_COLUMNS}");
    }
    let advice = match Table::with_likely_header(text).filter(|_| !text.head().contains(&0)) {
        Some(table) => format!(
            "; if it is a table, name its columns ({:.200}) or their numbers with --map FIELD=COLUMN",
            table.names.join(", ")
        ),
        None => String::new(),
    };
    format!("no record was readable: it is not JSON, GPX or a table with a time and a position{advice}")
}
