//! The flags that name a pipeline on a Kafka cluster.

use geocert_pipeline::kafka::Cluster;
use geocert_schemas::Settings;

use crate::failure::usage;

/// `GEOCERT_KAFKA_SASL_PASSWORD` sets `sasl.password`, and so on.
const PROPERTY_VARIABLES: &str = "GEOCERT_KAFKA_";

/// `--brokers`, `--prefix` and `-X`.
#[derive(clap::Args, Debug)]
pub struct KafkaFlags {
    /// The Kafka brokers, as host:port with commas between
    #[arg(long, value_name = "HOSTS", env = "GEOCERT_BROKERS")]
    brokers: String,
    /// What every topic's and group's name starts with
    #[arg(long, default_value = "geocert", env = "GEOCERT_PREFIX")]
    prefix: String,
    /// A librdkafka property. Give secrets as variables instead: GEOCERT_KAFKA_SASL_PASSWORD sets sasl.password
    #[arg(short = 'X', long = "kafka", value_name = "KEY=VALUE", value_parser = parse_property)]
    properties: Vec<(String, String)>,
}

impl KafkaFlags {
    /// The cluster, with properties from the settings, then the environment, then `-X`.
    pub fn cluster(&self, settings: &Settings) -> anyhow::Result<Cluster> {
        let from_environment = std::env::vars_os().filter_map(|(name, value)| {
            Some((property_name(name.to_str()?.strip_prefix(PROPERTY_VARIABLES)?), value.into_string().ok()?))
        });
        Cluster::new(&self.brokers, &self.prefix, settings, from_environment.chain(self.properties.clone()))
            .map_err(usage)
    }
}

/// Two underscores stand for one, which a few property names have.
fn property_name(variable: &str) -> String {
    variable.to_lowercase().split("__").map(|part| part.replace('_', ".")).collect::<Vec<_>>().join("_")
}

fn parse_property(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(key, value)| (key.to_owned(), value.to_owned())).ok_or("expected KEY=VALUE")
}
