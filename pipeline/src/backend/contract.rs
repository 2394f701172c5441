//! A backend, and the clients that it hands out.

use std::path::Path;
use std::time::Duration;

use futures::future::BoxFuture;
use geocert_schemas::Settings;

use super::changes::ChangeLog;
use super::error::{Error, WAY_FORWARD};
use super::link::{Delivery, Failure, Link, Offsets, Outgoing, Tail};
use crate::topic::{Partition, Step, Topic, Topology};

/// One pipeline's topics, wherever they are kept.
pub(crate) trait Backend: Send + Sync {
    fn settings(&self) -> &Settings;

    /// What every topic's name starts with.
    fn prefix(&self) -> &str;

    /// Where it is, for the log.
    fn address(&self) -> &str;

    /// Its folder, if it has one. The edge may keep files of its own there.
    fn folder(&self) -> Option<&Path> {
        None
    }

    /// Creates the topics that a worker lacks, waiting up to `patience` for a first answer.
    fn connect(&self, patience: Duration) -> Result<(Topology, Box<dyn Connection>), Error>;

    /// Creates nothing, and gives the topics that exist.
    fn inspect(&self) -> Result<(Topology, Box<dyn Inspection>), Error>;

    /// Reads the committed records that come to these topics from now on.
    fn follow(&self, topics: &[Topic]) -> Result<Box<dyn Feed>, Error>;

    /// Reads an output topic on from where the tap of this name last committed. A new one starts at the end.
    fn tap(&self, name: &str, topic: Topic) -> Result<Box<dyn Tap>, Error>;

    /// Writes to the input topics, and to `rejected`.
    fn inlet(&self) -> Result<Box<dyn Inlet>, Error>;

    /// The registry's log, from its start. It need not exist yet.
    fn registry(&self) -> Result<Box<dyn ChangeLog>, Error>;
}

/// Which worker a link belongs to.
#[derive(Clone)]
pub(crate) struct Identity {
    pub(crate) name: String,
    /// Whether the name outlives the process, so that its successor takes over without a time-out.
    pub(crate) is_static: bool,
}

/// What the steps of one worker share.
pub(crate) trait Connection: Send + Sync {
    /// Makes a step's fresh link. That fences this worker's earlier one and ends its open transaction.
    fn join(
        &self,
        step: Step,
        delivery: Delivery,
        identity: &Identity,
        topology: &Topology,
    ) -> Result<Box<dyn Link>, Failure>;

    /// How many partitions these topics have now. One that is missing has none.
    fn survey(&self, topics: &[Topic]) -> Result<Topology, Error>;

    /// Where these partitions end, beyond any open transaction. It tries again until `patience` is over.
    fn end_offsets(
        &self,
        partitions: &[Partition],
        patience: Duration,
    ) -> Result<Vec<(Partition, i64)>, Error>;

    /// The committed records among a partition's last `span` offsets.
    fn tail(&self, partition: Partition, span: i64) -> Result<Tail, Error>;

    /// Stores a record outside any transaction, and waits until that is done.
    fn append(&self, record: Outgoing<'_>) -> Result<(), Error>;

    /// Adds to the notices topic, without waiting. It may not arrive.
    fn announce(&self, notice: &[u8]);

    /// For `period`, gives `each` the notices that have come since connecting.
    fn listen(&self, period: Duration, each: &mut dyn FnMut(&[u8]));

    /// What to do about a change that the stored state would not survive.
    fn way_forward(&self) -> String {
        WAY_FORWARD.to_owned()
    }
}

/// A look at a pipeline from outside its groups.
pub(crate) trait Inspection {
    fn connection(&self) -> &dyn Connection;

    /// Where a step stands in these partitions.
    fn offsets(&self, step: Step, partitions: &[Partition]) -> Result<Vec<Offsets>, Error>;

    /// What is amiss with the topics, in words.
    fn audit(&self) -> Vec<String>;
}

/// A reader of output topics, outside any group.
pub(crate) trait Feed: Send {
    /// Gives `each` the next records, if any come in time.
    fn next(&mut self, wait: Duration, each: &mut dyn FnMut(Topic, &[u8]));

    /// Follows any change in the topics' partitions. It fails if the backend or a topic is away.
    fn refresh(&mut self) -> Result<(), Error>;
}

/// A reader of an output topic that keeps its place. Those of one name share the records.
pub(crate) trait Tap: Send {
    /// Gives `each` the next committed records' values, up to `max_records`, if any come in time.
    fn take(&mut self, wait: Duration, max_records: usize, each: &mut dyn FnMut(&[u8])) -> Result<(), Error>;

    /// Stores that all that it has given has been dealt with.
    fn commit(&mut self) -> Result<(), Error>;
}

/// A record for an input topic: its key and its value.
pub(crate) type Keyed = (String, Vec<u8>);

/// A writer to the input topics.
pub(crate) trait Inlet: Send + Sync {
    /// Ends once every record is stored. After an error, any of them may be.
    fn deliver<'a>(&'a self, topic: Topic, records: &'a [Keyed]) -> BoxFuture<'a, Result<(), Error>>;
}
