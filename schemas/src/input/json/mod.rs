//! Cutting JSON into records: lines, documents, and the elements of lists of any length.

mod extent;
pub(super) mod native;
pub(super) mod outcome;
mod parts;
mod scanner;

use serde::de::IgnoredAny;

use self::extent::Extent;
pub(super) use self::parts::{MAX_DEPTH, is_too_deep, items, members};
use self::parts::{member, split_value};
use super::jws::is_token;
use super::names::Field;
use crate::limits::MAX_RECORD_BYTES;
use crate::records::malformed;
use crate::text::{Halt, Record, Step, Text};
use crate::{Attributes, Fault};

/// The keys under which GeoJSON and web services put their lists of records.
pub(super) const LIST_KEYS: [&str; 10] = [
    "features",
    "data",
    "result",
    "results",
    "records",
    "items",
    "entities",
    "locations",
    "notifications",
    "sightings",
];

/// Takes a record, with its bytes or the reason why they cannot be read.
pub(crate) type Each<'a> = dyn FnMut(&Record<'_>, Result<&[u8], Fault>) -> Step + 'a;

/// Whether the text starts like JSON, or a later line holds an object or a JWS, as after broken first lines.
pub(crate) fn is_in(text: &Text<'_>) -> bool {
    let mut lines =
        text.head_lines().map(<[u8]>::trim_ascii).filter(|line| !line.is_empty() && !is_remark(line));
    lines.next().is_some_and(|line| starts_like_json(line) || is_token(line))
        || lines.any(|line| (starts_like_json(line) && holds_a_key(line)) || is_token(line))
}

fn holds_a_key(line: &[u8]) -> bool {
    memchr::memmem::find(line, b"\":").is_some()
}

fn is_remark(line: &[u8]) -> bool {
    line.starts_with(b"//") || line.starts_with(b"```")
}

/// The attributes in an object's JSON: as written, down to the digits of its numbers, but with no spacing.
pub(super) fn attributes(json: &str) -> Option<Attributes> {
    let (mut in_string, mut escaped) = (false, false);
    let mut compact = json.to_owned();
    compact.retain(|c| {
        in_string ^= c == '"' && !escaped;
        escaped = c == '\\' && !escaped;
        in_string || !c.is_ascii_whitespace()
    });
    Attributes::parse(&compact).ok()
}

pub(super) fn starts_like_json(line: &[u8]) -> bool {
    match line.trim_ascii() {
        [b'{', after @ ..] => matches!(after.trim_ascii_start(), [] | [b'"' | b'}', ..]),
        [b'[', after @ ..] => {
            matches!(after.trim_ascii_start(), [] | [b'{' | b']', ..] | [b'[', b'"', ..]) || is_token(after)
        }
        _ => false,
    }
}

/// Gives every record to `each`. One that is broken costs no other.
pub(crate) fn each_value(text: &mut Text<'_>, each: &mut Each<'_>) -> Step {
    let Some(line_end) = line_end(text) else { return Ok(()) };
    while next_values(text, line_end, each)? {}
    Ok(())
}

/// The byte that ends a record, if one does. `None` if there are no records.
pub(super) fn line_end(text: &mut Text<'_>) -> Option<Option<u8>> {
    skip_remarks(text).then(|| is_by_line(text).then_some(text.newline))
}

/// Gives `each` the next record, or the next list of them. Says whether there was one.
pub(super) fn next_values(
    text: &mut Text<'_>,
    line_end: Option<u8>,
    each: &mut Each<'_>,
) -> Result<bool, Halt> {
    if !skip_remarks(text) {
        return Ok(false);
    }
    let head = &text.rest()[..text.rest().len().min(MAX_RECORD_BYTES)];
    let end = line_end.map_or_else(|| Extent::new(None).find_end(head), |end| memchr::memchr(end, head));
    let head = &head[..end.unwrap_or(head.len())];
    let first = head.trim_ascii_start().first().copied();
    let list = list_start(head);
    // Its records may need what it says around them, so a document is taken whole if it can be.
    let is_document = list.is_some_and(|list| list.is_dated) && text.max_whole_bytes > 0 && {
        let mut extent = Extent::new(line_end);
        text.look_ahead(|piece| extent.find_end(piece)).is_some_and(|end| end <= text.max_whole_bytes)
    };
    if let Some(ListStart { bracket, .. }) = list.filter(|_| !is_document) {
        text.advance(bracket + 1);
        if elements(text, line_end, each)? && first == Some(b'{') {
            let mut wrapper = Extent::inside_object(line_end);
            text.skip(|piece| wrapper.find_end(piece));
        }
    } else if line_end.is_none() && matches!(first, Some(b'{' | b'[')) {
        take_value(text, None, each)?;
    } else {
        text.take_line(|record| each(record, record.checked()))?;
    }
    if text.rest().starts_with(b",") {
        text.advance(1);
    }
    Ok(true)
}

