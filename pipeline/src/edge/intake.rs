//! What every way in shares: a body in any input format becomes one message a record, in plain JSON or
//! as it was signed.

use std::io::ErrorKind;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use geocert_operators::Claim;
use geocert_operators::enrich::{Channel, Enricher};
use geocert_schemas::input::{self, Entry, InputError, Options};
use geocert_schemas::{Fault, FaultKind, Notification, Origin, Rejection, Settings, Sighting, Timestamp};

use super::live::{Arrival, Live};
use crate::backend::contract::{Inlet, Keyed};
use crate::backend::error::Error;
use crate::registry::live::LiveRegistry;
use crate::topic::Topic;

/// Of a body's rejections, only so many carry their bytes.
const MAX_ORIGINALS: usize = 100;
/// A feed's answer may hold more records than a Kafka producer's queue does.
const MAX_BATCH_RECORDS: usize = 10_000;

pub(crate) struct Intake {
    inlet: Box<dyn Inlet>,
    enricher: Enricher,
    registry: Arc<LiveRegistry>,
    live: Arc<Live>,
}

/// How to read one body.
#[derive(Clone, Copy)]
pub(crate) struct Reading<'a> {
    /// `raw`, `trusted` or `sightings`.
    pub(crate) topic: Topic,
    /// What errors and rejections call it.
    pub(crate) source: &'a str,
    /// Their `max_unpacked_bytes` bounds the records as JSON too.
    pub(crate) options: &'a Options,
    pub(crate) max_records: usize,
}

/// Why none of a body was taken.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("{0}")]
    TooLarge(String),
    #[error(transparent)]
    Unreadable(InputError),
}

/// For a sender that cannot be told, whose whole body becomes one rejection.
impl From<Refusal> for Fault {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::TooLarge(detail) => Self::new(FaultKind::Oversized, detail),
            Refusal::Unreadable(cause) => Self::new(FaultKind::Malformed, cause),
        }
    }
}

/// Whether the reading stopped at `max_unpacked_bytes`.
pub(crate) fn unpacks_too_far(read: &Result<(), InputError>) -> bool {
    matches!(read, Err(InputError::Io { cause, .. }) if cause.kind() == ErrorKind::FileTooLarge)
}

/// Records, sorted into messages with their keys, and rejections.
#[derive(Default)]
pub(crate) struct Sorted {
    pub(crate) messages: Vec<Keyed>,
    pub(crate) bytes: usize,
    pub(crate) rejections: Vec<Rejection>,
    pub(crate) arrivals: Vec<Arrival>,
    /// Whether the registry is known as of this body, once that has been asked.
    is_registry_fresh: Option<bool>,
}

impl Sorted {
    pub(crate) fn rejected(fault: Fault, origin: Origin, original: &[u8], size_bytes: u64) -> Self {
        let mut sorted = Self::default();
        sorted.reject(fault, origin, original, size_bytes);
        sorted
    }

    pub(crate) fn records(&self) -> usize {
        self.messages.len() + self.rejections.len()
    }

    fn push(&mut self, message: Keyed) {
        self.bytes += message.1.len();
        self.messages.push(message);
    }

    pub(crate) fn reject(&mut self, fault: Fault, origin: Origin, original: &[u8], size_bytes: u64) {
        let original = if self.rejections.len() < MAX_ORIGINALS { original } else { &[] };
        self.rejections.push(Rejection::new(fault, origin, Timestamp::now(), original, size_bytes));
    }
}

