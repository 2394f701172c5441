//! The members and items of JSON that is in memory, cut out without parsing. A broken one costs no other.

use super::extent::Extent;

/// That of `serde_json`.
pub(in crate::input) const MAX_DEPTH: u64 = 128;

/// The next key of an object, and the text from its value on.
pub(super) fn member(text: &[u8]) -> Option<(&str, &[u8])> {
    let text = text.trim_ascii_start();
    let quoted = text.strip_prefix(b",").unwrap_or(text).trim_ascii_start().strip_prefix(b"\"")?;
    let mut escaped = false;
    let is_end = |&byte: &u8| {
        let is_end = byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
        is_end
    };
    let (key, after) = quoted.split_at(quoted.iter().position(is_end)?);
    let value = after[1..].trim_ascii_start().strip_prefix(b":")?.trim_ascii_start();
    Some((str::from_utf8(key).unwrap_or_default(), value))
}

/// The value with which the text starts, and what follows it.
pub(super) fn split_value(text: &[u8]) -> (&[u8], &[u8]) {
    let (value, rest) = text.split_at(Extent::new(None).find_end(text).unwrap_or(text.len()));
    (value.trim_ascii_end(), rest)
}

pub(in crate::input) fn members(object: &[u8]) -> impl Iterator<Item = (&str, &[u8])> {
    let mut rest = object.trim_ascii_start().strip_prefix(b"{").unwrap_or_default();
    std::iter::from_fn(move || {
        let (key, text) = member(rest)?;
        let value;
        (value, rest) = split_value(text);
        Some((key, value))
    })
}

pub(in crate::input) fn items(list: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = list.strip_prefix(b"[").unwrap_or_default();
    std::iter::from_fn(move || {
        let start = rest.iter().position(|&byte| !byte.is_ascii_whitespace() && byte != b',')?;
        let item;
        (item, rest) = split_value(Some(&rest[start..]).filter(|rest| rest[0] != b']')?);
        Some(item)
    })
}

/// Whether more brackets are open at once than the parser allows.
pub(in crate::input) fn is_too_deep(json: &[u8]) -> bool {
    let mut extent = Extent::new(None);
    let is_within = |piece: &[u8]| extent.find_end(piece).is_none() && extent.depth() <= MAX_DEPTH;
    !json.chunks(4096).all(is_within) && extent.depth() > MAX_DEPTH
}
