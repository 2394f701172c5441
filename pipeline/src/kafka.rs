//! The pipeline on Kafka: the stream runner, joined to that backend.

use std::sync::Arc;
use std::time::Duration;

use geocert_schemas::Timestamp;

pub use crate::backend::error::Error;
pub use crate::backend::kafka::{Cluster, DEFAULT_PARTITIONS, Feeder, Follower, create_topics, reset_topics};
pub use crate::backend::link::Delivery;
pub use crate::stream::job::Job;
#[doc(hidden)]
pub use crate::stream::passage::Erased;
pub use crate::stream::sink::{Table, TableFile, TableSink};
#[doc(hidden)]
pub use crate::stream::status::Status;
use crate::stream::{passage, status, supervisor};
use crate::tally::Tally;
pub use crate::topic::{Stage, Topic};

/// Runs a worker until it is stopped, drained or cannot go on. Returns what it committed.
pub fn run(cluster: &Cluster, job: Job) -> Result<Tally, Error> {
    supervisor::run(Arc::new(cluster.clone()), job)
}

/// Listens to the workers for a few seconds, and says where each step stands.
#[doc(hidden)]
pub fn status(cluster: &Cluster) -> Result<Status, Error> {
    status::take(cluster)
}

/// Waits until the workers have carried out the request to forget that the registry stored at this time.
#[doc(hidden)]
pub fn await_erasure(cluster: &Cluster, asked: Timestamp, patience: Duration) -> Result<Erased, Error> {
    passage::wait(cluster, asked, patience)
}
