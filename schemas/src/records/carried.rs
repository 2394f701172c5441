//! A record as a later release may have written it.

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use serde::{Serialize, Serializer};
use serde_json::Value;
use serde_json::value::{RawValue, to_raw_value};

use super::doubt::Doubt;
use super::outcome::{Outcome, Verdict};
use super::reason::Reason;
use super::rejection::{FaultKind, Rejection};
use super::sighting::{SourceReport, SourceStatus};
use super::strategy::StrategyName;

pub(crate) type Members = BTreeMap<String, Box<RawValue>>;

/// An [`Outcome`], a [`Rejection`] or a [`SourceReport`], with any codes and fields that this release does
/// not know. It is written again with all of them.
///
/// ```
/// use geocert_schemas::{Carried, Outcome, Reason};
///
/// let json = r#"{"id":"n1","device":"d1","time":"2026-03-01T10:00:00Z","lat":42.2,"lon":-8.7,"cell":"1:1",
///     "geohash":"ez9b39vsp","certified":false,"verdict":"refuted","strategy":"fusion",
///     "reasons":["new_code","not_heard"],"reliable":true,"trust":0.5,"new_field":7}"#;
/// let outcome = Carried::<Outcome>::parse(json.as_bytes())?;
/// assert_eq!(outcome.known().reasons[..], [Reason::NotHeard]);
/// assert_eq!(outcome.codes("reasons").unwrap(), ["new_code", "not_heard"]);
/// assert_eq!(outcome.unknown_fields().unwrap(), r#"{"new_field":7}"#);
/// # Ok::<(), serde_json::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Carried<R> {
    known: R,
    unknown: Option<Box<Unknown>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Unknown {
    /// The whole record, on one line.
    whole: Box<RawValue>,
    /// The fields that hold an unknown code, each with all its codes.
    codes: BTreeMap<&'static str, Vec<String>>,
    /// The fields that are unknown, or have an unknown one inside.
    pub(crate) fields: Members,
}

impl<R> From<R> for Carried<R> {
    fn from(known: R) -> Self {
        Self { known, unknown: None }
    }
}

impl<R> Carried<R> {
    /// As much as this release knows. An unknown code is left out of a list; one that stands alone reads as
    /// its type's default, or as `malformed` in a rejection.
    pub fn known(&self) -> &R {
        &self.known
    }

    /// The codes of a field as they were written, if any of them is unknown.
    pub fn codes(&self, field: &str) -> Option<&[String]> {
        self.unknown.as_ref()?.codes.get(field).map(Vec::as_slice)
    }

    /// A JSON object of the fields that are unknown or have an unknown one inside, if there are any.
    pub fn unknown_fields(&self) -> Option<String> {
        let fields = Some(&self.unknown()?.fields).filter(|fields| !fields.is_empty())?;
        serde_json::to_string(fields).ok()
    }

    pub(crate) fn unknown(&self) -> Option<&Unknown> {
        self.unknown.as_deref()
    }
}

impl<R: Published> Carried<R> {
    /// Reads a record. Only a missing field or a wrong type is an error.
    pub fn parse(json: &[u8]) -> serde_json::Result<Self> {
        let mut written_again = Vec::with_capacity(json.len());
        match serde_json::from_slice::<R>(json) {
            Ok(known)
                if serde_json::to_writer(&mut written_again, &known).is_ok() && written_again == json =>
            {
                Ok(known.into())
            }
            _ => Self::parse_by_member(json),
        }
    }

