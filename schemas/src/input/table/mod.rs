//! Tables as they come: any usual separator, titles above the header, blank rows, and stray quotes.

mod row;

use std::borrow::Cow;
use std::ops::RangeInclusive;

use self::row::Row;
use super::json;
use super::names::plain;
use crate::Fault;
use crate::records::malformed;
use crate::text::encoding::{BYTE_ORDER_MARK, decode};
use crate::text::{Record, Step, Text};

/// In the order in which they win a tie. Spaces separate only the columns of lists such as a graph's links.
const SEPARATORS: [u8; 5] = *b",;\t| ";
/// Lines that are searched for the header.
const MAX_TITLE_LINES: usize = 50;
pub(super) const MAX_COLUMNS: usize = 1024;

/// One row's cells, trimmed and without their quotes.
pub(crate) type Cells<'a> = [Cow<'a, str>];

/// How a table is written, and what its columns are called.
pub(crate) struct Table {
    separator: u8,
    /// As many as there are columns; empty ones in a table with no header.
    pub names: Vec<String>,
    lines_before_rows: usize,
}

impl Table {
    /// Finds the header: the first line in which `recognised` counts at least `enough` columns.
    pub fn with_header(
        text: &Text<'_>,
        enough: usize,
        recognised: impl Fn(&[&str]) -> usize,
    ) -> Option<Self> {
        let lines = text.head_lines().take(MAX_TITLE_LINES).take_while(|line| !json::starts_like_json(line));
        let candidates = lines.enumerate().flat_map(|(index, line)| {
            // GNU tools and NumPy write the header as a comment.
            let line = line.strip_prefix(b"#").map_or(line, <[u8]>::trim_ascii_start);
            // Spaces after commas would make `Device ID, Time` three columns.
            let may_separate =
                move |separator: &u8| *separator != b' ' || !line.iter().any(|byte| b",;|".contains(byte));
            SEPARATORS
                .into_iter()
                .filter(may_separate)
                .filter_map(move |separator| Self::of_line(line, separator, index + 1))
        });
        let scored = candidates.filter_map(|table| {
            let names: Vec<_> = table.names.iter().map(String::as_str).collect();
            let (count, is_spaced) = (recognised(&names), table.separator == b' ');
            // Among spaces, a title's words could pass for a header unless every word is a column.
            (count >= enough && (!is_spaced || count == names.len())).then_some((count, table))
        });
        scored
            .min_by_key(|(count, table)| (std::cmp::Reverse(*count), table.lines_before_rows))
            .map(|(_, table)| table)
    }

    /// Takes the first line that has several cells for a row like all others.
    pub fn without_header(text: &Text<'_>) -> Option<Self> {
        Self::with_any_header(text).map(Self::headless)
    }

    /// The same table, with its header for its first row.
    pub fn headless(mut self) -> Self {
        self.lines_before_rows -= 1;
        self.names.fill(String::new());
        self
    }

    /// Takes that line for the header, whatever it says.
    pub fn with_any_header(text: &Text<'_>) -> Option<Self> {
        Self::by_each_line(text).next()?
    }

    /// Passes over titles, which are not as wide as the line after them.
    pub fn with_likely_header(text: &Text<'_>) -> Option<Self> {
        let tables: Vec<_> = Self::by_each_line(text).flatten().collect();
        let shape = |table: &Self| (table.separator, table.names.len());
        let header = tables.windows(2).position(|pair| shape(&pair[0]) == shape(&pair[1]));
        tables.into_iter().nth(header.unwrap_or(0))
    }

    pub fn is_too_wide(text: &Text<'_>) -> bool {
        let first = text.head_lines().next().unwrap_or_default();
        b",;\t|".iter().any(|&separator| memchr::memchr_iter(separator, first).count() >= MAX_COLUMNS)
    }

    /// The table that each of the first lines would head, but for remarks.
    fn by_each_line<'t>(text: &'t Text<'_>) -> impl Iterator<Item = Option<Self>> + 't {
        let lines = text.head_lines().take(MAX_TITLE_LINES).enumerate();
        lines.filter(|(_, line)| !is_remark(line) && !line.trim_ascii().is_empty()).map(|(index, line)| {
            let split =
                |separator| Self::of_line(line, separator, index + 1).filter(|table| table.names.len() > 1);
            // A comma may be a decimal one, which none of the others can be.
            b"\t;,| ".iter().copied().find_map(split)
        })
    }

