//! Text that is made piece by piece, as it is read.

use std::io::{self, Cursor, ErrorKind, Read};

use geocert_schemas::input::{DecimalMark, Options};

/// A stream of what `next` gives, until it gives `None`.
pub(crate) struct Pieces<F> {
    next: F,
    piece: Cursor<Vec<u8>>,
}

impl<F: FnMut() -> Result<Option<Vec<u8>>, String>> Pieces<F> {
    pub fn new(next: F) -> Self {
        Self { next, piece: Cursor::default() }
    }
}

impl<F: FnMut() -> Result<Option<Vec<u8>>, String>> Read for Pieces<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.piece.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            // As damage, it costs only the rows from here on.
            match crate::guarded(&mut self.next)
                .map_err(|cause| io::Error::new(ErrorKind::InvalidData, cause))?
            {
                Some(piece) => self.piece = Cursor::new(piece),
                None => return Ok(0),
            }
        }
    }
}

/// Adds a row of CSV.
pub(crate) fn push_row(cells: impl IntoIterator<Item = impl AsRef<str>>, text: &mut Vec<u8>) {
    for (index, cell) in cells.into_iter().enumerate() {
        text.extend((index > 0).then_some(b','));
        match cell.as_ref() {
            // The reader finds its separator and its comments by itself, so those are quoted too.
            cell if cell.contains(['"', ',', ';', '|', '\t', '\r', '\n', '#', '%']) => {
                text.extend(format!("\"{}\"", cell.replace('"', "\"\"")).bytes())
            }
            cell => text.extend(cell.bytes()),
        }
    }
    text.push(b'\n');
}

/// A number, with the decimal mark that the reader has been told to expect.
pub(crate) fn with_decimal_mark(number: String, options: &Options) -> String {
    if options.decimal == Some(DecimalMark::Comma) { number.replace('.', ",") } else { number }
}
