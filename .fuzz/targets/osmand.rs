//! The OsmAnd protocol.
#![no_main]

mod common;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    common::read(&[b"id=a&lat=1\n", bytes].concat());
});
