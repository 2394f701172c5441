//! Parquet files and Excel workbooks as input.
//!
//! Each is turned into text, which [`geocert_schemas::input`] reads as it does any other. They stand
//! apart from that crate because devices embed it.

mod excel;
mod parquet;
mod pieces;
#[cfg(test)]
mod tests;

use std::io::{self, Read, Seek};
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};

use geocert_schemas::input::Options;

/// Takes a table's name and its text.
type Each<'a> = dyn FnMut(&str, &mut dyn Read) -> ControlFlow<()> + 'a;

/// The same options, with which Parquet files and Excel workbooks are read too.
pub fn with_sheets(options: Options) -> Options {
    Options { sheet_reader: Some(read), ..options }
}

fn read(stream: &mut dyn Read, options: &Options, each: &mut Each<'_>) -> Result<(), String> {
    // Both formats have their index at the end.
    let mut signature = [0; 2];
    let copy = tempfile::tempfile().and_then(|mut file| {
        io::copy(stream, &mut file)?;
        file.rewind().and_then(|()| file.read_exact(&mut signature)).and_then(|()| file.rewind())?;
        Ok(file)
    });
    let file = copy.map_err(|cause| format!("cannot copy it to a temporary file: {cause}"))?;
    if signature == *b"PK" { excel::read(file, options, each) } else { parquet::read(file, options, each) }
}

/// Runs another crate's decoder, which damage that it does not expect may make panic.
fn guarded<T, E: ToString>(decode: impl FnOnce() -> Result<T, E>) -> Result<T, String> {
    match catch_unwind(AssertUnwindSafe(decode)) {
        Ok(result) => result.map_err(|cause| cause.to_string()),
        Err(_) => Err("its content is not valid".to_owned()),
    }
}
