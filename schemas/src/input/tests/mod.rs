//! Tests of the readers, through the module's public functions.

mod beside;
mod blocks;
mod feeds;
mod json;
mod platforms;
mod properties;
mod signed;
mod tables;

use std::io;
use std::io::Write;

use serde_json::Value;

use super::*;
use crate::text::Halt;
use crate::{Fault, FaultKind, Notification};

const GOOD: &str = r#"{"device":"a","time":"2026-03-01T10:00:00Z","lat":42.2,"lon":-8.7}"#;

/// What became of one record.
#[derive(Debug, PartialEq)]
struct Read {
    parsed: Result<Notification, Fault>,
    line: u64,
    original: Vec<u8>,
    size_bytes: u64,
}

fn try_read(file: impl AsRef<[u8]>, options: &Options) -> Result<Vec<Read>, InputError> {
    let mut all = Vec::new();
    read_notifications("folder/ride.1.x", file.as_ref(), options, &mut |entry| {
        let Entry { parsed, line, original, size_bytes } = entry;
        all.push(Read { parsed, line, original: original.to_vec(), size_bytes });
        ControlFlow::Continue(())
    })?;
    Ok(all)
}

fn read(file: impl AsRef<[u8]>) -> Vec<Read> {
    try_read(file, &Options::default()).unwrap()
}

/// Each record as `line:ok` or `line:fault`.
fn fates(file: impl AsRef<[u8]>) -> String {
    let fate = |read: &Read| {
        format!("{}:{}", read.line, read.parsed.as_ref().map_or_else(|fault| fault.kind.code(), |_| "ok"))
    };
    read(file).iter().map(fate).collect::<Vec<_>>().join(" ")
}

/// The notifications, as JSON, of a file in which all must be good.
#[track_caller]
fn values(file: impl AsRef<[u8]>, options: &Options) -> Vec<Value> {
    let records = try_read(file, options).unwrap().into_iter();
    records.map(|read| serde_json::to_value(read.parsed.unwrap()).unwrap()).collect()
}

#[track_caller]
fn assert_has(found: &Value, fields: &Value) {
    for (key, value) in fields.as_object().unwrap() {
        assert_eq!(&found[key], value, "{key} of {found}");
    }
}

/// Why the first record is rejected.
#[track_caller]
fn fault(file: impl AsRef<[u8]>, options: &Options) -> String {
    try_read(file, options).unwrap().remove(0).parsed.unwrap_err().detail
}

fn notes(file: impl AsRef<[u8]>, options: Options) -> String {
    let notes = Notes::default();
    try_read(file, &Options { notes: Some(notes.clone()), ..options }).unwrap();
    notes.lines().join("\n")
}

fn decoded(message: impl AsRef<[u8]>) -> Vec<Result<Notification, Fault>> {
    let mut all = Vec::new();
    decode_message(message.as_ref(), &Options::default(), &mut |parsed| all.push(parsed));
    all
}

fn mapped(mappings: &str) -> Options {
    Options {
        map: mappings.split_whitespace().map(|mapping| mapping.parse().unwrap()).collect(),
        ..Options::default()
    }
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn a_small_file_is_decoded_whole_or_refused() {
    let folder = tempfile::tempdir().unwrap();
    let text = |bytes: &[u8]| {
        std::fs::write(folder.path().join("f"), bytes).unwrap();
        read_text(&folder.path().join("f")).map_err(|error| error.to_string())
    };
    for bytes in [&b"\xef\xbb\xbfcaf\xc3\xa9\n"[..], b"caf\xe9\r", &utf16("café\n"), &gzip(utf16("café\n"))]
    {
        assert_eq!(text(bytes).unwrap(), "café\n");
    }
    assert!(text(&gzip("a = 1\nb = 22222")[..25]).unwrap_err().contains("cut short"));
    assert!(text(b"\xcc\xee\xf1\xea\xe2\xe0").unwrap_err().contains("save it as UTF-8"));
    assert!(matches!(read_text(folder.path()), Err(InputError::Io { .. })));
}

#[test]
fn a_file_over_the_limit_is_refused_before_its_end() {
    let refusal = Text::open(io::repeat(0xff), None, None).take_all(2 << 20).unwrap_err();
    assert!(matches!(refusal, Halt::Unusable(cause) if cause.contains("2 MiB")));
}
