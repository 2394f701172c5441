//! Publishes the certified outcomes, and moves the tap on only past what the broker has acknowledged.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use bytes::Bytes;
use geocert_schemas::settings::MqttSettings;
use prometheus::IntCounter;
use rumqttc::{AsyncClient, PublishOptions};
use serde::Deserialize;
use serde_json::Value;
use tokio::sync::{mpsc, oneshot};

use super::dialer::{Dialer, Stop, hang_up};
use super::health::{Health, Part, counters};
use super::topics::Areas;
use crate::backend::contract::{Backend, Tap};
use crate::backend::error::Error;
use crate::edge::context::Context;
use crate::topic::Topic;

/// Its place is stored under this name, so it can never change.
const TAP_NAME: &str = "mqtt";
/// The most that a crash makes go out twice.
const BATCH_OUTCOMES: usize = 500;
const TAP_WAIT: Duration = Duration::from_millis(500);
const RETRY_PAUSE: Duration = Duration::from_secs(1);
const ACKNOWLEDGEMENT_PATIENCE: Duration = Duration::from_secs(60);

struct Batch {
    /// The topics and payloads that the broker has yet to acknowledge.
    messages: VecDeque<(String, Bytes)>,
    done: oneshot::Sender<()>,
}

pub(super) fn prepare(
    context: &Context,
    settings: &MqttSettings,
    areas: Areas,
    mut dialer: Dialer,
) -> Result<impl Future<Output = ()> + use<>, Error> {
    // Before any input is taken, since a new tap starts at the end.
    let tap = context.backend.tap(TAP_NAME, Topic::Certified)?;
    let [published, oversized, foreign] = counters(
        context,
        "mqtt_sent_total",
        "Certified outcomes that have been dealt with for MQTT, by result.",
        ["published", "oversized", "foreign"],
    );
    let (sender, batches) = mpsc::channel(1);
    let source = Source {
        backend: Arc::clone(&context.backend),
        areas,
        max_bytes: settings.max_message_bytes,
        batches: sender,
        health: Arc::clone(&dialer.health),
        stop: Arc::clone(&context.stop),
        oversized,
        foreign,
    };
    let mut publisher = Publisher { batches, current: None, published, stop: dialer.stop.clone() };
    Ok(async move {
        let source = tokio::task::spawn_blocking(|| source.run(tap));
        while let Some(mut connection) = dialer.connect().await {
            let client = connection.client.clone();
            let ended = tokio::select! {
                biased;
                ended = connection.next_message() => ended.err(),
                cause = publisher.run(&client) => Some(cause),
            };
            let Some(cause) = ended else { break };
            dialer.lose(connection, &cause);
        }
        drop(publisher);
        dialer.health.watch(Part::Reading, source).await;
    })
}

struct Publisher {
    batches: mpsc::Receiver<Batch>,
    /// It outlasts a connection.
    current: Option<Batch>,
    published: IntCounter,
    stop: Stop,
}

impl Publisher {
    /// Ends only to give the connection up, and says why.
    async fn run(&mut self, client: &AsyncClient) -> String {
        loop {
            if self.current.is_none() {
                self.current = tokio::select! { biased; () = self.stop.clone() => None, batch = self.batches.recv() => batch };
            }
            let Some(batch) = &mut self.current else { return hang_up(client).await };
            if let Err(cause) = publish(client, &mut batch.messages, &self.published).await {
                return cause;
            }
            let _the_source_may_be_gone = self.current.take().map(|batch| batch.done.send(()));
        }
    }
}

/// Takes each message off the list once the broker has it.
async fn publish(
    client: &AsyncClient,
    messages: &mut VecDeque<(String, Bytes)>,
    published: &IntCounter,
) -> Result<(), String> {
    let send = |(topic, payload): &(String, Bytes)| {
        client.try_publish_tracked(topic, payload.clone(), PublishOptions::at_least_once())
    };
    for notice in messages.iter().map(send).collect::<Vec<_>>() {
        let answer = notice.map_err(|cause| cause.to_string())?.wait_completion_async();
        let answer = tokio::time::timeout(ACKNOWLEDGEMENT_PATIENCE, answer).await;
        answer
            .map_err(|_| "the broker does not acknowledge the outcomes")?
            .map_err(|cause| cause.to_string())?;
        messages.pop_front();
        published.inc();
    }
    Ok(())
}

