//! Which subscription a topic belongs to, whom it names, and where an outcome goes.

use geocert_schemas::settings::{MqttSettings, MqttSubscription};
use geocert_schemas::{Fault, FaultKind, Name};

use crate::topic::Topic;

const MAX_TOPIC_BYTES: usize = 1024;
const GEOHASH_CHARS: usize = 9;
/// Its payloads name their sender with two letters, which many phones share.
const OWNTRACKS_DEVICE: (&str, [usize; 2]) = ("owntracks/", [2, 3]);

pub(super) struct Topics {
    pub(super) routes: Vec<Route>,
    pub(super) areas: Option<Areas>,
}

impl Topics {
    pub(super) fn new(settings: &MqttSettings) -> Result<Self, String> {
        let areas = settings.publish.as_deref().map(Areas::new).transpose()?;
        let mut routes: Vec<Route> = Vec::new();
        for subscription in &settings.subscriptions {
            let wrong = |cause: &str| format!("the MQTT subscription {:.80?} {cause}", subscription.topic);
            let route = Route::new(subscription).map_err(wrong)?;
            if let Some(Route { filter, .. }) = routes.iter().find(|it| covers(&it.pattern, &route.pattern)) {
                return Err(wrong(&format!("would get nothing, since {filter:?} stands before it")));
            }
            if areas.as_ref().is_some_and(|areas| areas.are_heard_by(&route.pattern)) {
                return Err(wrong("would hear the outcomes that go out under mqtt.publish"));
            }
            routes.push(route);
        }
        Ok(Self { routes, areas })
    }
}

/// One subscription.
pub(super) struct Route {
    /// As the broker is given it.
    pub(super) filter: String,
    pub(super) input: Topic,
    /// The filter, less any `$share/GROUP/`.
    pattern: String,
    device_levels: Vec<usize>,
}

impl Route {
    fn new(subscription: &MqttSubscription) -> Result<Self, &'static str> {
        let filter = subscription.topic.as_str();
        let pattern = match filter.strip_prefix("$share/") {
            Some(shared) => shared.split_once('/').map_or("", |(_group, pattern)| pattern),
            None => filter,
        };
        if !is_plain(filter) || !rumqttc::valid_filter(filter) || pattern.is_empty() {
            return Err("is no topic filter: `+` stands for a whole level, and `#` for the last ones");
        }
        let usual = pattern.starts_with(OWNTRACKS_DEVICE.0).then(|| OWNTRACKS_DEVICE.1.to_vec());
        let device_levels = subscription.device_levels.clone().or(usual).unwrap_or_default();
        let levels = if pattern.ends_with('#') { MAX_TOPIC_BYTES } else { pattern.split('/').count() };
        if !device_levels.iter().all(|level| (1..=levels).contains(level)) {
            return Err("lacks one of its `device_levels`, which are counted from 1");
        }
        let input = if subscription.trusted { Topic::Trusted } else { Topic::Raw };
        Ok(Self { filter: filter.to_owned(), input, pattern: pattern.to_owned(), device_levels })
    }

    pub(super) fn matches(&self, topic: &str) -> bool {
        covers(&self.pattern, topic)
    }

    /// `None` leaves it to the payload.
    pub(super) fn device(&self, topic: &str) -> Result<Option<Name>, Fault> {
        let level = |&number: &usize| {
            topic.split('/').nth(number - 1).filter(|level| !level.is_empty()).ok_or_else(|| {
                Fault::new(
                    FaultKind::MissingField,
                    format_args!("the topic has no level {number} to name the device"),
                )
            })
        };
        let levels = self.device_levels.iter().map(level).collect::<Result<Vec<_>, _>>()?;
        Ok((!levels.is_empty()).then(|| levels.join("/").into()))
    }
}

/// The topics of the outcomes.
pub(super) struct Areas {
    root: String,
}

impl Areas {
    fn new(root: &str) -> Result<Self, String> {
        let root = root.trim_end_matches('/');
        if !is_plain(root) || rumqttc::has_wildcards(root) || root.starts_with('$') {
            return Err(format!(
                "mqtt.publish is a topic with no `+`, `#` or leading `$`, such as \"geocert/certified\", not {root:.80?}"
            ));
        }
        Ok(Self { root: root.to_owned() })
    }

    /// `None` for what is no outcome's geohash.
    pub(super) fn topic(&self, geohash: &str) -> Option<String> {
        let is_geohash =
            geohash.len() == GEOHASH_CHARS && geohash.bytes().all(|it| it.is_ascii_alphanumeric());
        is_geohash.then(|| self.root.chars().chain(geohash.chars().flat_map(|it| ['/', it])).collect())
    }

