//! Records that cannot be used, and why.

use std::fmt;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD as BASE64;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Timestamp;
use crate::limits::MAX_KEPT_ORIGINAL_BYTES;

/// Parser messages can quote the input, so a detail is cut to this length.
const MAX_DETAIL_BYTES: usize = 400;

/// The stable code of a rejection. Later releases may add codes.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum FaultKind {
    /// It cannot be parsed, or a field has the wrong type.
    Malformed,
    /// A required field is absent or empty.
    MissingField,
    /// A coordinate is out of range.
    ImpossiblePosition,
    /// The position is 0, 0: what a GPS without a fix reports.
    ZeroPosition,
    /// The time is before 2000, or too far ahead of the record's arrival.
    WildClock,
    /// The record, or a name in it, is over its size limit.
    Oversized,
    /// A list of neighbours, gateways, poll replies or readings is over its limit.
    ListTooLong,
    /// It may not speak in that name: it lacks the name's signature, or the name is a trusted participant's or
    /// is not registered.
    Impersonation,
    /// It can be read in more than one way; the detail names the flag that settles it.
    Ambiguous,
}

impl FaultKind {
    /// The code in JSON, tables and metrics.
    pub const fn code(self) -> &'static str {
        match self {
            Self::Malformed => "malformed",
            Self::MissingField => "missing_field",
            Self::ImpossiblePosition => "impossible_position",
            Self::ZeroPosition => "zero_position",
            Self::WildClock => "wild_clock",
            Self::Oversized => "oversized",
            Self::ListTooLong => "list_too_long",
            Self::Impersonation => "impersonation",
            Self::Ambiguous => "ambiguous",
        }
    }
}

/// What is wrong with one record.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[error("{detail}")]
pub struct Fault {
    /// The stable code.
    pub kind: FaultKind,
    /// The cause, for a person.
    pub detail: String,
}

impl Fault {
    /// A fault of this kind.
    pub fn new(kind: FaultKind, detail: impl fmt::Display) -> Self {
        let mut detail = detail.to_string();
        detail.truncate(detail.floor_char_boundary(MAX_DETAIL_BYTES));
        Self { kind, detail }
    }
}

pub(crate) fn malformed(detail: impl fmt::Display) -> Fault {
    Fault::new(FaultKind::Malformed, detail)
}

pub(crate) fn missing(detail: impl fmt::Display) -> Fault {
    Fault::new(FaultKind::MissingField, detail)
}

pub(crate) fn ambiguous(detail: impl fmt::Display) -> Fault {
    Fault::new(FaultKind::Ambiguous, detail)
}

/// Where a record stood.
#[derive(Clone, Debug, Default, Deserialize, Eq, JsonSchema, PartialEq, Serialize)]
pub struct Origin {
    /// The file or topic.
    pub source: String,
    /// The line of the file on which the record starts, from 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line: Option<u64>,
    /// The topic's partition.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub partition: Option<i32>,
    /// The offset in that partition.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub offset: Option<i64>,
}

impl Origin {
    /// A line of a file.
    pub fn line(file: &str, line: u64) -> Self {
        Self { source: file.to_owned(), line: Some(line), ..Self::default() }
    }

    /// An offset in a topic's partition.
    pub fn offset(topic: &str, partition: i32, offset: i64) -> Self {
        Self { source: topic.to_owned(), line: None, partition: Some(partition), offset: Some(offset) }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.line, self.partition, self.offset) {
            (Some(line), ..) => write!(f, "{} line {line}", self.source),
            (_, Some(partition), Some(offset)) => write!(f, "{}[{partition}] offset {offset}", self.source),
            _ => f.write_str(&self.source),
        }
    }
}

/// An unusable record, with the reason, its bytes and where it stood.
#[derive(Clone, Debug, Deserialize, Eq, JsonSchema, PartialEq, Serialize)]
pub struct Rejection {
    /// The stable code.
    pub reason: FaultKind,
    /// The cause, for a person.
    pub detail: String,
    /// Where it stood.
    #[serde(flatten)]
    pub origin: Origin,
    /// When it was read.
    pub time: Timestamp,
    /// The record, if it is plain text.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub original: Option<String>,
    /// The record in Base64, if it is not.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub original_base64: Option<String>,
    /// The record's whole size. Only its first 384 KiB are kept.
    pub size_bytes: u64,
}

impl Rejection {
    /// Rejects the record that starts with `original` and is `size_bytes` long in all.
    pub fn new(fault: Fault, origin: Origin, time: Timestamp, original: &[u8], size_bytes: u64) -> Self {
        let kept = &original[..original.len().min(MAX_KEPT_ORIGINAL_BYTES)];
        // JSON spends six bytes on a control character, which could overrun the broker's message limit.
        let is_plain = |text: &&str| !text.bytes().any(|byte| byte < b' ' && !b"\t\r\n".contains(&byte));
        let text = std::str::from_utf8(kept).ok().filter(is_plain);
        Self {
            reason: fault.kind,
            detail: fault.detail,
            origin,
            time,
            original: text.map(str::to_owned),
            original_base64: text.is_none().then(|| BASE64.encode(kept)),
            size_bytes,
        }
    }

    /// The bytes that were kept, whichever way they are written.
    pub fn original_bytes(&self) -> Vec<u8> {
        Self::bytes_of(self.original.as_deref(), self.original_base64.as_deref())
    }

    /// The same, from those two fields.
    #[doc(hidden)]
    pub fn bytes_of(original: Option<&str>, original_base64: Option<&str>) -> Vec<u8> {
        match (original, original_base64) {
            (Some(text), _) => text.as_bytes().to_vec(),
            (None, encoded) => encoded.and_then(|text| BASE64.decode(text).ok()).unwrap_or_default(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reject(original: &[u8]) -> Rejection {
        let fault = Fault::new(FaultKind::Malformed, "é".repeat(1000));
        Rejection::new(fault, Origin::line("f", 1), Timestamp::default(), original, original.len() as u64)
    }

    #[test]
    fn any_bytes_survive_json() {
        for original in [&b"{\"a\":"[..], b"\xff\xfe", b"\0", b""] {
            let json = serde_json::to_vec(&reject(original)).unwrap();
            assert_eq!(serde_json::from_slice::<Rejection>(&json).unwrap().original_bytes(), original);
        }
    }

    #[test]
    fn the_worst_record_fits_in_a_kafka_message() {
        for byte in [0, b'"', 0xff] {
            assert!(serde_json::to_vec(&reject(&vec![byte; 2 << 20])).unwrap().len() < 900_000);
        }
    }
}
