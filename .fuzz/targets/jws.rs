//! Signed notifications.
#![no_main]

mod common;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    common::read(&[b"eyJhbGciOiJFZERTQSJ9.", bytes].concat());
});
