//! Stores messages in the order in which they came, and only then acknowledges them.
//!
//! It outlasts connections, since a broker does not send a QoS 0 message again.

use std::sync::{Arc, Once};
use std::time::Duration;

use foldhash::HashMap;
use futures::future::join_all;
use prometheus::IntCounter;
use rumqttc::{AsyncClient, ManualAck, Publish};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::dialer::{Connection, Stop};
use super::health::{Health, Part, counters};
use super::reader::{Content, Message, Reader};
use crate::edge::context::Context;
use crate::edge::intake::{Intake, Sorted};
use crate::topic::Topic;

/// Beyond this the connection is not read, and the rest waits at the broker.
const QUEUE_BYTES: usize = 8 << 20;
/// What a waiting message takes besides its topic and its payload.
const OVERHEAD_BYTES: usize = 256;
/// A batch is closed once it has so many messages, records or bytes.
const BATCH_RECORDS: usize = 1000;
const BATCH_BYTES: usize = 4 << 20;
const RETRY_PAUSE: Duration = Duration::from_secs(1);

struct Delivery {
    message: Message,
    /// QoS 0 has none.
    receipt: Option<(AsyncClient, ManualAck)>,
    packet_id: u16,
    is_sent_again: bool,
    /// A retained message, whose original came through the same session.
    is_old: bool,
    _room: OwnedSemaphorePermit,
}

pub(super) struct Queue {
    deliveries: mpsc::UnboundedSender<Delivery>,
    room: Arc<Semaphore>,
    max_message_bytes: usize,
}

impl Queue {
    /// Waits for room.
    pub(super) async fn push(
        &self,
        publish: &Publish,
        Connection { client, is_resumed, .. }: &mut Connection,
    ) {
        let message = Message::new(&publish.topic, &publish.payload, self.max_message_bytes);
        let bytes = (message.topic.len() + message.payload.len() + OVERHEAD_BYTES).min(QUEUE_BYTES);
        let room = Arc::clone(&self.room).acquire_many_owned(bytes as u32).await;
        let _left_to_the_broker_after_a_stop = self.deliveries.send(Delivery {
            message,
            receipt: client.prepare_ack(publish).map(|ack| (client.clone(), ack)),
            packet_id: publish.pkid,
            is_sent_again: publish.dup,
            is_old: publish.retain && *is_resumed,
            _room: room.expect("it is never closed"),
        });
    }
}

#[derive(Default)]
struct Batch {
    /// One for each topic that has any.
    records: Vec<(Topic, Sorted)>,
    /// For each message: what it counts as, and its acknowledgement.
    receipts: Vec<(IntCounter, Option<(AsyncClient, ManualAck)>)>,
    record_count: usize,
    bytes: usize,
}

impl Batch {
    fn is_full(&self) -> bool {
        self.receipts.len().max(self.record_count) >= BATCH_RECORDS || self.bytes >= BATCH_BYTES
    }

    fn add(&mut self, input: Topic, sorted: Sorted) {
        self.record_count += sorted.records();
        let Sorted { messages, arrivals, rejections, bytes, .. } = sorted;
        self.bytes += bytes + rejections.iter().map(|it| it.size_bytes as usize).sum::<usize>();
        if !messages.is_empty() {
            self.part(input).messages.extend(messages);
            self.part(input).arrivals.extend(arrivals);
        }
        if !rejections.is_empty() {
            self.part(Topic::Rejected).rejections.extend(rejections);
        }
    }

    fn part(&mut self, topic: Topic) -> &mut Sorted {
        let index = self.records.iter().position(|(known, _)| *known == topic).unwrap_or_else(|| {
            self.records.push((topic, Sorted::default()));
            self.records.len() - 1
        });
        &mut self.records[index].1
    }
}

pub(super) struct Keeper {
    deliveries: mpsc::UnboundedReceiver<Delivery>,
    reader: Reader,
    intake: Arc<Intake>,
    health: Arc<Health>,
    stop: Stop,
    /// A digest of the last message under each packet id. An acknowledgement may be lost with its connection.
    digests: HashMap<u16, u64>,
    stray_warning: Once,
    counts: [IntCounter; 4],
}

