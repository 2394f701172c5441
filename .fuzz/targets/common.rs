//! What must hold for any input.

use std::ops::ControlFlow;

use geocert_schemas::input::{Notes, Options, decode_message, read_notifications};

/// Reads the bytes as a file and as a message, with the flags that their length picks.
pub fn read(bytes: &[u8]) {
    let map = ["", "device=a+@file", "position=p/1e7", "time=date+time"][bytes.len() % 4];
    let options = Options {
        map: map.parse().into_iter().collect(),
        device: (!bytes.len().is_multiple_of(3)).then(|| "me".into()),
        timezone: "Europe/Vienna".parse().ok(),
        notes: Some(Notes::with_sources()),
        max_unpacked_bytes: Some(1 << 20),
        ..Options::default()
    };
    let _ = read_notifications("in", bytes, &options, &mut |entry| {
        assert!(entry.line > 0 && entry.original.len() as u64 <= entry.size_bytes);
        ControlFlow::Continue(())
    });
    let mut answers = 0;
    decode_message(bytes, &options, &mut |_| answers += 1);
    assert!(answers > 0, "a message got no answer");
}