impl Reading<'_> {
    /// Lets `each` put the records where it will. They count against the limit whether or not it does.
    pub(crate) fn each_notification(
        self,
        body: &[u8],
        each: &mut dyn FnMut(Entry<'_>, &mut Sorted),
    ) -> Result<Sorted, Refusal> {
        let (mut sorted, mut records) = (Sorted::default(), 0);
        let read = input::read_notifications(self.source, body, self.options, &mut |entry| {
            records += 1;
            each(entry, &mut sorted);
            self.go_on(records, &sorted)
        });
        self.finish(read, records, sorted)
    }

    fn sightings(self, body: &[u8]) -> Result<Sorted, Refusal> {
        let mut sorted = Sorted::default();
        let mut each = |parsed: Result<Sighting, Fault>, line, original: &[u8]| {
            let message = parsed.map(|sighting| message(&sighting.incident, &sighting));
            match message.and_then(|message| Sighting::decode(&message.1).and(Ok(message))) {
                Ok(message) => sorted.push(message),
                Err(fault) => {
                    sorted.reject(fault, Origin::line(self.source, line), original, original.len() as u64);
                }
            }
            self.go_on(sorted.records(), &sorted)
        };
        let read = input::read_sightings_within(self.source, body, Some(self.max_bytes()), &mut each);
        self.finish(read, sorted.records(), sorted)
    }

    fn max_bytes(self) -> usize {
        self.options.max_unpacked_bytes.unwrap_or(usize::MAX)
    }

    fn go_on(self, records: usize, sorted: &Sorted) -> ControlFlow<()> {
        let is_over = records > self.max_records || sorted.bytes > self.max_bytes();
        if is_over { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn finish(self, read: Result<(), InputError>, records: usize, sorted: Sorted) -> Result<Sorted, Refusal> {
        if unpacks_too_far(&read) || self.go_on(records, &sorted).is_break() {
            let (Self { source, max_records, .. }, max_bytes) = (self, self.max_bytes());
            return Err(Refusal::TooLarge(format!(
                "{source} may hold {max_records} records, of {max_bytes} bytes in all once unpacked; none was taken"
            )));
        }
        read.map(|()| sorted).map_err(Refusal::Unreadable)
    }
}

impl Intake {
    pub(crate) fn new(
        inlet: Box<dyn Inlet>,
        settings: &Settings,
        registry: Arc<LiveRegistry>,
        live: Arc<Live>,
    ) -> Self {
        Self { inlet, enricher: Enricher::new(settings), registry, live }
    }

    /// Reads a body. `adjust` may change each notification.
    pub(crate) fn sort(
        &self,
        body: &[u8],
        reading: Reading<'_>,
        adjust: &mut dyn FnMut(&mut Notification),
    ) -> Result<Sorted, Refusal> {
        if reading.topic == Topic::Sightings {
            return reading.sightings(body);
        }
        reading.each_notification(body, &mut |Entry { parsed, line, original, size_bytes }, sorted| {
            let admitted = parsed.and_then(|mut sent| {
                adjust(&mut sent);
                self.admit(&sent, reading.topic, sorted)
            });
            if let Err(fault) = admitted {
                sorted.reject(fault, Origin::line(reading.source, line), original, size_bytes);
            }
        })
    }

    /// Reads the message as the pipeline will, since its sender would never hear of a rejection there.
    pub(crate) fn admit(
        &self,
        notification: &Notification,
        topic: Topic,
        sorted: &mut Sorted,
    ) -> Result<(), Fault> {
        let channel = if topic == Topic::Raw { Channel::Raw } else { Channel::Trusted };
        let (key, mut checked) = (notification.device.as_str(), Ok(None));
        let message =
            notification.token().map_or_else(|| message(key, notification), |it| (key.to_owned(), it.into()));
        input::decode_message(&message.1, &Options::default(), &mut |read| {
            let read = read.map_err(|Fault { kind, detail }| Fault::new(kind, format!("as JSON, {detail}")));
            let claim =
                read.and_then(|sent| self.vet(sent, notification, channel, &mut sorted.is_registry_fresh));
            checked = claim.map(|claim| Some(Arrival::new(notification, &claim)));
        });
        sorted.arrivals.extend(checked?);
        sorted.push(message);
        Ok(())
    }

    /// The workers have the last word on a name. So the edge refuses one only by a registry that it has just
    /// brought up to date, and without one leaves that to them. `again` is the same notification.
    fn vet(
        &self,
        sent: Notification,
        again: &Notification,
        channel: Channel,
        is_fresh: &mut Option<bool>,
    ) -> Result<Claim, Fault> {
        let against_registry = |sent| {
            let (known, now) = (self.registry.known_at_once()?, Timestamp::now());
            Some(self.enricher.enrich_against(sent, channel, now, known.registry.at(Timestamp::MAX)))
        };
        let is_refused = |claim: &Result<Claim, Fault>| {
            claim.as_ref().is_err_and(|it| it.kind == FaultKind::Impersonation)
        };
        let first = against_registry(sent).filter(|claim| !is_refused(claim) || *is_fresh == Some(true));
        let second = || {
            let is_fresh = *is_fresh.get_or_insert_with(|| self.registry.has_caught_up(Instant::now()));
            is_fresh.then(|| against_registry(again.clone()))?
        };
        first.or_else(second).unwrap_or_else(|| {
            let (mut sent, mut channel) = (again.clone(), channel);
            // Its signature may prove it a trusted participant, but not that gateways heard it.
            if channel == Channel::Raw && sent.token().is_some() {
                (sent.gateways, channel) = (Vec::new(), Channel::Trusted);
            }
            self.enricher.enrich(sent, channel, Timestamp::now())
        })
    }

    /// Ends once every message is stored. After an error, any of them may be.
    pub(crate) async fn store(&self, topic: Topic, sorted: &Sorted) -> Result<(), Error> {
        self.deliver(topic, &sorted.messages).await?;
        self.live.add_arrivals(&sorted.arrivals);
        Ok(())
    }

    /// For senders that cannot be told: their rejections go to the `rejected` topic.
    pub(crate) async fn store_rejections(&self, rejections: &[Rejection]) -> Result<(), Error> {
        let records: Vec<Keyed> = rejections.iter().map(|it| message(&it.origin.source, it)).collect();
        self.deliver(Topic::Rejected, &records).await
    }

    async fn deliver(&self, topic: Topic, records: &[Keyed]) -> Result<(), Error> {
        for batch in records.chunks(MAX_BATCH_RECORDS) {
            self.inlet.deliver(topic, batch).await?;
        }
        Ok(())
    }
}

fn message(key: &str, record: &impl serde::Serialize) -> Keyed {
    (key.to_owned(), serde_json::to_vec(record).expect("records are valid JSON"))
}
