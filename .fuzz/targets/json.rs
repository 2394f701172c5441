//! JSON: records of every shape, wrappers and documents.
#![no_main]

mod common;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    common::read(&[b"{\"", bytes.strip_prefix(b"{\"").unwrap_or(bytes)].concat());
});
