//! Reading users' files and messages.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use crate::{Fault, FaultKind, Notification};

/// What the user said about how to read the input.
#[derive(Clone, Debug, Default)]
pub struct Options {}

/// A whole file cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum InputError {
    /// The operating system or the decompressor failed.
    #[error("cannot read {name}: {cause}")]
    Io {
        /// The file.
        name: String,
        /// What failed.
        cause: io::Error,
    },
}

/// One record of a file, usable or not.
#[derive(Debug)]
pub struct Entry<'a> {
    /// The notification, or why there is none.
    pub parsed: Result<Notification, Fault>,
    /// The line on which it starts, from 1.
    pub line: u64,
    /// Its bytes, or the first of them if it is oversized.
    pub original: &'a [u8],
    /// Its whole size.
    pub size_bytes: u64,
}

/// Reads every notification in a stream, gzipped or not. `name` is for messages.
pub fn read_notifications(
    name: &str,
    stream: impl Read,
    _options: &Options,
    each: &mut dyn FnMut(Entry<'_>) -> std::ops::ControlFlow<()>,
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
        if each(Entry {
            parsed: parse(&original),
            line,
            original: &original,
            size_bytes: original.len() as u64,
        })
        .is_break()
        {
            break;
        }
    }
    Ok(())
}

/// Reads the notifications in one Kafka message or HTTP body. It calls `each` at least once.
pub fn decode_message(message: &[u8], _options: &Options, each: &mut dyn FnMut(Result<Notification, Fault>)) {
    each(parse(message));
}

fn parse(json: &[u8]) -> Result<Notification, Fault> {
    serde_json::from_slice(json).map_err(|error| Fault::new(FaultKind::Malformed, error))
}

/// The whole text of a small file.
pub fn read_text(path: &Path) -> Result<String, InputError> {
    File::open(path)
        .and_then(io::read_to_string)
        .map_err(|cause| InputError::Io { name: path.display().to_string(), cause })
}
