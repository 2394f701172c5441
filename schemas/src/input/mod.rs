//! Reading users' files and messages.
//!
//! Bytes become `text`, a format cuts that into records, and `fields` makes a notification of
//! each. To add a kind of file, see `formats`; to add a kind of JSON record, see `shapes`.

mod columns;
pub(crate) mod encoding;
mod evidence;
mod fields;
mod formats;
mod given;
pub(crate) mod json;
mod message;
mod names;
mod number;
mod options;
mod place;
mod shapes;
pub(crate) mod table;
#[cfg(test)]
mod tests;
pub(crate) mod text;
pub(crate) mod time;

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::ops::ControlFlow;
use std::path::Path;

pub use self::columns::{Columns, Row};
pub use self::message::decode_message;
pub use self::options::{Coordinates, DateOrder, DecimalMark, Encoding, Mapping, Options, Zone};
use self::text::{Record, Text};
use crate::{Fault, FaultKind, Notification};

/// Bytes, once unpacked, in a file that is read whole: settings, a graph or a zip archive.
const MAX_WHOLE_FILE_BYTES: usize = 256 << 20;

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
    /// Its format is unknown, it lacks a column, or it is over a limit.
    #[error("cannot use {name}: {cause}")]
    Unusable {
        /// The file.
        name: String,
        /// What is wrong, and the flag that settles it if one does.
        cause: String,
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

/// Why reading ends early.
#[derive(Debug)]
pub(crate) enum Halt {
    /// The caller has had enough.
    Stopped,
    /// Nothing in the file can be read, for this cause.
    Unusable(String),
}

pub(crate) type Step = Result<(), Halt>;

/// Where a format puts what it reads.
struct Sink<'a> {
    name: &'a str,
    each: &'a mut dyn FnMut(Entry<'_>) -> ControlFlow<()>,
    options: &'a Options,
    /// The user's word, unless the format knows better than the default.
    coordinates: Option<Coordinates>,
    noted_code_page: bool,
}

impl Sink<'_> {
    fn put(&mut self, record: &Record<'_>, parsed: Result<Notification, Fault>) -> Step {
        if parsed.is_ok() && !self.noted_code_page && str::from_utf8(record.bytes).is_err() {
            self.noted_code_page = true;
            let line = record.line;
            self.note(format_args!(
                "line {line} is not UTF-8, so it is read as Windows-1252; --encoding names another"
            ));
        }
        self.put_utf8(record, parsed)
    }

    /// The same, for a record that is known to be UTF-8.
    #[inline]
    fn put_utf8(&mut self, record: &Record<'_>, mut parsed: Result<Notification, Fault>) -> Step {
        place::orient(&mut parsed, self.coordinates, self.options.near);
        let entry =
            Entry { parsed, line: record.line, original: record.bytes, size_bytes: record.size_bytes };
        if (self.each)(entry).is_break() { Err(Halt::Stopped) } else { Ok(()) }
    }

    fn note(&self, assumption: impl Display) {
        if let Some(tell) = self.options.on_note {
            tell(&format!("{}: {assumption}", self.name));
        }
    }
}

/// Reads every notification in a stream, whatever its format and encoding, gzipped or not.
/// `name` is for messages. Memory does not grow with the stream, unless it is a zip archive.
pub fn read_notifications(
    name: &str,
    stream: impl Read,
    options: &Options,
    each: &mut dyn FnMut(Entry<'_>) -> ControlFlow<()>,
) -> Result<(), InputError> {
    let mut sink = Sink { name, each, options, coordinates: options.coordinates, noted_code_page: false };
    let mut text = Text::open(stream, options.encoding);
    let read = formats::read(&mut text, options, &mut sink);
    text.finish(name, read, |record, fault| sink.put(record, Err(fault)))
}

/// The whole text of a file of up to 256 MiB: gzipped or not, in UTF-8, UTF-16 or Windows-1252.
pub fn read_text(path: &Path) -> Result<String, InputError> {
    let name = path.display().to_string();
    let file = File::open(path).map_err(|cause| InputError::Io { name: name.clone(), cause })?;
    let mut text = Text::open(file, None);
    let mut whole = String::new();
    let read = text.take_all(MAX_WHOLE_FILE_BYTES).and_then(|bytes| {
        whole = String::from_utf8(bytes)
            .or_else(|error| encoding::decode(error.as_bytes()).map(String::from))
            .map_err(|_| {
                Halt::Unusable("it is neither UTF-8 nor Windows-1252; save it as UTF-8".to_owned())
            })?;
        Ok(())
    });
    text.finish(&name, read, |_, fault| Err(Halt::Unusable(fault.detail)))?;
    // Files with the line ends of old Macs have no line feed at all.
    Ok(if whole.contains('\n') { whole } else { whole.replace('\r', "\n") })
}

fn malformed(detail: impl Display) -> Fault {
    Fault::new(FaultKind::Malformed, detail)
}

fn missing(detail: impl Display) -> Fault {
    Fault::new(FaultKind::MissingField, detail)
}

fn ambiguous(detail: impl Display) -> Fault {
    Fault::new(FaultKind::Ambiguous, detail)
}
