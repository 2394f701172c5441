//! Which brokers, which topics and which client properties.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use geocert_schemas::Settings;
use rdkafka::ClientContext;
use rdkafka::admin::AdminClient;
use rdkafka::config::{ClientConfig, RDKafkaLogLevel};
use rdkafka::consumer::ConsumerContext;
use rdkafka::error::KafkaError;

use crate::backend::error::Error;
use crate::topic::Topic;

/// The properties that have defaults here and two names in librdkafka.
const ALIASES: [[&str; 2]; 4] = [
    ["linger.ms", "queue.buffering.max.ms"],
    ["compression.type", "compression.codec"],
    ["message.timeout.ms", "delivery.timeout.ms"],
    ["fetch.message.max.bytes", "max.partition.fetch.bytes"],
];
/// Kafka allows 249 characters, and the longest suffix needs some.
const MAX_PREFIX_CHARS: usize = 150;
/// The same complaint from librdkafka is logged at most this often.
const COMPLAINT_PERIOD: Duration = Duration::from_secs(10);

/// A broker that hangs keeps its connections open. A client drops one that has not answered for this long.
pub(super) const SOCKET_TIMEOUT_MS: &str = "5000";

/// The guarantees rest on these, so they cannot be set from outside.
const RESERVED_PROPERTIES: [&str; 11] = [
    "bootstrap.servers",
    "metadata.broker.list",
    "group.id",
    "group.instance.id",
    "transactional.id",
    "enable.auto.commit",
    "enable.auto.offset.store",
    "enable.partition.eof",
    "auto.offset.reset",
    "isolation.level",
    "allow.auto.create.topics",
];

pub(super) fn admin_client(cluster: &Cluster) -> Result<AdminClient<Complaints>, Error> {
    cluster.config(&[]).create_with_context(cluster.complaints.clone()).map_err(unusable_properties)
}

/// librdkafka's own text for a bad property quotes the value, which may be a secret.
pub(super) fn unusable_properties(cause: KafkaError) -> Error {
    Error::Refused(match cause {
        KafkaError::ClientConfig(_, description, key, _) => format!("Kafka property `{key}`: {description}"),
        other => format!("the Kafka properties cannot be used: {other}"),
    })
}

/// One pipeline's place on a Kafka cluster.
#[derive(Clone)]
pub struct Cluster {
    pub(super) brokers: String,
    pub(super) prefix: String,
    properties: BTreeMap<String, String>,
    pub(super) settings: Arc<Settings>,
    pub(super) complaints: Complaints,
}

impl Cluster {
    /// Checks the prefix and the properties. `overrides` outrank the settings' `[kafka]` table.
    pub fn new(
        brokers: &str,
        prefix: &str,
        settings: &Settings,
        overrides: impl IntoIterator<Item = (String, String)>,
    ) -> Result<Self, Error> {
        let is_legal = |c: char| c.is_ascii_alphanumeric() || "._-".contains(c);
        if prefix.is_empty() || prefix.len() > MAX_PREFIX_CHARS || !prefix.chars().all(is_legal) {
            return Err(Error::Refused(format!(
                "a prefix is 1 to {MAX_PREFIX_CHARS} letters, digits, dots, dashes and underscores, not {prefix:?}"
            )));
        }
        if brokers.trim().is_empty() {
            return Err(Error::Refused("no broker is named".to_owned()));
        }
        let properties: BTreeMap<_, _> = settings
            .kafka
            .iter()
            .map(|(key, value)| (key.clone(), value.to_string()))
            .chain(overrides)
            .collect();
        if let Some(key) = RESERVED_PROPERTIES.iter().find(|key| properties.contains_key(**key)) {
            return Err(Error::Refused(format!(
                "geocert sets the Kafka property `{key}` itself; see --brokers, --prefix and --instance-id"
            )));
        }
        let cluster = Self {
            brokers: brokers.to_owned(),
            prefix: prefix.to_owned(),
            properties,
            settings: Arc::new(settings.clone()),
            complaints: Complaints::default(),
        };
        cluster.config(&[]).create_native_config().map_err(unusable_properties)?;
        Ok(cluster)
    }

    /// A topic's full name.
    pub fn topic(&self, topic: Topic) -> String {
        topic.name(&self.prefix, &self.settings)
    }

    /// A property that the user has set.
    pub(super) fn property(&self, key: &str) -> Option<&str> {
        self.properties.get(key).map(String::as_str)
    }

