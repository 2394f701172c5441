//! The Kafka backend, through librdkafka.

mod admin;
mod audit;
mod backend;
mod bounded;
mod changes;
mod cluster;
mod connection;
mod feeder;
mod follower;
mod inlet;
mod inspection;
mod link;
mod member;
mod metadata;
mod reader;
mod tails;
mod tap;
mod trimmer;
mod writer;

pub(crate) use self::admin::create_registry;
pub use self::admin::{DEFAULT_PARTITIONS, create_topics, reset_topics};
pub use self::cluster::Cluster;
pub use self::feeder::Feeder;
pub use self::follower::Follower;
