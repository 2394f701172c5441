//! Keyed pseudonyms, for consumers that may follow a device but not know whose it is.

use std::fmt::Write as _;

use aws_lc_rs::hmac::{self, HMAC_SHA256};
use geocert_schemas::mention::mentions;
use geocert_schemas::{Attributes, Name, Outcome, Reading, names};
use serde_json::Value;

const PSEUDONYM_BYTES: usize = 16;

/// Gives each name the start of its HMAC-SHA256, in hexadecimal.
#[derive(Clone, Debug)]
pub struct Pseudonyms(hmac::Key);

impl Pseudonyms {
    /// Those of this secret.
    pub fn new(secret: &[u8]) -> Self {
        Self(hmac::Key::new(HMAC_SHA256, secret))
    }

    fn of(&self, parts: &[&str]) -> Name {
        let mut context = hmac::Context::with_key(&self.0);
        parts.iter().for_each(|part| context.update(part.as_bytes()));
        let mut text = Name::with_capacity(2 * PSEUDONYM_BYTES);
        context.sign().as_ref()[..PSEUDONYM_BYTES].iter().for_each(|byte| _ = write!(text, "{byte:02x}"));
        text
    }

    /// The outcome with no trace of its device's name.
    pub fn hide(&self, outcome: &Outcome) -> Outcome {
        let (name, pseudonym) = (&outcome.device, self.of(&[&names::plain(&outcome.device)]));
        let replace = |text: &str| {
            let mut text = text.to_owned();
            mentions(&text, name).into_iter().rev().for_each(|at| text.replace_range(at, &pseudonym));
            text
        };
        let readings = outcome.readings.iter().map(|(key, reading)| match reading {
            Reading::Text(text) => (key, Reading::Text(replace(text).into())),
            other => (key, other.clone()),
        });
        Outcome {
            // An id may hold the name, and a derived one would let a guess at the name be checked.
            id: self.of(&[name, "\0", &outcome.id]),
            readings: readings.collect(),
            attributes: outcome
                .attributes
                .as_ref()
                .and_then(|attributes| with_texts(attributes, name, &replace)),
            device: pseudonym.clone(),
            ..outcome.clone()
        }
    }
}

/// Attributes that cannot be looked through are left out. Others are written anew only if they change.
fn with_texts(attributes: &Attributes, name: &str, replace: &dyn Fn(&str) -> String) -> Option<Attributes> {
    fn changed(value: &Value, name: &str, replace: &dyn Fn(&str) -> String) -> Value {
        match value {
            Value::String(text) => replace(text).into(),
            Value::Number(number) if number.to_string() == name => replace(name).into(),
            Value::Array(items) => items.iter().map(|item| changed(item, name, replace)).collect(),
            Value::Object(members) => {
                members.iter().map(|(key, it)| (replace(key), changed(it, name, replace))).collect()
            }
            other => other.clone(),
        }
    }
    let given: Value = serde_json::from_str(attributes.json()).ok()?;
    let hidden = changed(&given, name, replace);
    if hidden == given { Some(attributes.clone()) } else { Attributes::parse(&hidden.to_string()).ok() }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outcome(device: &str, id: &str) -> Outcome {
        Outcome { device: device.into(), id: id.into(), ..Outcome::default() }
    }

    #[test]
    fn a_pseudonym_is_the_hmac_of_the_name_and_ids_stay_apart() {
        // RFC 4231, test case 2.
        let (pseudonyms, name) = (Pseudonyms::new(b"Jefe"), "what do ya want for nothing?");
        let [first, second] = ["1", "2"].map(|id| pseudonyms.hide(&outcome(name, id)));
        assert_eq!([&first.device, &second.device], ["5bdcc146bf60754e6a042426089575c7"; 2]);
        assert_ne!(first.id, second.id);
        let [upper, lower] =
            ["AA:BB:CC:00:00:01", "aa:bb:cc:00:00:01"].map(|name| pseudonyms.hide(&outcome(name, "")));
        assert_eq!(upper.device, lower.device);
    }

    #[test]
    fn the_name_leaves_the_id_the_readings_and_the_attributes_too() {
        let attributes = r#"{"topic":"owntracks/\u0061nn/phone","by":[{"ann":1}],"line":"anna"}"#;
        let sent = Outcome {
            readings: [("who", Reading::Text("ann".into())), ("db", Reading::Number(61.0))]
                .into_iter()
                .collect(),
            attributes: Attributes::parse(attributes).ok(),
            ..outcome("ann", "ann-17")
        };
        let hidden = Pseudonyms::new(b"secret").hide(&sent);
        let json = serde_json::to_string(&hidden).unwrap();
        assert_eq!((json.matches("ann").count(), json.matches(&*hidden.device).count()), (1, 4), "{json}");
        let exact = Outcome { attributes: Attributes::parse(r#"{"n":1.10}"#).ok(), ..outcome("ann", "1") };
        assert_eq!(Pseudonyms::new(b"secret").hide(&exact).attributes, exact.attributes);
    }
}
