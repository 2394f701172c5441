//! Parquet files and Excel workbooks, which [`Options::sheet_reader`] turns into text.

use std::ops::ControlFlow;

use memchr::memmem;

use super::format::Format;
use super::{csv, json, sensor_community, taxi_trace};
use crate::input::Options;
use crate::input::sink::Sink;
use crate::text::encoding::{PARQUET_SIGNATURE, ZIP_SIGNATURE};
use crate::text::{Halt, InputError, Step, Text};

pub(super) const PARQUET: Format =
    Format::new("Parquet", |text, _| text.head().starts_with(PARQUET_SIGNATURE), read).binary();
pub(super) const EXCEL: Format = Format::new("Excel workbook", is_workbook, read).binary();

fn is_workbook(text: &Text<'_>, _: &Options) -> bool {
    let parts: [&[u8]; 4] = [b"[Content_Types].xml", b"_rels/.rels", b"xl/workbook.xml", b"xl/worksheets/"];
    text.head().starts_with(ZIP_SIGNATURE)
        && parts.iter().any(|part| memmem::find(text.head(), part).is_some())
}

/// A sheet that holds no notifications is passed over, unless all do.
fn read(text: &mut Text<'_>, options: &Options, sink: &mut Sink<'_>) -> Step {
    let reader = options.sheet_reader.ok_or_else(|| {
        let name = if text.head().starts_with(ZIP_SIGNATURE) { "an Excel workbook" } else { "Parquet" };
        Halt::Unusable(format!("it is {name}, which only commands that take files read; save it as CSV"))
    })?;
    let (mut used, mut unusable, mut is_stopped) = (Vec::new(), Vec::new(), false);
    let read = reader(&mut text.stream(), options, &mut |name, table| {
        let mut options = options.clone();
        options.map.iter_mut().filter(|_| !name.is_empty()).for_each(|it| it.file += &format!("/{name}"));
        let mut table = Text::open(table, None, None);
        if !table.skip_blank_lines() {
            return ControlFlow::Continue(());
        }
        let formats = [sensor_community::FORMAT, taxi_trace::FORMAT, csv::FORMAT, json::FORMAT];
        let format = formats.into_iter().find(|it| (it.detect)(&table, &options)).unwrap_or(csv::FORMAT);
        sink.coordinates = options.coordinates;
        let read = (format.read)(&mut table, &options, sink);
        is_stopped = matches!(read, Err(Halt::Stopped));
        match table.finish(name, read, |record, fault| sink.put(record, Err(fault))) {
            Ok(()) => used.push(name.to_owned()),
            Err(InputError::Unusable { cause, .. }) => unusable.push((name.to_owned(), cause)),
            Err(InputError::Io { cause, .. }) => unusable.push((name.to_owned(), cause.to_string())),
        }
        if is_stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    read.map_err(Halt::Unusable)?;
    let told = |(name, cause): &(String, String)| {
        if name.is_empty() { cause.clone() } else { format!("sheet `{name:.60}`: {cause}") }
    };
    match unusable.first() {
        _ if is_stopped => return Err(Halt::Stopped),
        Some(first) if used.is_empty() => return Err(Halt::Unusable(told(first))),
        _ => unusable
            .iter()
            .for_each(|sheet| sink.note(&sheet.0, format_args!("left unread: {}", told(sheet)))),
    }
    if used.len() > 1 {
        let text = format_args!(
            "the sheets {:.200} are all read; --map device=@file makes each a sender",
            used.join(", ")
        );
        sink.note("sheets", text);
    }
    Ok(())
}