/// Passes blank lines, comments and Markdown fences. Says whether anything follows.
fn skip_remarks(text: &mut Text<'_>) -> bool {
    while text.skip_blank_lines() {
        if !is_remark(text.rest()) {
            return true;
        }
        text.skip_line();
    }
    false
}

/// Whether a line's end ends a record. A first line that is broken must not pass for a document's start.
fn is_by_line(text: &Text<'_>) -> bool {
    let lines = text.head_lines().map(<[u8]>::trim_ascii_end).filter(|line| !line.is_empty());
    let Some(first) = lines.clone().next() else { return true };
    let mut values = serde_json::Deserializer::from_slice(text.head()).into_iter::<IgnoredAny>();
    match values.next() {
        Some(Ok(_)) => values.byte_offset() <= first.len(),
        // The second line can complete a broken first one, but the third cannot follow that.
        Some(Err(error)) if error.line() > 3 && error.column() > 1 => false,
        _ if first.starts_with(b"[{") && first.len() > MAX_RECORD_BYTES => false,
        _ if first.starts_with(b"[") && (first.ends_with(b"[") || first.ends_with(b"},")) => false,
        _ => {
            lines.clone().nth(1).is_none()
                || lines
                    .clone()
                    .any(|line| (line.starts_with(b"{\"") && line.ends_with(b"}")) || is_token(line))
                || !starts_like_json(first)
        }
    }
}

/// Reads one value. Says whether it broke off.
fn take_value(text: &mut Text<'_>, line_end: Option<u8>, each: &mut Each<'_>) -> Result<bool, Halt> {
    let mut extent = Extent::new(line_end);
    text.take(|piece| extent.find_end(piece), |record| each(record, record.checked()))?;
    Ok(extent.is_open())
}

/// Reads a list from just after its opening bracket. Says whether it was closed.
fn elements(text: &mut Text<'_>, line_end: Option<u8>, each: &mut Each<'_>) -> Result<bool, Halt> {
    let mut broke_inside_an_element = false;
    loop {
        match text.skip_to(|byte| Some(byte) == line_end || !(byte.is_ascii_whitespace() || byte == b',')) {
            Some(b']') => {
                text.advance(1);
                return Ok(true);
            }
            Some(byte) if Some(byte) != line_end => {
                broke_inside_an_element = take_value(text, line_end, each)?
            }
            _ if broke_inside_an_element => return Ok(false),
            _ => {
                let gap = text.gap();
                each(&gap, gap.checked().and(Err(malformed("the list breaks off here, with no `]`"))))?;
                return Ok(false);
            }
        }
    }
}

#[derive(Clone, Copy)]
struct ListStart {
    bracket: usize,
    /// Whether an object around the list has a time.
    is_dated: bool,
}

/// `None` unless the value is a list of records, or an object that only wraps one.
fn list_start(head: &[u8]) -> Option<ListStart> {
    let offset = |rest: &[u8]| head.len() - rest.len();
    let value = head.trim_ascii_start();
    if value.starts_with(b"[") {
        return (is_token(&value[1..]) || split_value(value).0.contains(&b'{'))
            .then_some(ListStart { bracket: offset(value), is_dated: false });
    }
    let (mut rest, mut list, mut keys) =
        (value.strip_prefix(b"{")?, None, smallvec::SmallVec::<[&str; 16]>::new());
    while let Some((key, value)) = member(rest) {
        if key == "device" || key == "monitor" {
            return None;
        }
        keys.push(key);
        let opens_records =
            value.strip_prefix(b"[").is_some_and(|list| matches!(list.trim_ascii_start(), [b'{' | b']', ..]));
        if opens_records && LIST_KEYS.contains(&key) {
            list = list.or(Some(offset(value)));
        }
        rest = split_value(value).1;
    }
    let is_whole = rest.trim_ascii_start().starts_with(b"}");
    let is_a_records = |key: &&str| {
        // An event or a subscription's notification says things about its records, so it is read as one if it fits.
        (is_whole && ["specversion", "subscriptionId"].contains(key))
            || matches!(
                Field::named(key),
                Some((Field::Device | Field::Lat | Field::Lon | Field::Position, _))
            )
    };
    let bracket = list.filter(|_| !keys.iter().any(is_a_records))?;
    Some(ListStart { bracket, is_dated: keys.iter().any(|key| Field::of_any(key) == Some(Field::Time)) })
}