impl Keeper {
    pub(super) fn new(context: &Context, reader: Reader, health: Arc<Health>, stop: Stop) -> (Self, Queue) {
        let (sender, deliveries) = mpsc::unbounded_channel();
        let room = Arc::new(Semaphore::new(QUEUE_BYTES));
        let queue = Queue { deliveries: sender, room, max_message_bytes: reader.max_bytes };
        let counts = counters(
            context,
            "mqtt_received_total",
            "MQTT messages that have been dealt with, by result.",
            ["stored", "rejected", "skipped", "stray"],
        );
        let (intake, digests, stray_warning) = (Arc::clone(&context.intake), HashMap::default(), Once::new());
        (Self { deliveries, reader, intake, health, stop, digests, stray_warning, counts }, queue)
    }

    /// After a stop it stores what has come already, if it can.
    pub(super) async fn run(mut self) {
        while let Some(first) = self.next().await {
            let mut batch = tokio::task::block_in_place(|| self.gather(first));
            while let Some(cause) = self.store(&mut batch.records).await {
                self.health.report(Part::Storing, Some(&format!("messages wait to be stored: {cause}")));
                if tokio::time::timeout(RETRY_PAUSE, self.stop.clone()).await.is_ok() {
                    return self.health.warn("stopping with messages unstored; those at QoS 0 are lost");
                }
            }
            self.health.report(Part::Storing, None);
            for (count, receipt) in batch.receipts {
                let _sent_again_if_the_connection_is_gone =
                    receipt.map(|(client, ack)| client.try_manual_ack(ack));
                count.inc();
            }
        }
    }

    async fn next(&mut self) -> Option<Delivery> {
        tokio::select! {
            biased;
            () = self.stop.clone() => self.deliveries.close(),
            delivery = self.deliveries.recv() => return delivery,
        }
        self.deliveries.try_recv().ok()
    }

    /// A batch is whatever has come while the last one was stored.
    fn gather(&mut self, first: Delivery) -> Batch {
        let (mut batch, mut next) = (Batch::default(), Some(first));
        while let Some(delivery) = next {
            let is_repeat = self.is_repeat(&delivery);
            let content = if is_repeat { Content::Nothing } else { self.reader.read(&delivery.message) };
            let [stored, rejected, skipped, stray] = &self.counts;
            let count = match content {
                Content::Records(input, sorted) => {
                    let count = if sorted.rejections.is_empty() { stored } else { rejected };
                    batch.add(input, sorted);
                    count
                }
                Content::Nothing => skipped,
                Content::Stray => {
                    self.stray_warning.call_once(|| self.warn_of_stray(&delivery.message.topic));
                    stray
                }
            };
            batch.receipts.push((count.clone(), delivery.receipt));
            next = if batch.is_full() { None } else { self.deliveries.try_recv().ok() };
        }
        batch
    }

    fn warn_of_stray(&self, topic: &str) {
        self.health.warn(&format!(
            "messages such as one on {:?} are dropped: until the session is cleared, the broker keeps a \
             subscription that the settings no longer have",
            &topic[..topic.floor_char_boundary(80)]
        ));
    }

    fn is_repeat(&mut self, Delivery { message, packet_id, is_sent_again, is_old, .. }: &Delivery) -> bool {
        let digest = xxh3_64_with_seed(&message.payload, xxh3_64(message.topic.as_bytes()));
        (self.digests.insert(*packet_id, digest) == Some(digest) && *is_sent_again) || *is_old
    }

    /// Leaves what was not stored, and gives the cause.
    async fn store(&self, records: &mut Vec<(Topic, Sorted)>) -> Option<String> {
        let store = async |topic, sorted: &Sorted| match topic {
            Topic::Rejected => self.intake.store_rejections(&sorted.rejections).await,
            input => self.intake.store(input, sorted).await,
        };
        let results = join_all(records.iter().map(|(topic, sorted)| store(*topic, sorted))).await;
        let mut has_failed = results.iter().map(Result::is_err);
        records.retain(|_| has_failed.next() == Some(true));
        results.into_iter().find_map(Result::err).map(|cause| cause.to_string())
    }
}
