//! Splitting one row into cells, as RFC 4180 does.

use std::borrow::Cow;
use std::ops::Range;

use smallvec::SmallVec;

use crate::limits::MAX_RECORD_BYTES;

pub(super) const OPEN_QUOTE: &str = "a quote in the row is never closed";

/// Where a row's cells stand.
pub(super) struct Row {
    /// Each cell, and whether it has doubled quotes in it.
    cells: SmallVec<[(Range<usize>, bool); 16]>,
    /// Where the row's line end stands, or the text's length.
    pub end: usize,
    pub is_one_line: bool,
}

impl Row {
    /// Splits the row with which `text` starts.
    pub fn split(text: &[u8], separator: u8, newline: u8, max_cells: usize) -> Result<Self, &'static str> {
        let is_cut = text.len() > MAX_RECORD_BYTES + 2;
        let text = &text[..text.len().min(MAX_RECORD_BYTES + 2)];
        let is_padding =
            |byte: u8| byte != newline && (byte == b' ' || (byte != separator && byte.is_ascii_whitespace()));
        let after_padding = |at: usize| at + text[at..].iter().take_while(|&&byte| is_padding(byte)).count();
        let (mut row, mut at) = (Self { cells: SmallVec::new(), end: 0, is_one_line: true }, 0);
        while row.cells.len() < max_cells {
            at = after_padding(at);
            let cell_end = |from: usize| {
                text[from..]
                    .iter()
                    .position(|&byte| byte == separator || byte == newline)
                    .map_or(text.len(), |length| from + length)
            };
            let end = if text.get(at) == Some(&b'"') {
                let (close, has_quotes) = closing_quote(text, at + 1).ok_or(OPEN_QUOTE)?;
                let end = cell_end(close + 1);
                if !text[close + 1..end].trim_ascii().is_empty() {
                    return Err(OPEN_QUOTE);
                }
                row.is_one_line &= !text[at..close].contains(&newline);
                row.cells.push((at + 1..close, has_quotes));
                end
            } else {
                let end = cell_end(at);
                row.cells.push((at..at + text[at..end].trim_ascii_end().len(), false));
                end
            };
            match text.get(end) {
                Some(&byte) if byte == separator => at = end + 1,
                None if is_cut => return Err("the row is too long"),
                _ => return Ok(Self { end, ..row }),
            }
        }
        Err("the row has too many cells")
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// The cells, from the row's own bytes.
    pub fn cells<'a>(&self, bytes: &'a [u8]) -> impl Iterator<Item = Cow<'a, [u8]>> {
        self.cells.iter().map(move |(range, has_quotes)| {
            // An empty last cell stands past a carriage return that the record has dropped.
            let cell = bytes.get(range.clone()).unwrap_or_default();
            if !has_quotes {
                return cell.into();
            }
            let mut is_second = true;
            let is_kept = |byte: &u8| {
                is_second ^= *byte == b'"';
                *byte != b'"' || is_second
            };
            cell.iter().copied().filter(is_kept).collect()
        })
    }
}

/// Where it stands, and whether doubled quotes come before it.
fn closing_quote(text: &[u8], start: usize) -> Option<(usize, bool)> {
    let mut from = start;
    loop {
        let quote = from + memchr::memchr(b'"', &text[from..])?;
        if text.get(quote + 1) != Some(&b'"') {
            return Some((quote, from > start));
        }
        from = quote + 2;
    }
}
