//! Reading users' files and messages.
//!
//! Bytes become text, a format cuts that into records, `roles` finds what their columns hold, and
//! `fields` makes a notification of each. Whatever is assumed on the way goes to `notes`.
//! To add a kind of file, see `formats`; to add a kind of JSON record, see `shapes`.

mod beside;
mod block;
mod claim;
mod columns;
mod degrees;
mod evidence;
mod fields;
mod formats;
mod given;
mod heading;
mod instant;
mod json;
mod jws;
mod mapping;
mod message;
mod names;
mod namesakes;
mod notes;
mod number;
mod object;
mod options;
mod orient;
mod place;
mod placeholders;
mod registry;
mod roles;
mod sender;
mod shapes;
pub(crate) mod sightings;
mod sink;
mod table;
#[cfg(test)]
mod tests;
mod time;
mod weeks;
mod zone;

use std::io::Read;
use std::ops::ControlFlow;

#[doc(hidden)]
pub use self::block::{Block, Skimmers};
pub use self::columns::{Columns, Row};
#[doc(hidden)]
pub use self::json::outcome::read_outcome;
pub use self::mapping::Mapping;
pub use self::message::decode_message;
#[doc(hidden)]
pub use self::names::names_a_time;
pub use self::notes::Notes;
pub use self::options::{Coordinates, DateOrder, DecimalMark, Options};
#[doc(hidden)]
pub use self::placeholders::{is_placeholder, tidy_readings};
#[doc(hidden)]
pub use self::registry::read_registry;
#[doc(hidden)]
pub use self::sightings::read_sightings_within;
pub use self::sink::Entry;
use self::sink::Sink;
pub use self::zone::Zone;
use crate::text::Text;
pub use crate::text::encoding::Encoding;
#[doc(hidden)]
pub use crate::text::encoding::gunzip;
pub use crate::text::{InputError, read_text};

/// Reads every notification in a stream, whatever its format and encoding, gzipped or not.
/// `name` is for messages. Memory does not grow with the stream, unless it must be read whole.
pub fn read_notifications(
    name: &str,
    stream: impl Read,
    options: &Options,
    each: &mut dyn FnMut(Entry<'_>) -> ControlFlow<()>,
) -> Result<(), InputError> {
    read_with_skimmers(name, stream, options, None, each).map(drop)
}

/// The same, but `each` does not get the notifications that the skimmers take. It returns their count.
#[doc(hidden)]
pub fn read_with_skimmers(
    name: &str,
    stream: impl Read,
    options: &Options,
    skimmers: Option<&mut (dyn Skimmers + '_)>,
    each: &mut dyn FnMut(Entry<'_>) -> ControlFlow<()>,
) -> Result<u64, InputError> {
    let mut options = options.clone();
    options.map.iter_mut().for_each(|mapping| mapping.file = name.into());
    options.notes = options.notes.or_else(|| options.on_note.map(|_| Notes::default()));
    let mut sink = Sink::new(name, &options, each);
    sink.skimmers = skimmers.map(|it| it as _);
    let mut text = Text::open(stream, options.encoding, options.max_unpacked_bytes);
    let read = formats::read(&mut text, &options, &mut sink);
    sink.end_file();
    text.finish(name, read, |record, fault| sink.put(record, Err(fault))).map(|()| sink.skimmed)
}
