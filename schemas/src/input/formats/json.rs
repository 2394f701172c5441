//! JSON Lines, JSON arrays and documents, holding records of any known shape.

use super::format::Format;
use crate::Fault;
use crate::input::block::{Block, Part};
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
    read_values(text, line_end, options, sink)
}

fn read_values(text: &mut Text<'_>, line_end: Option<u8>, options: &Options, sink: &mut Sink<'_>) -> Step {
    loop {
        if line_end.is_some() && text.skip_blank_lines() {
            share_out(text, options, sink)?;
            text.take_lines(|line| Some(sink.put_utf8(line, Ok(native::scan(line.bytes, options)?))))?;
        }
        let mut each =
            |record: &Record<'_>, bytes: Result<&[u8], Fault>| shapes::read(record, bytes, options, sink);
        if !json::next_values(text, line_end, &mut each)? {
            return Ok(());
        }
    }
}

/// Has the lines ahead skimmed, up to the file's last block or a line that is longer than one.
fn share_out(text: &mut Text<'_>, options: &Options, sink: &mut Sink<'_>) -> Step {
    let Some(skimmers) = sink.skimmers.take() else { return Ok(()) };
    let mut room = Vec::new();
    while let Some((bytes, span)) = text.take_block(std::mem::take(&mut room)) {
        skimmers.give(Block::new(bytes, span, text.newline));
        if skimmers.are_busy()
            && let Some(block) = skimmers.take_back()
        {
            read_rest(&block, text, options, sink)?;
            room = block.bytes;
        }
    }
    while let Some(block) = skimmers.take_back() {
        read_rest(&block, text, options, sink)?;
    }
    sink.skimmers = Some(skimmers);
    Ok(())
}

/// Counts what was taken from a block, and reads what was left.
fn read_rest(block: &Block, text: &mut Text<'_>, options: &Options, sink: &mut Sink<'_>) -> Step {
    for part in &block.parts {
        match part {
            Part::Taken(run) => {
                sink.count(run.week, run.records, &run.device);
                sink.skimmed += run.records;
                text.count_lines(run.records);
            }
            Part::Left { span, lines } => {
                let mut left = text.of_next_lines(&block.bytes[span.clone()]);
                read_values(&mut left, Some(text.newline), options, sink)?;
                text.count_lines(*lines);
            }
        }
    }
    Ok(())
}
