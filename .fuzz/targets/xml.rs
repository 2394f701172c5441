//! GPX and SIRI-VM.
#![no_main]

mod common;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    common::read(&[b"<?xml?>", bytes].concat());
});
