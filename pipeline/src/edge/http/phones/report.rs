//! From an app's request to the record in it, with no secret left.

use std::borrow::Cow;

use axum::http::HeaderMap;
use geocert_schemas::input::names_a_time;
use geocert_schemas::{Fault, FaultKind, Name, Timestamp};
use serde_json::{Map, Value};
use url::form_urlencoded;

/// Ours, and that which Traccar Client registers for push messages.
const SECRET_KEYS: [&str; 2] = ["token", "notificationToken"];
/// All that Traccar Client sends when it has no fix.
const HEARTBEAT_KEYS: [&str; 5] = ["id", "timestamp", "batt", "charge", "alarm"];
const DEVICE_KEYS: [&str; 2] = ["id", "deviceid"];

/// The pairs of a URL's query or of a form.
pub(super) struct Query<'a>(Vec<(Cow<'a, str>, Cow<'a, str>)>);

impl<'a> Query<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self(form_urlencoded::parse(text.as_bytes()).collect())
    }

    fn get(&self, key: &str) -> Option<&str> {
        self.0.iter().find(|(name, value)| name == key && !value.is_empty()).map(|(_, value)| &**value)
    }

    pub(super) fn has_position(&self) -> bool {
        ["lat", "latitude", "location"].iter().any(|key| self.get(key).is_some())
    }

    /// No token has a space, so one that was pasted as it is had a plus.
    pub(super) fn token(&self) -> Option<String> {
        self.get("token").map(|token| token.replace(' ', "+"))
    }

    /// With the pairs of `other` whose keys it lacks.
    fn or(mut self, other: &Self) -> Self {
        let own: foldhash::HashSet<_> = self.0.iter().map(|(key, _)| key.clone()).collect();
        self.0.extend(other.0.iter().filter(|(key, _)| !own.contains(key)).cloned());
        self
    }

    /// As the OsmAnd protocol has it, in which a fix with no time is of this moment.
    fn into_record(mut self) -> Option<Vec<u8>> {
        self.0.retain(|(key, _)| !SECRET_KEYS.iter().any(|secret| key.eq_ignore_ascii_case(secret)));
        if self.0.iter().all(|(key, _)| HEARTBEAT_KEYS.contains(&&**key)) {
            return None;
        }
        if !self.0.iter().any(|(key, _)| names_a_time(key)) {
            self.0.push(("timestamp".into(), Timestamp::now().to_string().into()));
        }
        Some(form_urlencoded::Serializer::new(String::new()).extend_pairs(self.0).finish().into_bytes())
    }
}

pub(super) struct Report {
    /// In an input format. `None` for a message that is not meant to have a position.
    pub(super) record: Result<Option<Vec<u8>>, Fault>,
    /// The sender, if the record names none.
    pub(super) device: Option<Name>,
    /// By its body.
    pub(super) is_owntracks: bool,
}

impl Report {
    pub(super) fn new(headers: &HeaderMap, query: &Query<'_>, body: Vec<u8>) -> Self {
        let device = DEVICE_KEYS.iter().find_map(|key| query.get(key)).map(Name::from);
        let mut is_owntracks = false;
        let record = if let Some(form) = as_form(&body) {
            // OwnTracks sends an empty body when a friend is deleted.
            let is_idle =
                form.is_empty() && query.0.iter().all(|(key, _)| ["token", "u", "d"].contains(&&**key));
            is_owntracks = is_idle;
            Ok(if is_idle { None } else { Query::new(form).or(query).into_record() })
        } else {
            match serde_json::from_slice::<Map<String, Value>>(&body) {
                Ok(message) if message.contains_key("_type") => {
                    is_owntracks = true;
                    owntracks(message, headers, query)
                }
                Ok(message) => Ok(Some(without_repeated_query(message).unwrap_or(body))),
                Err(_) => Ok(Some(body)),
            }
        };
        Self { record, device, is_owntracks }
    }
}