/// The tap's side, which blocks.
struct Source {
    backend: Arc<dyn Backend>,
    areas: Areas,
    max_bytes: usize,
    batches: mpsc::Sender<Batch>,
    health: Arc<Health>,
    stop: Arc<AtomicBool>,
    oversized: IntCounter,
    foreign: IntCounter,
}

impl Source {
    fn run(self, tap: Box<dyn Tap>) {
        let mut tap = Ok(tap);
        // A fresh tap starts from the last commit.
        while let Err(cause) = tap.and_then(|mut tap| self.pump(&mut *tap)) {
            self.health.report(Part::Reading, Some(&cause.to_string()));
            std::thread::sleep(RETRY_PAUSE);
            if self.stop.load(Ordering::Relaxed) {
                return;
            }
            tap = self.backend.tap(TAP_NAME, Topic::Certified);
        }
    }

    fn pump(&self, tap: &mut dyn Tap) -> Result<(), Error> {
        let mut is_commit_due = false;
        while !self.stop.load(Ordering::Relaxed) {
            let mut messages = VecDeque::new();
            tap.take(TAP_WAIT, BATCH_OUTCOMES, &mut |outcome| {
                is_commit_due = true;
                messages.extend(self.address(outcome));
            })?;
            if !messages.is_empty() {
                let (done, is_done) = oneshot::channel();
                if self.batches.blocking_send(Batch { messages, done }).is_err()
                    || is_done.blocking_recv().is_err()
                {
                    break;
                }
            }
            // A commit that fails is made good by the next, so outcomes keep going out.
            let fault = is_commit_due.then(|| tap.commit().err()).flatten().map(|cause| cause.to_string());
            is_commit_due = fault.is_some();
            self.health.report(Part::Reading, fault.as_deref());
        }
        Ok(())
    }

    fn address(&self, outcome: &[u8]) -> Option<(String, Bytes)> {
        let (count, cause) = match geohash(outcome).and_then(|geohash| self.areas.topic(&geohash)) {
            Some(topic) if outcome.len() <= self.max_bytes => {
                return Some((topic, Bytes::copy_from_slice(outcome)));
            }
            Some(_) => (&self.oversized, "outcomes that are larger than mqtt.max_message_bytes are left out"),
            None => (&self.foreign, "records on the certified topic that are not geocert's are left out"),
        };
        if count.get() == 0 {
            self.health.warn(cause);
        }
        count.inc();
        None
    }
}

/// From any envelope, since `output.envelope` may have changed since the record was written.
fn geohash(outcome: &[u8]) -> Option<String> {
    #[derive(Deserialize)]
    struct Enveloped {
        #[serde(default)]
        geohash: Value,
        #[serde(default)]
        subject: Value,
    }
    let Enveloped { geohash, subject } = serde_json::from_slice(outcome).ok()?;
    [&geohash, &geohash["value"], &subject].into_iter().find_map(Value::as_str).map(str::to_owned)
}

#[cfg(test)]
mod tests {
    use geocert_schemas::output::Envelope;
    use geocert_schemas::{Outcome, Reading};

    use super::*;

    #[test]
    fn the_geohash_is_found_in_every_envelope_and_no_reading_passes_for_it() {
        let readings = ["geohash", "subject"].map(|name| (name, Reading::Text("000000000".into())));
        let outcome = Outcome {
            geohash: "ez9d0v1ty".into(),
            readings: readings.into_iter().collect(),
            ..Outcome::default()
        };
        for envelope in Envelope::ALL {
            let mut written = Vec::new();
            envelope.write(&outcome, &mut written);
            assert_eq!(geohash(&written).as_deref(), Some("ez9d0v1ty"), "{envelope:?}");
        }
    }
}
