//! The pipeline on Kafka, through librdkafka.

mod admin;
mod cluster;
mod feeder;
mod follower;
mod layout;
mod link;
mod reader;
mod run;
mod watch;
mod writer;

pub use self::admin::{DEFAULT_PARTITIONS, create_topics, reset_topics};
pub use self::cluster::{Cluster, Error};
pub use self::feeder::Feeder;
pub use self::follower::Follower;
pub use self::run::{Job, run};
pub use crate::stream::commit::Delivery;
pub use crate::stream::tasks::{Table, TableFile, TableSink};
pub use crate::topic::{Stage, Topic};
