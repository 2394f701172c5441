//! Excel workbooks (`.xlsx`, `.xlsm`). Each sheet becomes CSV, with its rows on the lines of their numbers.

use std::fs::File;
use std::io::{BufReader, Read, Seek};

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, Xlsx};
use geocert_schemas::input::Options;
use zip::ZipArchive;

use crate::pieces::{Pieces, push_row, with_decimal_mark};
use crate::{Each, guarded};

/// Sheets are streamed, once unpacked.
const MAX_SHEETS_BYTES: u64 = 4 << 30;
/// The shared texts and the styles are held in memory.
const MAX_OTHER_BYTES: u64 = 128 << 20;
/// Between two tags. Excel's own limit for a cell is 32,767 characters.
const MAX_TEXT_BYTES: usize = 1 << 20;
const MAX_COLUMNS: usize = 1024;
const MAX_ROWS: u32 = 1 << 20;

pub(crate) fn read(mut file: File, options: &Options, each: &mut Each<'_>) -> Result<(), String> {
    check_sizes(&mut file)?;
    file.rewind().map_err(|cause| cause.to_string())?;
    let mut book = guarded(|| Xlsx::new(BufReader::new(file))).map_err(damaged)?;
    let sheets = book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    for name in sheets.map(|sheet| sheet.name.clone()).collect::<Vec<_>>() {
        let book = &mut book;
        let mut cells =
            guarded(|| Xlsx::worksheet_cells_reader(std::convert::identity(book), &name)).map_err(damaged)?;
        let width = (cells.dimensions().end.1 as usize + 1).min(MAX_COLUMNS);
        let (mut row, mut number, mut has_ended) = (vec![String::new(); width], 0, false);
        let mut table = Pieces::new(|| {
            let mut text = Vec::new();
            while text.is_empty() && !has_ended {
                let cell = cells.next_cell().map_err(|cause| cause.to_string())?;
                let (next, column) = cell.as_ref().map_or((number + 1, 0), |cell| cell.get_position());
                if next > MAX_ROWS {
                    return Err(format!("it has more rows than the limit of {MAX_ROWS}"));
                }
                if next != number {
                    push_row(row.iter_mut().map(std::mem::take), &mut text);
                    text.resize(text.len() + next.saturating_sub(number + 1) as usize, b'\n');
                }
                (number, has_ended) = (next, cell.is_none());
                let value = cell.map(|cell| as_text(cell.get_value(), options)).unwrap_or_default();
                match column as usize {
                    _ if value.is_empty() => {}
                    MAX_COLUMNS.. => {
                        return Err(format!("it has more columns than the limit of {MAX_COLUMNS}"));
                    }
                    column => {
                        row.resize(row.len().max(column + 1), String::new());
                        row[column] = value;
                    }
                }
            }
            Ok(Some(text).filter(|text| !text.is_empty()))
        });
        if each(&name, &mut table).is_break() {
            break;
        }
    }
    Ok(())
}

fn damaged(cause: impl std::fmt::Display) -> String {
    format!("the workbook is cut short or damaged: {cause}")
}

/// Refuses what would unpack to too much, before any of it is held. The stated sizes may be false.
fn check_sizes(file: &mut File) -> Result<(), String> {
    let mut archive = ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
    if archive.index_for_name("xl/workbook.bin").is_some() {
        return Err("it is a binary Excel workbook (.xlsb), which is not read; save it as .xlsx".to_owned());
    }
    if !archive.file_names().flatten().any(|name| name.starts_with("xl/")) {
        return Err("it is an Office file, but no Excel workbook".to_owned());
    }
    let (mut sheets_left, mut others_left, mut buffer) =
        (MAX_SHEETS_BYTES, MAX_OTHER_BYTES, vec![0; 1 << 16]);
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(damaged)?;
        let name = part.name().map_err(damaged)?.to_ascii_lowercase();
        if ["xl/media/", "xl/pivotcache/", "xl/embeddings/", "xl/model/"]
            .iter()
            .any(|it| name.starts_with(it))
        {
            continue;
        }
        let (left, limit) = if name.starts_with("xl/worksheets/") {
            (&mut sheets_left, MAX_SHEETS_BYTES)
        } else {
            (&mut others_left, MAX_OTHER_BYTES)
        };
        let too_large =
            || format!("`{name:.60}` takes the workbook over the limit of {} MiB, unpacked", limit >> 20);
        *left = left.checked_sub(part.size()).ok_or_else(too_large)?;
        let (mut stated_left, mut text_bytes) = (part.size(), 0);
        while let count @ 1.. = part.read(&mut buffer).map_err(damaged)? {
            stated_left = stated_left
                .checked_sub(count as u64)
                .ok_or_else(|| damaged("a part is larger than it says"))?;
            text_bytes = memchr::memrchr(b'<', &buffer[..count]).map_or(text_bytes + count, |at| count - at);
            if text_bytes > MAX_TEXT_BYTES && name.ends_with(".xml") {
                return Err(format!("it has a text that is over the limit of {} MiB", MAX_TEXT_BYTES >> 20));
            }
        }
    }
    Ok(())
}

fn as_text(value: &DataRef<'_>, options: &Options) -> String {
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => with_decimal_mark(number.to_string(), options),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::DateTime(time) => wall_clock(time),
        DataRef::Error(_) | DataRef::Empty => String::new(),
    }
}

/// A date, a time of day, or both. A workbook knows no time zone.
fn wall_clock(time: &ExcelDateTime) -> String {
    let days = time.as_f64();
    if !(0.0..3e6).contains(&days) {
        return days.to_string();
    }
    if days <= 1.0 || time.is_duration() {
        let millis = (days * 86_400_000.0).round() as u64;
        return clock(millis / 3_600_000, millis / 60_000 % 60, millis / 1000 % 60, millis % 1000);
    }
    match time.to_ymd_hms_milli() {
        (year, month, day, 0, 0, 0, 0) => format!("{year}-{month:02}-{day:02}"),
        (year, month, day, hour, minute, second, milli) => {
            format!(
                "{year}-{month:02}-{day:02} {}",
                clock(hour.into(), minute.into(), second.into(), milli.into())
            )
        }
    }
}

fn clock(hour: u64, minute: u64, second: u64, milli: u64) -> String {
    let fraction = if milli == 0 { String::new() } else { format!(".{milli:03}") };
    format!("{hour:02}:{minute:02}:{second:02}{fraction}")
}