    fn parse_by_member(json: &[u8]) -> serde_json::Result<Self> {
        let mut fields: Members = serde_json::from_slice(json)?;
        let (mut readable, mut codes) = (fields.clone(), BTreeMap::new());
        for &(name, reduce) in R::REDUCTIONS {
            let Some(member) = readable.get_mut(name) else { continue };
            let given: Value = serde_json::from_str(member.get())?;
            let reduced = reduce(given.clone());
            if reduced != given && !given.is_object() {
                let all = given.as_array().map_or(std::slice::from_ref(&given), Vec::as_slice);
                codes.insert(name, all.iter().filter_map(Value::as_str).map(str::to_owned).collect());
            }
            *member = to_raw_value(&reduced)?;
        }
        let known: R = serde_json::from_str(&serde_json::to_string(&readable)?)?;
        let own: Members = serde_json::from_str(&serde_json::to_string(&known)?)?;
        let value = |raw: &RawValue| serde_json::from_str::<Value>(raw.get()).ok();
        fields.retain(|name, given| match (value(given), own.get(name)) {
            (Some(given), own) => says_more(&given, own.and_then(|own| value(own)).as_ref()),
            (None, own) => own.is_none(),
        });
        if codes.is_empty() && fields.is_empty() {
            return Ok(known.into());
        }
        // Valid JSON has line breaks only between tokens.
        let one_line = |raw: &str| RawValue::from_string(raw.replace(['\n', '\r'], ""));
        for field in fields.values_mut() {
            *field = one_line(field.get())?;
        }
        let whole = one_line(serde_json::from_slice::<&RawValue>(json)?.get())?;
        Ok(Self { known, unknown: Some(Box::new(Unknown { whole, codes, fields })) })
    }
}

/// Whether `given` has a member, at any depth, that `own` lacks. An empty one says nothing.
fn says_more(given: &Value, own: Option<&Value>) -> bool {
    match (given, own) {
        (Value::Null, _) => false,
        (Value::Object(members), _) => {
            members.iter().any(|(name, given)| says_more(given, own.and_then(|own| own.get(name))))
        }
        (Value::Array(given), Some(Value::Array(own))) => {
            given.iter().zip(own).any(|(given, own)| says_more(given, Some(own)))
        }
        _ => own.is_none(),
    }
}

impl<R: Serialize> Serialize for Carried<R> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.unknown {
            Some(unknown) => unknown.whole.serialize(serializer),
            None => self.known.serialize(serializer),
        }
    }
}

