//! Outcomes as consumers want them: other envelopes, and subscriptions by area.

mod cloudevents;
mod digits;
pub(crate) mod json_schema;
mod ngsi_ld;
mod ngsi_ld_terms;
mod plain;
pub(crate) mod report;
pub(crate) mod svg;
mod urn;

use self::cloudevents::Event;
pub use crate::settings::envelope::Envelope;
pub use crate::settings::subscription::Subscription;
use crate::{Carried, Outcome};

impl Envelope {
    /// Every envelope.
    pub const ALL: [Self; 3] = [Self::Json, Self::NgsiLd, Self::CloudEvents];

    /// The name in settings and flags.
    pub const fn code(self) -> &'static str {
        match self {
            Self::Json => "json",
            Self::NgsiLd => "ngsi-ld",
            Self::CloudEvents => "cloudevents",
        }
    }

    /// Appends the outcome as one JSON value with no line break in it or after it.
    pub fn write(self, outcome: &Outcome, out: &mut Vec<u8>) {
        self.write_either(outcome, None, out);
    }

    /// The same, with whatever a later release has added to the outcome.
    pub fn write_carried(self, outcome: &Carried<Outcome>, out: &mut Vec<u8>) {
        self.write_either(outcome.known(), outcome.unknown().and(Some(outcome)), out);
    }

    #[inline]
    fn write_either(self, known: &Outcome, later: Option<&Carried<Outcome>>, out: &mut Vec<u8>) {
        match (self, later) {
            (Self::Json, None) => return plain::write(known, out),
            (Self::Json, Some(later)) => serde_json::to_writer(out, later),
            (Self::NgsiLd, _) => serde_json::to_writer(out, &ngsi_ld::Entity { known, later }),
            (Self::CloudEvents, None) => {
                serde_json::to_writer(out, &Event::of(known, known.verdict.code(), known))
            }
            (Self::CloudEvents, Some(later)) => {
                let verdict = later
                    .codes("verdict")
                    .and_then(<[_]>::first)
                    .map_or(known.verdict.code(), String::as_str);
                serde_json::to_writer(out, &Event::of(known, verdict, later))
            }
        }
        .expect("every key is text, and writing to memory cannot fail");
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::{Attributes, Reading, Verdict};

    fn written(envelope: Envelope) -> Value {
        let readings = ["noise_db", "location", "pm2.5", "reading_location", "max", "status", "expiresAt"];
        let outcome = Outcome {
            id: "n\n1".into(),
            device: "bus 7/ż".into(),
            time: "2026-03-01T10:00:00Z".parse().unwrap(),
            lat: 42.2,
            lon: -8.7,
            readings: readings.into_iter().map(|name| (name, Reading::Number(64.0))).collect(),
            attributes: Some(Attributes::parse("{\"@context\":\n\"x\"}").unwrap()),
            geohash: "ez9d0v1ty".into(),
            certified: true,
            verdict: Verdict::Certified,
            ..Outcome::default()
        };
        let mut out = b"before".to_vec();
        envelope.write(&outcome, &mut out);
        assert!(!out.contains(&b'\n'));
        serde_json::from_slice(out.strip_prefix(b"before").unwrap()).unwrap()
    }

    #[test]
    fn codes_are_the_names_in_the_settings() {
        for envelope in Envelope::ALL {
            assert_eq!(json!(envelope), envelope.code());
        }
    }

    #[test]
    fn a_cloud_event_carries_the_plain_outcome() {
        let event = written(Envelope::CloudEvents);
        assert_eq!(event["data"], written(Envelope::Json));
        assert_eq!(event["source"], "urn:geocert:device:bus%207%2F%C5%BC");
        assert_eq!((&event["id"], &event["type"]), (&json!("n%0A1"), &json!("geocert.outcome.certified")));
    }

    #[test]
    fn every_envelope_carries_what_a_later_release_added() {
        let mut later = written(Envelope::Json);
        (later["reasons"], later["verdict"], later["signed"]) =
            (json!(["new", "late"]), json!("odd"), json!(true));
        let carried = Carried::parse(later.to_string().as_bytes()).unwrap();
        let [plain, entity, event] = Envelope::ALL.map(|envelope| {
            let mut out = Vec::new();
            envelope.write_carried(&carried, &mut out);
            serde_json::from_slice::<Value>(&out).unwrap()
        });
        assert_eq!((&plain, &event["data"], &event["type"]), (&later, &later, &json!("geocert.outcome.odd")));
        assert_eq!(
            [&entity["reasons"]["value"], &entity["verdict"]["value"]],
            [&later["reasons"], &later["verdict"]]
        );
        assert_eq!(entity["unknown-fields"], json!({"type": "JsonProperty", "json": {"signed": true}}));
    }

    #[test]
    fn a_device_cannot_delete_a_part_of_its_entity() {
        const MARKER: &str = "urn:ngsi-ld:null";
        let texts = [("a", MARKER), ("b", "_urn:ngsi-ld:null")];
        let outcome = Outcome {
            id: MARKER.into(),
            device: MARKER.into(),
            readings: texts.into_iter().map(|(name, text)| (name, Reading::Text(text.into()))).collect(),
            attributes: Some(Attributes::parse(r#"{"c": ["urn:ngs\u0069-ld:null"]}"#).unwrap()),
            ..Outcome::default()
        };
        let mut out = Vec::new();
        Envelope::NgsiLd.write(&outcome, &mut out);
        let entity: Value = serde_json::from_slice(&out).unwrap();
        assert!(!entity.to_string().contains(&format!("\"{MARKER}\"")), "{entity}");
        assert_eq!(
            [&entity["a"]["value"], &entity["b"]["value"], &entity["attributes"]["json"]["c"][0]],
            ["_urn:ngsi-ld:null", "__urn:ngsi-ld:null", "_urn:ngsi-ld:null"]
        );
    }

    #[test]
    fn a_device_cannot_overwrite_a_part_of_its_entity() {
        let entity = written(Envelope::NgsiLd);
        assert_eq!(entity["id"], "urn:ngsi-ld:DeviceObservation:bus%207%2F%C5%BC");
        assert_eq!(entity["location"]["value"], json!({"type": "Point", "coordinates": [-8.7, 42.2]}));
        assert_eq!(entity["attributes"]["json"], json!({"@context": "x"}));
        for name in [
            "noise_db",
            "reading_location",
            "reading_pm2_2E5",
            "reading_reading_5Flocation",
            "reading_max",
            "reading_status",
            "reading_expiresAt",
        ] {
            assert_eq!(
                entity[name],
                json!({"type": "Property", "value": 64.0, "observedAt": "2026-03-01T10:00:00Z"})
            );
        }
    }
}
