//! Finding a device's name in text and in bytes that nobody could read, however it is spelt there.

use std::borrow::Cow;
use std::io::Read;
use std::ops::Range;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use encoding_rs::WINDOWS_1252;

use crate::names;

/// Base64 holds a JWS, and that may hold Base64.
const MAX_LAYERS: u8 = 3;
const MIN_BASE64_CHARS: usize = 16;
const MAX_UNPACKED_BYTES: u64 = 16 << 20;

/// Where the name stands in the text as a word of its own: `bus-7` is not in `bus-70` or `bus-7-b`.
pub fn mentions(text: &str, name: &str) -> Vec<Range<usize>> {
    let name = names::plain(name);
    let text: Cow<'_, str> =
        if names::is_address(&name) { text.to_ascii_lowercase().into() } else { text.into() };
    let (first, last) = (name.chars().next(), name.chars().next_back());
    let is_whole = |at: &Range<usize>| {
        !goes_on(first, text[..at.start].chars().rev()) && !goes_on(last, text[at.end..].chars())
    };
    let found = text.match_indices(&*name).map(|(start, _)| start..start + name.len());
    found.filter(|at| !at.is_empty() && is_whole(at)).collect()
}

/// Whether a word that ends in `edge` goes on in these characters.
fn goes_on(edge: Option<char>, mut beyond: impl Iterator<Item = char>) -> bool {
    match (beyond.next(), beyond.next()) {
        (Some('-' | '.'), Some(next)) => next.is_alphanumeric(),
        (Some(':'), Some(next)) => next.is_ascii_digit() && edge.is_some_and(|edge| edge.is_ascii_digit()),
        (Some(next), _) => next == '_' || next.is_alphanumeric(),
        (None, _) => false,
    }
}

/// Whether the bytes mention the name: as it is, escaped as in JSON or a URL, in Base64 or a JWS, gzipped,
/// in UTF-16 or Windows-1252, or behind its length as in Protobuf.
pub fn holds_name(bytes: &[u8], name: &str) -> bool {
    holds_within(bytes, name, MAX_LAYERS)
}

fn holds_within(bytes: &[u8], name: &str, layers: u8) -> bool {
    let is_in = |text: &str| !mentions(text, name).is_empty();
    let text = str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode(bytes).0, Cow::from);
    let delimited = [&[name.len() as u8], name.as_bytes()].concat();
    let is_binary = text.contains(|it: char| it.is_control() && !it.is_whitespace());
    let is_plain = is_in(&text)
        || is_in(&String::from_utf8_lossy(bytes))
        || (text.contains('\\') && is_in(&unescaped(&text)))
        || (text.contains(['%', '+'])
            && form_urlencoded::parse(bytes).any(|(key, value)| is_in(&key) || is_in(&value)))
        || (is_binary
            && (is_in(&text.replace('\0', "")) || memchr::memmem::find(bytes, &delimited).is_some()));
    is_plain || (layers > 0 && inner_layers(bytes, &text).any(|inner| holds_within(&inner, name, layers - 1)))
}

/// JSON's escapes, undone as far as they are sound. Text may be JSON in a JSON string, so a run of backslashes is one.
fn unescaped(text: &str) -> String {
    let mut pieces = text.split('\\');
    let mut units: Vec<u16> = pieces.next().unwrap_or_default().encode_utf16().collect();
    for piece in pieces {
        let coded = piece.strip_prefix('u').and_then(|rest| u16::from_str_radix(rest.get(..4)?, 16).ok());
        let (unit, rest) = match coded {
            Some(unit) => (Some(unit), &piece[5..]),
            None if piece.starts_with(['b', 'f', 'n', 'r', 't']) => (Some(b' '.into()), &piece[1..]),
            None => (None, piece),
        };
        units.extend(unit.into_iter().chain(rest.encode_utf16()));
    }
    String::from_utf16_lossy(&units)
}

