//! Keys, roles, signed notifications and erasure.

mod commands;
mod forgetting;
mod live;
mod signing;

use geocert_schemas::Timestamp;
use serde_json::{Value, json};

use crate::harness::Scratch;

/// A stream is answered, and a table file written, at once.
const PROMPT: &str = "[stream]\nquiet_s = 0.2\nidle_s = 0.2\nlateness_s = 3600\n[tables]\nmax_age_s = 0.2\n";

fn fix(device: &str, id: &str) -> Value {
    json!({"id": id, "device": device, "time": Timestamp::now(), "lat": 42.2382, "lon": -8.7208})
}

/// Makes `DEVICE.pem`, and `DEVICE.jwk` with its public half.
pub fn make_key(scratch: &Scratch, device: &str, algorithm: &str) {
    let public = scratch.run(&format!("devices keygen {device}.pem --algorithm {algorithm}")).succeeded();
    scratch.write(&format!("{device}.jwk"), public.stdout);
}

/// The notification, signed with the key of `signer`.
pub fn sign(scratch: &Scratch, signer: &str, notification: &Value) -> String {
    scratch.write_lines("unsigned.jsonl", [notification]);
    scratch
        .run(&format!("devices sign unsigned.jsonl --key {signer}.pem"))
        .succeeded()
        .stdout
        .trim()
        .to_owned()
}