/// A field that its type would refuse with something unknown in it, and what takes that out.
type Reduction = (&'static str, fn(Value) -> Value);

/// A record of an output topic. It is not exported, so no other type can be one.
pub trait Published: DeserializeOwned + Serialize {
    #[doc(hidden)]
    const REDUCTIONS: &[Reduction];
}

impl Published for Outcome {
    const REDUCTIONS: &[Reduction] = &[
        ("verdict", |code| known_or(code, Verdict::default())),
        ("strategy", |code| known_or(code, StrategyName::default())),
        ("reasons", only_known::<Reason>),
        ("doubts", only_known_values::<Doubt>),
        ("claimed", only_coordinates),
        ("estimate", only_coordinates),
    ];
}

impl Published for Rejection {
    const REDUCTIONS: &[Reduction] = &[("reason", |code| known_or(code, FaultKind::Malformed))];
}

impl Published for SourceReport {
    const REDUCTIONS: &[Reduction] = &[("status", |code| known_or(code, SourceStatus::default()))];
}

fn is_unknown_code<Code: DeserializeOwned>(value: &Value) -> bool {
    value.is_string() && Code::deserialize(value).is_err()
}

fn known_or<Code: DeserializeOwned + Serialize>(value: Value, stand_in: Code) -> Value {
    if is_unknown_code::<Code>(&value) { serde_json::json!(stand_in) } else { value }
}

fn only_known<Code: DeserializeOwned>(mut list: Value) -> Value {
    list.as_array_mut().into_iter().for_each(|codes| codes.retain(|code| !is_unknown_code::<Code>(code)));
    list
}

fn only_known_values<Code: DeserializeOwned>(mut map: Value) -> Value {
    map.as_object_mut().into_iter().for_each(|codes| codes.retain(|_, code| !is_unknown_code::<Code>(code)));
    map
}

/// A position refuses other keys, since settings hold positions too.
fn only_coordinates(mut place: Value) -> Value {
    place.as_object_mut().into_iter().for_each(|keys| keys.retain(|key, _| key == "lat" || key == "lon"));
    place
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use serde_json::json;

    use super::*;
    use crate::{Fault, Origin, Position, Timestamp};

    fn with<R: Published>(record: &R, changes: &Value) -> serde_json::Result<Carried<R>> {
        let mut json = json!(record);
        json.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        let carried = Carried::parse(serde_json::to_string_pretty(&json).unwrap().as_bytes())?;
        let written = serde_json::to_string(&carried).unwrap();
        assert!(!written.contains('\n'));
        assert!(carried.unknown.is_none() || serde_json::from_str::<Value>(&written).unwrap() == json);
        Ok(carried)
    }

    fn unknown_fields<R>(carried: &Carried<R>) -> Value {
        carried.unknown_fields().map_or(Value::Null, |json| serde_json::from_str(&json).unwrap())
    }

    #[test]
    fn each_kind_of_code_is_kept() {
        let outcome = with(&Outcome::default(), &json!({"verdict": "a", "strategy": "b"})).unwrap();
        assert_eq!(
            (outcome.codes("verdict").unwrap(), outcome.codes("strategy").unwrap()),
            (&["a".to_owned()][..], &["b".to_owned()][..])
        );
        assert_eq!(
            (outcome.known(), outcome.codes("reasons"), outcome.unknown_fields()),
            (&Outcome::default(), None, None)
        );
        let rejection = Rejection::new(
            Fault::new(FaultKind::Oversized, ""),
            Origin::line("f", 1),
            Timestamp::default(),
            b"x",
            1,
        );
        let rejection = with(&rejection, &json!({"reason": "c", "more": 1})).unwrap();
        assert_eq!(
            (rejection.codes("reason").unwrap(), unknown_fields(&rejection)),
            (&["c".to_owned()][..], json!({"more": 1}))
        );
        assert_eq!(
            with(&SourceReport::default(), &json!({"status": "d"})).unwrap().codes("status").unwrap(),
            ["d"]
        );
    }

    #[test]
    fn a_field_inside_a_known_one_is_kept() {
        let inside = json!({"estimate": {"lat": 1.0, "lon": 2.0, "error_m": 3}, "witnesses": {"supporting": 1, "opposing": 0, "far": 2},
            "doubts": {"pm": "stuck", "db": "new"}});
        let outcome = with(&Outcome::default(), &inside).unwrap();
        assert_eq!(
            (outcome.known().estimate, unknown_fields(&outcome)),
            (Some(Position { lat: 1.0, lon: 2.0 }), inside)
        );
        let inside = json!({"candidates": [{"node": "a", "probability": 1.0, "rank": 1, "hops": 2}]});
        assert_eq!(unknown_fields(&with(&SourceReport::default(), &inside).unwrap()), inside);
    }

    #[test]
    fn another_spelling_is_nothing_new_and_a_wrong_type_is_still_an_error() {
        let spelling = json!({"lat": 0, "claimed": null, "readings": {}, "attributes": {"free": 1}});
        assert!(with(&Outcome::default(), &spelling).unwrap().unknown.is_none());
        for wrong in [json!({"verdict": 3}), json!({"reasons": [1]}), json!({"lat": "north"})] {
            assert!(with(&Outcome::default(), &wrong).is_err(), "{wrong}");
        }
        assert!(Carried::<Outcome>::parse(b"{}").is_err());
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn any_new_code_and_field_come_out_as_they_went_in(code in "(?s)new.{0,9}", name in "(?s)new.{0,9}", text: String) {
            let (reasons, field) = (json!(["late", code, "not_heard"]), json!([text, {"deep": 1.5}]));
            let outcome = with(&Outcome::default(), &json!({"reasons": reasons, &name: field})).unwrap();
            prop_assert_eq!(&outcome.known().reasons[..], [Reason::Late, Reason::NotHeard]);
            prop_assert_eq!((json!(outcome.codes("reasons")), unknown_fields(&outcome)), (reasons, json!({name: field})));
        }
    }
}
