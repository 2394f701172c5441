//! Tables, with their times and coordinates, and sightings.
#![no_main]

mod common;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    common::read(bytes);
    let _ = geocert_schemas::read_sightings("in", bytes, &mut |_, _, _| std::ops::ControlFlow::Continue(()));
});
