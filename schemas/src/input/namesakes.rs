//! Senders that share a name, and names that share a sender.

use foldhash::HashMap;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::limits::MAX_NAME_BYTES;
use crate::{Name, names};

/// Later senders are not watched.
const MAX_PAIRS: usize = 200_000;

/// The first value that came with each key.
#[derive(Debug, Default)]
pub(super) struct Namesakes(HashMap<u64, Name>);

impl Namesakes {
    /// The value that this key had before, if that was another. `relation` keeps apart the kinds of key.
    pub fn clash(&mut self, relation: [&str; 2], key: &str, value: &str) -> Option<Name> {
        let seed = xxh3_64_with_seed(relation[0].as_bytes(), xxh3_64(relation[1].as_bytes()));
        let key = xxh3_64_with_seed(key.as_bytes(), seed);
        let value = &value[value.ceil_char_boundary(value.len().saturating_sub(MAX_NAME_BYTES))..];
        if let Some(known) = self.0.get(&key) {
            return (known != value && names::plain(known) != names::plain(value)).then(|| known.clone());
        }
        if self.0.len() < MAX_PAIRS {
            self.0.insert(key, value.into());
        }
        None
    }
}

/// What is left of a name once a spreadsheet or a typist has had it: `007`, `7` and `7.0` are alike.
pub(super) fn worn(name: &str) -> Name {
    let name = name.trim();
    Name::from_str_to_lowercase(name.strip_suffix(".0").unwrap_or(name).trim_start_matches('0'))
}

/// Whether it is a long number as a spreadsheet saves one, such as `3.56E+14`, or with zeros after 15 digits.
pub(super) fn is_rounded(name: &str) -> bool {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    (name.len() > 17 && is_digits(name) && name[15..].bytes().all(|byte| byte == b'0'))
        || name.split_once('+').is_some_and(|(start, exponent)| {
            let mantissa = start.strip_suffix(['E', 'e']).unwrap_or_default();
            is_digits(exponent) && mantissa.splitn(2, ['.', ',']).all(is_digits)
        })
}