    fn of_line(line: &[u8], separator: u8, lines_before_rows: usize) -> Option<Self> {
        let row = Row::split(line, separator, b'\n', MAX_COLUMNS).ok()?;
        let name = |cell: Cow<'_, [u8]>| {
            decode(&cell).unwrap_or_else(|_| String::from_utf8_lossy(&cell)).trim().to_owned()
        };
        let names: Vec<_> = row.cells(line).map(name).collect();
        (names.len() <= MAX_COLUMNS).then_some(Self { separator, names, lines_before_rows })
    }

    /// Finds a header that has each of these columns, under any of its names, and says where they stand.
    pub fn with_columns<const N: usize>(
        text: &Text<'_>,
        columns: [&[&str]; N],
    ) -> Option<(Self, [usize; N])> {
        let find = |names: &[&str]| {
            columns.map(|known| {
                known.iter().find_map(|known| names.iter().position(|name| plain(name) == *known))
            })
        };
        let table = Self::with_header(text, N, |names| find(names).iter().flatten().count())?;
        let places = find(&table.names.iter().map(String::as_str).collect::<Vec<_>>());
        Some((table, places.map(Option::unwrap_or_default)))
    }

    /// Gives each row to `each`, with a cell for each name, or with its fault.
    pub fn each_row(
        &self,
        text: &mut Text<'_>,
        mut each: impl FnMut(&Record<'_>, Result<&Cells<'_>, Fault>) -> Step,
    ) -> Step {
        (0..self.lines_before_rows).for_each(|_| text.skip_line());
        let widths = self.widths();
        while text.skip_blank_lines() {
            // A quote may hold line breaks only if that makes a row of the right width.
            let row = Row::split(text.rest(), self.separator, text.newline, MAX_COLUMNS).and_then(|row| {
                if row.is_one_line || widths.contains(&row.len()) { Ok(row) } else { Err(row::OPEN_QUOTE) }
            });
            let end = row.as_ref().ok().map(|row| row.end);
            let read = |record: &Record<'_>| {
                let cells = record.checked().and_then(|bytes| decoded(&row.map_err(malformed)?, bytes));
                if cells.as_ref().is_ok_and(|cells| self.is_no_record(cells)) {
                    return Ok(());
                }
                match cells.and_then(|cells| fitted(cells, &widths)) {
                    // A device may be called `#7`, so a row that fits is a comment only with a space.
                    Ok(_) if matches!(record.bytes, [b'#' | b'%', b' ', ..]) => Ok(()),
                    Ok(cells) => each(record, Ok(&cells)),
                    Err(_) if is_remark(record.bytes) => Ok(()),
                    Err(fault) => each(record, Err(fault)),
                }
            };
            match end {
                Some(end) => text.take(|piece| (end < piece.len()).then_some(end), read)?,
                None => text.take_line(read)?,
            }
        }
        Ok(())
    }

    /// How many cells a row may have: it may leave out the nameless columns at the header's end.
    fn widths(&self) -> RangeInclusive<usize> {
        let named = self.names.iter().rposition(|name| !name.is_empty()).map(|last| last + 1);
        named.unwrap_or(self.names.len())..=self.names.len()
    }

    /// A row of bare separators, or the header again where files were joined.
    fn is_no_record(&self, cells: &Cells<'_>) -> bool {
        cells.iter().all(|cell| cell.is_empty()) || cells.iter().eq(&self.names)
    }
}

fn is_remark(line: &[u8]) -> bool {
    let line = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line);
    [&b"#"[..], b"%", b"```", b"sep="].iter().any(|start| line.starts_with(start))
}

/// Exactly one cell for each column.
fn fitted<'a>(
    mut cells: Vec<Cow<'a, str>>,
    widths: &RangeInclusive<usize>,
) -> Result<Vec<Cow<'a, str>>, Fault> {
    let (count, needed) = (cells.len(), *widths.start());
    if count < needed || cells.iter().skip(*widths.end()).any(|cell| !cell.is_empty()) {
        return Err(malformed(format_args!("the row has {count} cells, but the table has {needed} columns")));
    }
    cells.resize(*widths.end(), Cow::default());
    Ok(cells)
}

fn decoded<'a>(row: &Row, bytes: &'a [u8]) -> Result<Vec<Cow<'a, str>>, Fault> {
    let mut cells = Vec::with_capacity(row.len());
    for cell in row.cells(bytes) {
        cells.push(match cell {
            Cow::Borrowed(cell) => match decode(cell)? {
                Cow::Borrowed(text) => text.trim().into(),
                Cow::Owned(text) => text.trim().to_owned().into(),
            },
            Cow::Owned(cell) => decode(&cell)?.trim().to_owned().into(),
        });
    }
    Ok(cells)
}
