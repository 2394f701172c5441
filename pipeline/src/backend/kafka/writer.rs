//! A producer that waits for room, and reports the first record that the broker refused.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use rdkafka::ClientContext;
use rdkafka::config::{ClientConfig, RDKafkaLogLevel};
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode};
use rdkafka::message::{Header, OwnedHeaders};
use rdkafka::producer::{BaseProducer, BaseRecord, DeliveryResult, Producer, ProducerContext};

use super::cluster::{Cluster, Complaints, unusable_properties};
use crate::backend::error::Error;
use crate::backend::link::Outgoing;

/// The crate's own `flush` sleeps 100 ms at a time, which would be most of a commit.
const WAIT_STEP: Duration = Duration::from_millis(1);

pub(super) struct Deliveries {
    complaints: Complaints,
    first_failure: Mutex<Option<KafkaError>>,
}

impl ClientContext for Deliveries {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, message: &str) {
        self.complaints.log(level, facility, message);
    }

    fn error(&self, error: KafkaError, reason: &str) {
        self.complaints.error(error, reason);
    }
}

impl ProducerContext for Deliveries {
    type DeliveryOpaque = ();

    fn delivery(&self, result: &DeliveryResult<'_>, (): ()) {
        if let Err((cause, _)) = result {
            self.first_failure
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .get_or_insert_with(|| cause.clone());
        }
    }
}

pub(super) struct Writer {
    pub(super) producer: Arc<BaseProducer<Deliveries>>,
    pub(super) patience: Duration,
}

impl Writer {
    /// `patience` bounds each wait for the broker.
    pub(super) fn new(cluster: &Cluster, config: &ClientConfig, patience: Duration) -> Result<Self, Error> {
        let context = Deliveries { complaints: cluster.complaints.clone(), first_failure: Mutex::new(None) };
        // Only failures are read, so the reports of success would be wasted work.
        let mut config = config.clone();
        config.set("delivery.report.only.error", "true");
        Ok(Self {
            producer: Arc::new(config.create_with_context(context).map_err(unusable_properties)?),
            patience,
        })
    }

    /// `topic` is the full name of the record's.
    pub(super) fn send(
        &self,
        topic: &str,
        record: Outgoing<'_>,
        content_type: Option<&str>,
    ) -> KafkaResult<()> {
        let Outgoing { partition, key, value: payload, .. } = record;
        let headers = content_type
            .map(|value| OwnedHeaders::new().insert(Header { key: "content-type", value: Some(value) }));
        let mut record = BaseRecord { partition, key, payload, headers, ..BaseRecord::to(topic) };
        let mut full_since = None;
        loop {
            match self.producer.send(record) {
                Err((KafkaError::MessageProduction(RDKafkaErrorCode::QueueFull), returned))
                    if full_since.get_or_insert_with(Instant::now).elapsed() < self.patience =>
                {
                    record = returned;
                    self.producer.poll(WAIT_STEP);
                }
                result => return result.map_err(|(cause, _)| cause),
            }
        }
    }

    /// Takes the broker's answers so far, without waiting.
    pub(super) fn check(&self) -> KafkaResult<()> {
        // Each call serves one event, and an event answers a whole batch.
        let mut unanswered = i32::MAX;
        while self.producer.in_flight_count() < unanswered {
            unanswered = self.producer.in_flight_count();
            self.producer.poll(Duration::ZERO);
        }
        self.producer
            .context()
            .first_failure
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
            .map_or(Ok(()), Err)
    }

    /// Waits until the broker has answered for every record.
    pub(super) fn flush(&self) -> KafkaResult<()> {
        let started = Instant::now();
        while let Err(cause) = self.producer.flush(Duration::ZERO) {
            if started.elapsed() > self.patience {
                return self.check().and(Err(cause));
            }
            self.producer.poll(WAIT_STEP);
        }
        self.check()
    }
}
