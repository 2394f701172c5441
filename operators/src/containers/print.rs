//! What is remembered of a record, to tell its repeat from another record under its id.

use compact_str::format_compact;
use geocert_schemas::limits::MAX_NAME_BYTES;
use geocert_schemas::{Attributes, Name, Position, Reading, Readings, Timestamp};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

/// 48 bits, at which a chance match is under one in ten billion even in the longest memory.
type Hash = [u8; 6];

/// Format 1 stored ids alone.
const UNKNOWN_CONTENT: Hash = [0; 6];

/// The hashes of a record's id and content. They are stored, so neither can ever change.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(crate) struct Print {
    id: Hash,
    content: Hash,
}

/// How a record stands to those before it.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub(crate) enum Likeness {
    New,
    UsedId,
    Repeat,
}

/// What a device said of itself. Evidence is left out, since it differs between relays of one report.
pub(crate) struct Content<'a> {
    pub time: Timestamp,
    pub claimed: Option<Position>,
    pub readings: &'a Readings,
    pub attributes: Option<&'a Attributes>,
}

impl Print {
    #[inline]
    pub(crate) fn of(id: &str, content: Content<'_>) -> Self {
        let [lat, lon] = content.claimed.map_or([f64::NAN; 2], |at| [at.lat, at.lon]);
        let place = u128::from(lat.to_bits()) << 64 | u128::from(lon.to_bits());
        // A sum, so that the order of readings and of attributes decides nothing.
        let mut sum = xxh3_64_with_seed(&place.to_le_bytes(), content.time.micros().cast_unsigned());
        for (name, value) in content.readings.iter() {
            let name = xxh3_64(name.as_bytes());
            sum = sum.wrapping_add(match value {
                Reading::Number(number) => xxh3_64_with_seed(&number.to_le_bytes(), name),
                Reading::Text(text) => xxh3_64_with_seed(text.as_bytes(), !name),
                Reading::Flag(flag) => xxh3_64_with_seed(&[u8::from(*flag)], name),
            });
        }
        if let Some(attributes) = content.attributes {
            sum = members(attributes.json()).map(xxh3_64).fold(sum, u64::wrapping_add);
        }
        Self { id: short(xxh3_64(id.as_bytes())), content: short(sum | 1) }
    }

    /// From the hash of an id that format 1 stored.
    pub(crate) fn of_stored_id(hash: u64) -> Self {
        Self { id: short(hash), content: UNKNOWN_CONTENT }
    }

    /// A record that `is_latest` of its device repeats nothing, even where the content is not known.
    #[inline]
    pub(crate) fn likeness<'a>(self, known: impl Iterator<Item = &'a Self>, is_latest: bool) -> Likeness {
        let like = |known: &Self| {
            let may_be_same =
                known.content == self.content || (known.content == UNKNOWN_CONTENT && !is_latest);
            if may_be_same { Likeness::Repeat } else { Likeness::UsedId }
        };
        known.filter(|known| known.id == self.id).map(like).max().unwrap_or(Likeness::New)
    }

    /// An id of its own for a record under a used one, since consumers drop repeats by device and id.
    pub(crate) fn set_apart(self, id: &str) -> Name {
        let suffix = self.content.iter().fold(0, |all, &byte| all << 8 | u64::from(byte));
        format_compact!("{}~{suffix:012x}", &id[..id.floor_char_boundary(MAX_NAME_BYTES - 13)])
    }
}

#[inline]
fn short(hash: u64) -> Hash {
    let [low @ .., _, _] = hash.to_le_bytes();
    low
}

/// The text of each key of a JSON object with its value.
fn members(object: &str) -> impl Iterator<Item = &[u8]> {
    let (mut depth, mut in_string, mut escaped) = (0_u32, false, false);
    let is_between = move |&byte: &u8| {
        in_string ^= byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
        match byte {
            _ if in_string => return false,
            b'{' | b'[' => depth += 1,
            b'}' | b']' => depth = depth.saturating_sub(1),
            _ => {}
        }
        matches!((byte, depth), (b'{' | b',', 1) | (b'}', 0))
    };
    object.as_bytes().split(is_between).filter(|member| !member.is_empty())
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    pub(crate) fn print(id: &str, time_s: i64, readings: &str, attributes: &str) -> Print {
        let notification =
            format!(r#"{{"device":"d","time":{time_s},"readings":{readings},"attributes":{attributes}}}"#);
        let mut print = None;
        geocert_schemas::input::decode_message(notification.as_bytes(), &Default::default(), &mut |read| {
            let read = read.unwrap();
            let (readings, attributes) = (&read.readings, read.attributes.as_ref());
            print = Some(Print::of(id, Content { time: read.time, claimed: None, readings, attributes }));
        });
        print.unwrap()
    }

    #[test]
    fn a_repeat_is_the_same_content_in_any_order() {
        let first = print("0", 1, r#"{"a":1,"b":2}"#, r#"{"p":"x,\"","q":[0,1,2,3]}"#);
        for (other, likeness) in [
            (print("0", 1, r#"{"b":2,"a":1}"#, r#"{"q":[0,1,2,3],"p":"x,\""}"#), Likeness::Repeat),
            (print("1", 1, r#"{"a":1,"b":2}"#, r#"{"p":"x,\"","q":[0,1,2,3]}"#), Likeness::New),
            (print("0", 2, r#"{"a":1,"b":2}"#, r#"{"p":"x,\"","q":[0,1,2,3]}"#), Likeness::UsedId),
            (print("0", 1, r#"{"a":2,"b":1}"#, r#"{"p":"x,\"","q":[0,1,2,3]}"#), Likeness::UsedId),
            (print("0", 1, r#"{"a":1,"b":2}"#, r#"{"p":"x,\"","q":[0,2,1,3]}"#), Likeness::UsedId),
        ] {
            assert_eq!(other.likeness([first].iter(), false), likeness);
        }
    }

    #[test]
    fn an_id_from_format_1_swallows_no_later_record() {
        let (stored, sent) = ([Print::of_stored_id(xxh3_64(b"0"))], print("0", 1, "{}", "{}"));
        assert_eq!(
            [false, true].map(|is_latest| sent.likeness(stored.iter(), is_latest)),
            [Likeness::Repeat, Likeness::UsedId]
        );
    }

    #[test]
    fn an_id_that_is_set_apart_keeps_to_the_limit_and_never_changes() {
        let sent = print("0", 1, r#"{"a":1,"b":"x","c":true}"#, r#"{"p":1}"#);
        assert_eq!(sent.set_apart("0"), "0~a10317243871");
        assert!(sent.set_apart(&"é".repeat(128)).len() <= MAX_NAME_BYTES);
    }
}
