//! The encoding of inner records and state: bincode behind a version byte.

use bincode::config::{Configuration, Fixint, LittleEndian, NoLimit};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// The format that this build writes.
pub const VERSION: u8 = 1;

/// Most of what is stored is hashes and floats, on which variable-length integers only cost time.
const CONFIG: Configuration<LittleEndian, Fixint, NoLimit> =
    bincode::config::standard().with_fixed_int_encoding();

/// Stored bytes cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum DecodeError {
    /// Another release wrote them.
    #[error(
        "it is in format version {0}, and this build reads version {VERSION}; run the release that wrote it, or a later one"
    )]
    Version(u8),
    /// They are damaged, or not geocert's.
    #[error("it is damaged: {0}")]
    Damaged(String),
}

/// Encodes a value behind the version byte.
pub fn encode(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = vec![VERSION];
    append(value, &mut bytes);
    bytes
}

/// Decodes what [`encode`] wrote.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, DecodeError> {
    let mut body = body(bytes)?;
    let value = take(&mut body)?;
    if body.is_empty() {
        Ok(value)
    } else {
        Err(DecodeError::Damaged(format!("{} bytes are left over", body.len())))
    }
}

/// What follows the version byte.
pub(crate) fn body(bytes: &[u8]) -> Result<&[u8], DecodeError> {
    match bytes {
        [VERSION, body @ ..] => Ok(body),
        [other, ..] => Err(DecodeError::Version(*other)),
        [] => Err(DecodeError::Damaged("it is empty".to_owned())),
    }
}

/// Appends a bare value.
pub(crate) fn append(value: &impl Serialize, bytes: &mut Vec<u8>) {
    bincode::serde::encode_into_std_write(value, bytes, CONFIG)
        .expect("inner records hold nothing that bincode refuses");
}

/// Reads a bare value off the front.
pub(crate) fn take<T: DeserializeOwned>(bytes: &mut &[u8]) -> Result<T, DecodeError> {
    let (value, length) = bincode::serde::borrow_decode_from_slice(bytes, CONFIG)
        .map_err(|error| DecodeError::Damaged(error.to_string()))?;
    *bytes = &bytes[length..];
    Ok(value)
}
