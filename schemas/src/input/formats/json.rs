//! JSON Lines, JSON arrays and documents, holding records of any known shape.

use super::format::Format;
use crate::Fault;
use crate::input::json::{self, native};
use crate::input::sink::Sink;
use crate::input::{Options, shapes};
use crate::limits::MAX_DOCUMENT_BYTES;
use crate::text::{Record, Step, Text, foreign};

pub(super) const FORMAT: Format = Format::new("JSON", detect, read).in_messages_too();

fn detect(text: &Text<'_>, _: &Options) -> bool {
    let has_bracket = matches!(text.head().trim_ascii_start(), [b'{' | b'[', ..]);
    json::is_in(text) || (has_bracket && foreign::name(text.head()).is_none())
}

pub(super) fn read(text: &mut Text<'_>, options: &Options, sink: &mut Sink<'_>) -> Step {
    text.max_whole_bytes = MAX_DOCUMENT_BYTES;
    let Some(line_end) = json::line_end(text) else { return Ok(()) };
    loop {
        if line_end.is_some() && text.skip_blank_lines() {
            text.take_lines(|line| Some(sink.put_utf8(line, Ok(native::scan(line.bytes, options)?))))?;
        }
        let mut each =
            |record: &Record<'_>, bytes: Result<&[u8], Fault>| shapes::read(record, bytes, options, sink);
        if !json::next_values(text, line_end, &mut each)? {
            return Ok(());
        }
    }
}
