//! What the registry holds of one device.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::limits::{MAX_NAME_BYTES, MAX_OLD_KEYS};
use super::{Fault, PublicKey, Timestamp, malformed};
use crate::Name;

/// A device's entry in the registry.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(expecting = "an entry, which is a JSON object")]
#[non_exhaustive]
pub struct Registration {
    /// Its name in notifications.
    #[schemars(with = "String")]
    pub device: Name,
    /// With a key, its notifications must be signed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub key: Option<PublicKey>,
    /// The keys that it had before, each still good for a time.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub old_keys: Vec<OldKey>,
    /// What sets it apart from other devices.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub role: Option<DeviceRole>,
    /// Asks the pipeline to erase its state of the device. `geocert forget` writes it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub forget: bool,
    /// Any other fields, such as a note. They are kept and not read.
    #[serde(flatten)]
    #[schemars(skip)]
    other: Map<String, Value>,
}

/// A key that has been replaced.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[non_exhaustive]
pub struct OldKey {
    /// The key.
    pub key: PublicKey,
    /// It is good for what is both dated and received before this.
    pub until: Timestamp,
}

/// A device's role.
#[derive(Clone, Copy, Debug, Deserialize, Eq, JsonSchema, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum DeviceRole {
    /// A trusted participant.
    Trusted,
    /// It is not certified, and is no witness.
    Banned,
}

impl Registration {
    /// In the registry's log, a device's quarantine has this before its name for a key.
    #[doc(hidden)]
    pub const QUARANTINE_PREFIX: &str = "quarantine:";

    /// An entry with no key and no role.
    pub fn new(device: impl Into<Name>) -> Self {
        Self { device: device.into(), ..Self::default() }
    }

    /// Reads an entry, and checks it.
    pub fn decode(json: &[u8]) -> Result<Self, Fault> {
        let entry: Self = serde_json::from_slice(json).map_err(malformed)?;
        entry.check().map(|()| entry)
    }

    /// Whether it is within the limits, and says something.
    pub fn check(&self) -> Result<(), Fault> {
        if !(1..=MAX_NAME_BYTES).contains(&self.device.len()) {
            return Err(malformed(format_args!("a device's name takes 1 to {MAX_NAME_BYTES} bytes")));
        }
        if crate::names::plain(&self.device).starts_with(Self::QUARANTINE_PREFIX) {
            return Err(malformed(format_args!(
                "a registered name cannot begin with `{}`",
                Self::QUARANTINE_PREFIX
            )));
        }
        if self.old_keys.len() > MAX_OLD_KEYS {
            return Err(malformed(format_args!("a device may have {MAX_OLD_KEYS} old keys at a time")));
        }
        // A key or a ban under a mistyped name would otherwise be no protection, in silence.
        let is_meant = |(name, value): &(&String, &Value)| {
            value.to_string().contains("\"kty\"")
                || ["trusted", "banned"].iter().any(|it| value == it || name == it)
        };
        match self.other.iter().find(is_meant) {
            Some((name, _)) => Err(malformed(format_args!(
                "`{name:.60}` is not read; a key stands under `key`, and `trusted` or `banned` under `role`"
            ))),
            None => Ok(()),
        }
    }

    /// Gives it a new key. Its present one stays good for `overlap_s`; with no overlap, none of its earlier ones does.
    pub fn rotate(&mut self, key: PublicKey, now: Timestamp, overlap_s: f64) {
        let replaced = self.key.replace(key).map(|key| OldKey { key, until: now.plus_s(overlap_s) });
        self.old_keys.extend(replaced);
        self.old_keys.retain(|old| overlap_s > 0.0 && old.until > now && old.key != key);
    }

    /// Takes from an earlier line of a file what this one leaves unsaid.
    #[doc(hidden)]
    pub fn complete(&mut self, earlier: Self) {
        if self.key.is_none() && self.old_keys.is_empty() {
            (self.key, self.old_keys) = (earlier.key, earlier.old_keys);
        }
        self.role = self.role.or(earlier.role);
        self.other = earlier.other.into_iter().chain(std::mem::take(&mut self.other)).collect();
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use serde_json::json;

    use super::*;

    fn refusal(entry: Value) -> String {
        Registration::decode(entry.to_string().as_bytes()).unwrap_err().detail
    }

    #[test]
    fn an_entry_that_would_not_protect_its_device_is_refused() {
        let key = json!(PublicKey::Ed25519([7; 32]));
        let with = |member: &str, value: Value| {
            let mut key = key.clone();
            key[member] = value;
            json!({"device": "van", "key": key})
        };
        for (entry, words) in [
            (with("d", json!("c2VjcmV0")), "private"),
            (with("x", json!("c2hvcnQ")), "`x` must be 32 bytes"),
            (with("crv", json!("X25519")), "`OKP` on `X25519`"),
            (json!({"device": "van", "key": {"kty": "oct", "k": "c2VjcmV0"}}), "`oct`"),
            (json!({"device": "van", "key": {"kty": "EC", "crv": "P-256", "x": key["x"]}}), "`y` must"),
            (json!({"device": "van", "keys": [key]}), "`keys` is not read"),
            (json!({"device": "van", "rol": "banned"}), "`rol` is not read"),
            (json!({"device": "van", "banned": true}), "`banned` is not read"),
            (json!({"device": "van", "role": "baned"}), "expected `trusted` or `banned`"),
            (json!({"device": ""}), "1 to 256 bytes"),
            (json!({"key": key}), "missing field `device`"),
        ] {
            let refusal = refusal(entry);
            assert!(refusal.contains(words) && !refusal.contains("c2VjcmV0"), "{refusal}");
        }
    }

    #[test]
    fn a_rotation_keeps_the_old_key_for_the_overlap_and_none_without() {
        let (mut entry, key) = (Registration::new("van"), |byte| PublicKey::Ed25519([byte; 32]));
        let mut rotate = |byte, now_s, overlap_s| {
            entry.rotate(key(byte), Timestamp::from_seconds(now_s), overlap_s);
            entry.old_keys.iter().map(|old| (old.key, old.until.micros() / 1_000_000)).collect::<Vec<_>>()
        };
        assert_eq!(rotate(1, 0, 100.0), []);
        assert_eq!(rotate(2, 10, 100.0), [(key(1), 110)]);
        assert_eq!(rotate(2, 20, 100.0), [(key(1), 110)]);
        assert_eq!(rotate(3, 200, 100.0), [(key(2), 300)]);
        assert_eq!(rotate(4, 210, 0.0), []);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn an_entry_survives_json_with_its_notes(device in "(?s).{1,20}", x: [u8; 32], y: [u8; 32], note in "[a-z ]{8}") {
            let mut entry = Registration::decode(json!({"device": device, "note": note}).to_string().as_bytes()).unwrap();
            for key in [PublicKey::P256([x, y].as_flattened().try_into().unwrap()), PublicKey::Ed25519(x)] {
                entry.rotate(key, Timestamp::default(), 60.0);
            }
            prop_assert_eq!(&json!(entry)["note"], &json!(note));
            prop_assert_eq!(Registration::decode(&serde_json::to_vec(&entry).unwrap()), Ok(entry));
        }
    }
}