pub(super) fn has_owntracks_headers(headers: &HeaderMap) -> bool {
    headers.contains_key("x-limit-u") || headers.contains_key("x-limit-d")
}

/// By its content, since `curl` calls every body a form. An empty one is a form with nothing in it.
fn as_form(body: &[u8]) -> Option<&str> {
    let text = str::from_utf8(body).ok()?.trim();
    let is_key = |key: &str| key.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_.-&%".contains(&byte));
    let is_form = text.split_once('=').is_some_and(|(key, _)| is_key(key)) && !text.contains('\n');
    (is_form || text.is_empty()).then_some(text)
}

/// Traccar Client 9 says its fix again under `_`, for servers that read no JSON.
fn without_repeated_query(mut message: Map<String, Value>) -> Option<Vec<u8>> {
    message.get_mut("location")?.as_object_mut()?.shift_remove("_")?;
    Some(Value::from(message).to_string().into_bytes())
}

/// Messages of other types are not kept at all: a `configuration` has the phone's password.
fn owntracks(
    mut message: Map<String, Value>,
    headers: &HeaderMap,
    query: &Query<'_>,
) -> Result<Option<Vec<u8>>, Fault> {
    let name = owntracks_name(&message, headers, query);
    match message["_type"].as_str() {
        Some("location") => {}
        // That of a beacon may have no position.
        Some("transition") if message.contains_key("lat") => {}
        Some("encrypted") => {
            let phone = name.map_or("an OwnTracks phone".to_owned(), |name| format!("`{name:.60}`"));
            let detail = format!("{phone} encrypts its messages; clear its encryption key, and use HTTPS");
            return Err(Fault::new(FaultKind::Malformed, detail));
        }
        _ => return Ok(None),
    }
    // The photo of a point of interest would make the record too large.
    message.shift_remove("image");
    message.extend(name.map(|name| ("topic".to_owned(), format!("owntracks/{name}").into())));
    Ok(Some(Value::from(message).to_string().into_bytes()))
}

/// `user/device`, where the URL or the headers give either. The rest comes from the message.
fn owntracks_name(message: &Map<String, Value>, headers: &HeaderMap, query: &Query<'_>) -> Option<String> {
    // iOS sends these very words for a name that is not set.
    let given = |key, header, unset| {
        let in_header = || str::from_utf8(headers.get(header)?.as_bytes()).ok();
        query.get(key).or_else(|| in_header().filter(|name| !name.is_empty() && *name != unset))
    };
    let (user, device) = (given("u", "x-limit-u", "user"), given("d", "x-limit-d", "device"));
    user.or(device)?;
    let text = |key| message.get(key).and_then(Value::as_str);
    let in_topic = |index| text("topic")?.split('/').nth(index);
    let parts = [user.or_else(|| in_topic(1)), device.or_else(|| in_topic(2)).or_else(|| text("tid"))];
    // A topic is cut at its slashes.
    Some(parts.into_iter().flatten().map(|part| part.replace('/', "-")).collect::<Vec<_>>().join("/"))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    const PIECES: [&str; 12] = [
        "id=7",
        "lat=1",
        "&",
        "&",
        "=",
        "?",
        "%",
        "+",
        "{\"_type\":\"location\"}",
        "u=a",
        "location=1,2",
        "é",
    ];

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn a_token_in_the_url_is_found_and_never_kept(
            texts in prop::array::uniform3(prop::collection::vec(prop::sample::select(&PIECES[..]), 0..5)),
        ) {
            let [before, after, body] = texts.map(|pieces| pieces.concat());
            let url = format!("{before}&token=Zq+Zq/Zq=&{after}");
            let query = Query::new(&url);
            prop_assert_eq!(query.token().unwrap(), "Zq+Zq/Zq=");
            let Report { record, device, .. } = Report::new(&HeaderMap::new(), &query, body.into_bytes());
            let kept = format!("{}{device:?}", String::from_utf8(record.unwrap().unwrap_or_default()).unwrap());
            prop_assert!(!kept.contains("Zq"), "{}", kept);
        }
    }
}