    fn are_heard_by(&self, pattern: &str) -> bool {
        // If it hears any area, it hears the one that it spells itself.
        let mut spelt = pattern.split('/').skip(self.root.split('/').count());
        let mut character = || spelt.next().filter(|level| !rumqttc::has_wildcards(level)).unwrap_or("0");
        let geohash: String = (0..GEOHASH_CHARS).map(|_| character()).collect();
        self.topic(&geohash).is_some_and(|topic| covers(pattern, &topic))
    }
}

fn is_plain(topic: &str) -> bool {
    (1..=MAX_TOPIC_BYTES).contains(&topic.len()) && !topic.contains(char::is_control)
}

/// Whether `pattern` matches a topic, or all that another pattern does. rumqttc's own test matches no `$` topic.
fn covers(pattern: &str, other: &str) -> bool {
    if other.starts_with('$') && pattern.starts_with(['+', '#']) {
        return false;
    }
    let mut others = other.split('/');
    for level in pattern.split('/') {
        match (level, others.next()) {
            ("#", _) => return true,
            (_, None | Some("#")) => return false,
            (level, Some(other)) if level != "+" && level != other => return false,
            _ => {}
        }
    }
    others.next().is_none()
}

#[cfg(test)]
mod tests {
    use geocert_schemas::Settings;
    use proptest::prelude::*;

    use super::*;

    fn topics(subscriptions: &str) -> Result<Topics, String> {
        let text = format!("[mqtt]\npublish = 'city/sure/'\nsubscriptions = [{subscriptions}]");
        Topics::new(&Settings::parse(&text).unwrap().mqtt.unwrap())
    }

    #[test]
    fn levels_of_the_topic_name_the_device() {
        for (subscription, topic, device) in [
            ("topic = 'a/+/b/+', device_levels = [4, 2]", "a/x/b/y", Ok(Some("y/x"))),
            ("topic = '$share/g/a/+', device_levels = [2]", "a/x", Ok(Some("x"))),
            ("topic = '$app/#'", "$app/x", Ok(None)),
            ("topic = 'owntracks/#'", "owntracks/ann/phone/event", Ok(Some("ann/phone"))),
            ("topic = 'owntracks/#', device_levels = []", "owntracks/ann/phone", Ok(None)),
            ("topic = 'owntracks/#'", "owntracks/ann", Err(FaultKind::MissingField)),
            ("topic = 'owntracks/#'", "owntracks//phone", Err(FaultKind::MissingField)),
        ] {
            let route = topics(&format!("{{{subscription}}}")).unwrap().routes.remove(0);
            assert!(route.matches(topic), "{subscription}");
            assert_eq!(route.device(topic).map_err(|it| it.kind), device.map(|it| it.map(Name::from)));
        }
    }

    #[test]
    fn a_subscription_that_cannot_work_is_refused() {
        for (subscriptions, words) in [
            ("{topic = 'a/#/b'}", "no topic filter"),
            ("{topic = '$share/g'}", "no topic filter"),
            ("{topic = 'a/+', device_levels = [3]}", "device_levels"),
            ("{topic = 'a/#', device_levels = [0]}", "device_levels"),
            ("{topic = 'a/+/#'}, {topic = 'a/b', trusted = true}", "stands before it"),
            ("{topic = '#'}", "would hear"),
            ("{topic = '$share/g/+/sure/u/+/q/#'}", "would hear"),
        ] {
            let refusal = topics(subscriptions).err().unwrap_or_default();
            assert!(refusal.contains(words), "{subscriptions}: {refusal}");
        }
        assert!(topics("{topic = 'city/a'}, {topic = 'city/+'}, {topic = 'city/sure/in/#'}").is_ok());
    }

    #[test]
    fn an_outcome_has_a_level_for_each_character_and_nothing_else_has_a_topic() {
        let areas = topics("").unwrap().areas.unwrap();
        assert_eq!(areas.topic("u3qcnhhkx").unwrap(), "city/sure/u/3/q/c/n/h/h/k/x");
        assert_eq!(["", "u3qcnhhk#", "u3q"].map(|geohash| areas.topic(geohash)), [None, None, None]);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::with_cases(4000)
        })]

        #[test]
        fn patterns_match_as_the_client_library_has_it_and_cover_no_more_than_they_match(
            [wide, narrow] in prop::array::uniform2("([ab+]?/){0,2}[ab+#]"),
            topic in "([ab]?/){0,3}[ab]",
        ) {
            prop_assert_eq!(covers(&wide, &topic), rumqttc::matches(&topic, &wide));
            prop_assert!(!covers(&wide, &narrow) || !covers(&narrow, &topic) || covers(&wide, &topic));
        }
    }
}
