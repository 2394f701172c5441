//! Reading users' files and messages.
//!
//! Bytes become text, a format cuts that into records, and `fields` makes a notification of
//! each. To add a kind of file, see `formats`; to add a kind of JSON record, see `shapes`.

mod columns;
mod evidence;
mod fields;
mod formats;
mod given;
mod json;
mod message;
mod names;
mod number;
mod options;
mod place;
mod roles;
mod shapes;
pub(crate) mod sightings;
mod sink;
mod table;
#[cfg(test)]
mod tests;
mod time;
mod zone;

use std::io::Read;
use std::ops::ControlFlow;

pub use self::columns::{Columns, Row};
pub use self::message::decode_message;
pub use self::options::{Coordinates, DateOrder, DecimalMark, Mapping, Options};
#[doc(hidden)]
pub use self::sightings::read_sightings_within;
pub use self::sink::Entry;
use self::sink::Sink;
pub use self::zone::Zone;
use crate::text::Text;
pub use crate::text::encoding::Encoding;
pub use crate::text::{InputError, read_text};

/// Reads every notification in a stream, whatever its format and encoding, gzipped or not.
/// `name` is for messages. Memory does not grow with the stream, unless it is a zip archive.
pub fn read_notifications(
    name: &str,
    stream: impl Read,
    options: &Options,
    each: &mut dyn FnMut(Entry<'_>) -> ControlFlow<()>,
) -> Result<(), InputError> {
    let mut sink = Sink::new(name, options, each);
    let mut text = Text::open(stream, options.encoding, options.max_unpacked_bytes);
    let read = formats::read(&mut text, options, &mut sink);
    text.finish(name, read, |record, fault| sink.put(record, Err(fault)))
}
