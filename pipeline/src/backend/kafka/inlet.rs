//! Writes what the edge takes in, without blocking its threads.

use std::sync::{Mutex, PoisonError};

use futures::future::BoxFuture;
use rdkafka::client::DefaultClientContext;
use rdkafka::producer::{FutureProducer, FutureRecord, Producer};

use super::cluster::{Cluster, unusable_properties};
use crate::backend::contract::{Inlet, Keyed};
use crate::backend::error::Error;
use crate::topic::Topic;

pub(super) struct KafkaInlet {
    cluster: Cluster,
    producer: Mutex<AsyncProducer>,
}

type AsyncProducer = FutureProducer<DefaultClientContext, Tokio>;

impl KafkaInlet {
    pub(super) fn new(cluster: &Cluster) -> Result<Self, Error> {
        Ok(Self { cluster: cluster.clone(), producer: Mutex::new(new_producer(cluster)?) })
    }

    /// One that has lost track of its sequence, as when a topic is made again, never works again.
    fn working_producer(&self) -> Result<AsyncProducer, Error> {
        let mut producer = self.producer.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, cause)) = producer.client().fatal_error() {
            tracing::warn!("kafka: starting again with a fresh producer: {cause}");
            *producer = new_producer(&self.cluster)?;
        }
        Ok(producer.clone())
    }
}

fn new_producer(cluster: &Cluster) -> Result<AsyncProducer, Error> {
    cluster.producer_config(&[("message.timeout.ms", "10000")]).create().map_err(unusable_properties)
}

impl Inlet for KafkaInlet {
    fn deliver<'a>(&'a self, topic: Topic, records: &'a [Keyed]) -> BoxFuture<'a, Result<(), Error>> {
        Box::pin(async move {
            let (name, producer) = (self.cluster.topic(topic), self.working_producer()?);
            let send = |(key, value): &Keyed| {
                let record = FutureRecord::to(&name).key(key).payload(value);
                producer.send_result(record).map_err(|(cause, _)| failed(cause))
            };
            for receipt in records.iter().map(send).collect::<Result<Vec<_>, _>>()? {
                receipt.await.map_err(failed)?.map_err(|(cause, _)| failed(cause))?;
            }
            Ok(())
        })
    }
}

fn failed(cause: impl ToString) -> Error {
    Error::Failed(cause.to_string())
}

/// rdkafka's own adapter needs a feature that nothing else does.
struct Tokio;

impl rdkafka::util::AsyncRuntime for Tokio {
    type Delay = tokio::time::Sleep;

    fn spawn<T: Future<Output = ()> + Send + 'static>(task: T) {
        tokio::spawn(task);
    }

    fn delay_for(duration: std::time::Duration) -> Self::Delay {
        tokio::time::sleep(duration)
    }
}
