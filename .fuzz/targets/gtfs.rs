//! GTFS Realtime as Protobuf.
#![no_main]

mod common;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    common::read(&[b"\x0a\x05\x0a\x032.0", bytes].concat());
});
