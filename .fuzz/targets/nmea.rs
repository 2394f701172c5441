//! NMEA 0183.
#![no_main]

mod common;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    common::read(&[b"$GPGSV,1\n", bytes].concat());
});
