//! JSON Lines, JSON arrays and documents, holding records of any known shape.

use super::Format;
use crate::input::text::Text;
use crate::input::{Options, Sink, Step, json, shapes};

pub(super) const FORMAT: Format = Format { detect, read };

fn detect(text: &Text<'_>, _: &Options) -> bool {
    json::is_in(text) || matches!(text.head().trim_ascii_start(), [b'{' | b'[', ..])
}

pub(super) fn read(text: &mut Text<'_>, options: &Options, sink: &mut Sink<'_>) -> Step {
    json::each_value(text, &mut |record, bytes| {
        shapes::read(bytes, options, &mut |parsed| sink.put(record, parsed))
    })
}