fn inner_layers<'a>(bytes: &'a [u8], text: &'a str) -> impl Iterator<Item = Vec<u8>> + 'a {
    let mut unpacked = Vec::new();
    // Only the start of a large record is kept, so this may well break off.
    let _as_far_as_it_goes =
        flate2::read::MultiGzDecoder::new(bytes).take(MAX_UNPACKED_BYTES).read_to_end(&mut unpacked);
    let runs =
        |extra: [char; 2]| text.split(move |it: char| !it.is_ascii_alphanumeric() && !extra.contains(&it));
    let standard = runs(['+', '/']).filter(|run| run.contains(['+', '/']));
    let decoded =
        runs(['-', '_']).chain(standard).filter(|run| run.len() >= MIN_BASE64_CHARS).filter_map(decode);
    // A short name would turn up by chance in a signature.
    let is_text =
        |bytes: &Vec<u8>| 4 * bytes.iter().filter(|byte| byte.is_ascii_graphic()).count() >= 3 * bytes.len();
    Some(unpacked).filter(|unpacked| !unpacked.is_empty()).into_iter().chain(decoded.filter(is_text))
}

/// A run that was cut may end anywhere, so it is filled up with zeros.
fn decode(run: &str) -> Option<Vec<u8>> {
    let filled = run.replace('-', "+").replace('_', "/") + &"AAA"[..(4 - run.len() % 4) % 4];
    let mut bytes = STANDARD_NO_PAD.decode(filled).ok()?;
    bytes.truncate(run.len() * 3 / 4);
    Some(bytes)
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use serde_json::json;

    use super::*;

    #[test]
    fn a_name_is_not_found_in_a_longer_one() {
        for (name, text, count) in [
            ("ann", "ann,anna,joann,ann-2,b.ann,ann_b,Ann,\"ann\",`ann`.,mqtt:ann/up", 4),
            ("42", r#"{"device":42,"lat":42.5,"time":"10:42:00","n":142}"#, 1),
            ("AA:BB:CC:00:00:01", "aa:bb:cc:00:00:01 Aa:bb:cc:00:00:01 aa:bb:cc:00:00:012", 2),
            ("", "anything at all", 0),
        ] {
            assert_eq!(mentions(text, name).len(), count, "{name}");
        }
    }

    fn spellings(name: &str) -> Vec<Vec<u8>> {
        let record = json!({"device": name, "time": "2026-03-01T10:00:00Z", "lat": 42.2}).to_string();
        let escaped: String = name.encode_utf16().map(|unit| format!("\\u{unit:04x}")).collect();
        let token = format!("eyJhbGciOiJFZERTQSJ9.{}.c2lnbmF0dXJl", URL_SAFE_NO_PAD.encode(&record));
        let mut zipped = flate2::write::GzEncoder::new(Vec::new(), Default::default());
        zipped.write_all(token.as_bytes()).unwrap();
        vec![
            format!("{{\"device\":\"{escaped}\"").into(),
            json!({"data": format!("x\n{record}")}).to_string().into(),
            format!("/?id={}&lat=1", form_urlencoded::byte_serialize(name.as_bytes()).collect::<String>())
                .into(),
            json!({"data_base64": STANDARD.encode(&record)}).to_string().into(),
            token[..token.len() - 16].into(),
            zipped.finish().unwrap(),
            record.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            WINDOWS_1252.encode(&record).0.into(),
            [&[0x0a, name.len() as u8], name.as_bytes(), b"B\x03"].concat(),
        ]
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn every_spelling_holds_its_own_name_and_no_other(name in "[k-z][a-zåé/ 0-9-]{2,12}[k-z]") {
            for (own, other) in spellings(&name).iter().zip(spellings(&format!("{name}2"))) {
                prop_assert!(holds_name(own, &name), "{}", String::from_utf8_lossy(own));
                prop_assert!(!holds_name(&other, &name), "{}", String::from_utf8_lossy(&other));
            }
        }

        #[test]
        fn no_bytes_make_it_panic(bytes: Vec<u8>, text in r"(\\u?|[0-9a-f]|é|%|\+){0,30}") {
            prop_assert!(!holds_name(&bytes, "nobody") && !holds_name(text.as_bytes(), "nobody"));
        }
    }
}
