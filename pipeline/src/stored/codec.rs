//! The encoding of inner records and state: bincode behind a version byte.

use std::marker::PhantomData;

use bincode::config::{Configuration, Fixint, LittleEndian, NoLimit};
use bincode::serde::seed_decode_from_slice;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::untagged::Untagged;

/// The format that this build writes. It reads that and every earlier one.
pub const VERSION: u8 = 2;

/// Most of what is stored is hashes and floats, on which variable-length integers only cost time.
const CONFIG: Configuration<LittleEndian, Fixint, NoLimit> =
    bincode::config::standard().with_fixed_int_encoding();

/// Stored bytes cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum DecodeError {
    /// Another release wrote them.
    #[error(
        "it is in format version {0}, and this build reads versions 1 to {VERSION}; run the release that wrote it, or a later one"
    )]
    Version(u8),
    /// They are damaged, or not geocert's.
    #[error("it is damaged: {0}")]
    Damaged(String),
}

/// Encodes a value behind the version byte.
pub fn encode(value: &impl Serialize) -> Vec<u8> {
    encode_in(0, value)
}

/// The same, with this much room to begin with.
pub(crate) fn encode_in(room_bytes: usize, value: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(room_bytes);
    bytes.push(VERSION);
    append(value, &mut bytes);
    bytes
}

/// Decodes what [`encode`] wrote, in this release or an earlier one.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, DecodeError> {
    let mut message = Message::open(bytes)?;
    let value = message.take()?;
    if message.is_empty() {
        Ok(value)
    } else {
        Err(DecodeError::Damaged(format!("{} bytes are left over", message.unread.len())))
    }
}

/// Appends one more value.
pub(crate) fn append(value: &impl Serialize, bytes: &mut Vec<u8>) {
    bincode::serde::encode_into_std_write(value, bytes, CONFIG)
        .expect("inner records hold nothing that bincode refuses");
}

/// The values behind one version byte.
pub(crate) struct Message<'a> {
    pub(crate) version: u8,
    unread: &'a [u8],
}

impl<'a> Message<'a> {
    pub(crate) fn open(bytes: &'a [u8]) -> Result<Self, DecodeError> {
        match *bytes {
            [version @ 1..=VERSION, ref unread @ ..] => Ok(Self { version, unread }),
            [other, ..] => Err(DecodeError::Version(other)),
            [] => Err(DecodeError::Damaged("it is empty".to_owned())),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.unread.is_empty()
    }

    /// Reads the next value.
    pub(crate) fn take<T: DeserializeOwned>(&mut self) -> Result<T, DecodeError> {
        let read = match self.version {
            1 => seed_decode_from_slice(Untagged(PhantomData), self.unread, CONFIG),
            _ => seed_decode_from_slice(PhantomData, self.unread, CONFIG),
        };
        let (value, length) = read.map_err(|error| DecodeError::Damaged(error.to_string()))?;
        self.unread = &self.unread[length..];
        Ok(value)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use geocert_operators::versioned;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use serde::Deserialize;

    use super::*;

    #[derive(Debug, Deserialize, PartialEq, Serialize)]
    #[serde(remote = "Self")]
    struct Count(u64);

    versioned!(Count = 2, u8 = 1);

    impl From<u8> for Count {
        fn from(count: u8) -> Self {
            Self(count.into())
        }
    }

    #[derive(Debug, Deserialize, PartialEq, Serialize)]
    struct Wrapped<T>(T);

    /// Holds a `T` in each way that serde has.
    #[derive(Debug, Deserialize, PartialEq, Serialize)]
    enum Nest<T> {
        Unit,
        Newtype(Option<T>),
        Tuple(String, Vec<T>),
        Struct { map: BTreeMap<i32, Wrapped<T>>, pair: (f64, T) },
    }

    fn nests<T>(counts: &[u8], text: &str, new: fn(u8) -> T) -> Vec<Nest<T>> {
        let map = (0..).zip(counts.iter().map(|&count| Wrapped(new(count)))).collect();
        vec![
            Nest::Newtype(counts.first().copied().map(new)),
            Nest::Unit,
            Nest::Tuple(text.to_owned(), counts.iter().copied().map(new).collect()),
            Nest::Struct { map, pair: (0.5, new(7)) },
        ]
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn each_format_is_read_at_any_depth_and_a_part_of_a_message_never(counts: Vec<u8>, text: String, cut: prop::sample::Index) {
            let (expected, mut first_format) = (nests(&counts, &text, Count::from), vec![1]);
            append(&nests(&counts, &text, |count| count), &mut first_format);
            for bytes in [first_format, encode(&expected)] {
                prop_assert_eq!(&decode::<Vec<Nest<Count>>>(&bytes).unwrap(), &expected);
                prop_assert!(decode::<Vec<Nest<Count>>>(&bytes[..cut.index(bytes.len())]).is_err());
            }
        }
    }

    #[test]
    fn a_later_format_is_named() {
        assert!(
            matches!(decode::<()>(&[VERSION + 1]), Err(DecodeError::Version(found)) if found == VERSION + 1)
        );
    }
}
