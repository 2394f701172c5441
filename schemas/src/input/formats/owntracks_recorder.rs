//! The `.rec` files of the OwnTracks Recorder: a time, a kind and a JSON message on each line.

use super::format::Format;
use crate::input::sink::Sink;
use crate::input::{Options, shapes};
use crate::records::malformed;
use crate::text::{Step, Text};

pub(super) const FORMAT: Format = Format::new("OwnTracks Recorder", detect, read);

fn message(line: &[u8]) -> Option<&[u8]> {
    // Tabs stand between them, unless the file was pasted.
    let (before, message) = line.split_at(memchr::memmem::find(line, b"{")?);
    (before.last()?.is_ascii_whitespace() && before.len() < 200).then_some(message)
}

fn detect(text: &Text<'_>, _: &Options) -> bool {
    let is_owntracks = |message| memchr::memmem::find(message, b"\"_type\"").is_some();
    text.head_lines()
        .take(5)
        .filter(|line| line.first().is_some_and(u8::is_ascii_digit))
        .filter_map(message)
        .any(is_owntracks)
}

fn read(text: &mut Text<'_>, options: &Options, sink: &mut Sink<'_>) -> Step {
    while text.skip_blank_lines() {
        text.take_line(|record| {
            let json = record
                .checked()
                .and_then(|line| message(line).ok_or_else(|| malformed("the line holds no message")));
            shapes::read(record, json, options, sink)
        })?;
    }
    Ok(())
}