    /// The configuration of a client: these defaults, then the user's properties.
    pub fn config(&self, defaults: &[(&str, &str)]) -> ClientConfig {
        let mut config = ClientConfig::new();
        config
            .set("bootstrap.servers", &self.brokers)
            .set("client.id", "geocert")
            .set("allow.auto.create.topics", "false");
        config
            .set("socket.nagle.disable", "true")
            .set("reconnect.backoff.max.ms", "2000")
            .set("socket.connection.setup.timeout.ms", "10000")
            // Nothing else tells a client that a broker which hangs has lost its partitions.
            .set("topic.metadata.refresh.interval.ms", "3000")
            .set("metadata.max.age.ms", "60000")
            .set_log_level(RDKafkaLogLevel::Debug);
        // librdkafka takes properties in no fixed order, so a default must also yield to its other name.
        let is_set = |key: &str| {
            let mut others = ALIASES.iter().filter(|names| names.contains(&key)).flatten();
            others.any(|&name| self.properties.contains_key(name))
        };
        let defaults = defaults.iter().filter(|(key, _)| !is_set(key));
        config.extend(
            defaults.map(|&(key, value)| (key.to_owned(), value.to_owned())).chain(self.properties.clone()),
        );
        config
    }

    /// The same for a producer, which also keeps order and places keys as Java clients do.
    pub fn producer_config(&self, defaults: &[(&str, &str)]) -> ClientConfig {
        let usual = [
            ("enable.idempotence", "true"),
            ("partitioner", "murmur2_random"),
            ("compression.type", "lz4"),
            ("linger.ms", "5"),
            ("socket.timeout.ms", SOCKET_TIMEOUT_MS),
        ];
        self.config(&[&usual, defaults].concat())
    }

    /// The configuration of a consumer of committed records that is given its partitions by `assign`.
    pub fn reader_config(&self) -> ClientConfig {
        // librdkafka wants a group even for `assign`; this one is never joined.
        let group = format!("{}.reader", self.prefix);
        let mut config = self.config(&[
            ("group.id", &group),
            ("socket.timeout.ms", SOCKET_TIMEOUT_MS),
            ("enable.auto.commit", "false"),
            ("isolation.level", "read_committed"),
            ("auto.offset.reset", "earliest"),
        ]);
        config.set("group.protocol", "classic").remove("group.remote.assignor");
        config
    }
}

/// Logs what librdkafka says without flooding, and keeps the last failure for error messages.
#[derive(Clone, Default)]
pub(super) struct Complaints(Arc<Mutex<Option<(Instant, String)>>>);

impl Complaints {
    pub(super) fn last(&self) -> Option<String> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).as_ref().map(|(_, text)| text.clone())
    }

    pub(super) fn note(&self, text: &str) {
        let mut last = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let logged = last.as_ref().map(|&(at, _)| at).filter(|at| at.elapsed() < COMPLAINT_PERIOD);
        if logged.is_none() {
            tracing::warn!("kafka: {text}");
        }
        *last = Some((logged.unwrap_or_else(Instant::now), text.to_owned()));
    }
}

impl ClientContext for Complaints {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, message: &str) {
        match level {
            // Only there when the `debug` property asks for it.
            RDKafkaLogLevel::Debug => tracing::info!("kafka: {facility} {message}"),
            RDKafkaLogLevel::Info | RDKafkaLogLevel::Notice => {}
            // One set of properties serves producers and consumers, so each ignores some.
            _ if facility == "CONFWARN" => {}
            _ => self.note(message),
        }
    }

    fn error(&self, error: KafkaError, reason: &str) {
        use rdkafka::error::RDKafkaErrorCode::{AllBrokersDown, PartitionEOF};
        if !matches!(error.rdkafka_error_code(), Some(AllBrokersDown | PartitionEOF)) {
            self.note(reason);
        }
    }
}

impl ConsumerContext for Complaints {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_users_property_outranks_a_default_under_either_of_its_names() {
        let property = [("queue.buffering.max.ms".to_owned(), "70".to_owned())];
        let cluster = Cluster::new("127.0.0.1:1", "test", &Settings::default(), property).unwrap();
        let config = cluster.producer_config(&[("linger.ms", "25"), ("compression.type", "none")]);
        assert_eq!((config.get("linger.ms"), config.get("compression.type")), (None, Some("none")));
        assert_eq!(config.create_native_config().unwrap().get("linger.ms").unwrap(), "70");
    }
}
