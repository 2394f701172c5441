//! Sightings from files.

use std::io::{BufRead, BufReader, Read};
use std::ops::ControlFlow;

use super::Sighting;
use crate::Fault;
use crate::input::InputError;

/// Reads every sighting in a stream.
pub fn read_sightings(
    name: &str,
    stream: impl Read,
    each: &mut impl FnMut(Result<Sighting, Fault>, u64, &[u8]) -> ControlFlow<()>,
) -> Result<(), InputError> {
    let failed = |cause| InputError::Io { name: name.to_owned(), cause };
    let mut stream = BufReader::new(stream);
    let text: Box<dyn BufRead> = if stream.fill_buf().map_err(failed)?.starts_with(&[0x1f, 0x8b]) {
        Box::new(BufReader::new(flate2::bufread::MultiGzDecoder::new(stream)))
    } else {
        Box::new(stream)
    };
    for (line, original) in (1..).zip(text.split(b'\n')) {
        let original = original.map_err(failed)?;
        if each(Sighting::decode(&original), line, &original).is_break() {
            break;
        }
    }
    Ok(())
}
