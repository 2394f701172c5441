//! How each direction fares, told to the log, the metrics and the console whenever that changes.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use prometheus::{IntCounter, IntCounterVec, IntGauge, IntGaugeVec};
use tokio::task::JoinHandle;

use super::login::Direction;
use crate::edge::context::Context;
use crate::edge::live::Live;
use crate::metrics::{opts, register};

/// What can fail. The console shows the first that does.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
pub(super) enum Part {
    Storing,
    Reading,
    Connection,
    Subscriptions,
}

impl Part {
    const fn recovery(self) -> &'static str {
        match self {
            Self::Storing => "messages are stored again",
            Self::Reading => "outcomes are read again",
            Self::Connection => "connected",
            Self::Subscriptions => "no subscription is refused any more",
        }
    }
}

pub(super) struct Gauges {
    live: Arc<Live>,
    working: IntGaugeVec,
}

impl Gauges {
    pub(super) fn new(context: &Context) -> Self {
        let help = "1 while MQTT is connected, and nothing holds that direction up.";
        let working =
            register(&context.registry, IntGaugeVec::new(opts("mqtt_working", help), &["direction"]));
        Self { live: Arc::clone(&context.live), working }
    }

    pub(super) fn health(&self, address: &str, direction: Direction) -> Arc<Health> {
        let (label, word) = if direction == Direction::In { ("in", "from") } else { ("out", "to") };
        let health = Health {
            name: format!("{word} {address}"),
            live: Arc::clone(&self.live),
            working: self.working.with_label_values(&[label]),
            faults: Mutex::default(),
        };
        health.change(Part::Connection, Some("connecting"));
        Arc::new(health)
    }
}

pub(super) struct Health {
    name: String,
    live: Arc<Live>,
    working: IntGauge,
    faults: Mutex<BTreeMap<Part, String>>,
}

impl Health {
    /// `fault` is why that part fails, if it does.
    pub(super) fn report(&self, part: Part, fault: Option<&str>) {
        if self.change(part, fault) {
            fault.map_or_else(|| self.inform(part.recovery()), |fault| self.warn(fault));
        }
    }

    /// Says whether it is a change.
    fn change(&self, part: Part, fault: Option<&str>) -> bool {
        let mut faults = self.faults.lock().unwrap_or_else(PoisonError::into_inner);
        if faults.get(&part).map(String::as_str) == fault {
            return false;
        }
        faults.remove(&part);
        faults.extend(fault.map(|fault| (part, fault.to_owned())));
        self.working.set(faults.is_empty().into());
        self.live.report_channel("mqtt", &self.name, faults.values().next().map(String::as_str));
        true
    }

    /// Waits for the task that does a part's work, so that its panic cannot pass for a stop.
    pub(super) async fn watch(&self, part: Part, task: JoinHandle<()>) {
        if let Err(cause) = task.await {
            self.report(part, Some(&format!("it has ended, and needs a restart: {cause}")));
        }
    }

    pub(super) fn inform(&self, news: &str) {
        tracing::info!("mqtt {}: {news}", self.name);
    }

    pub(super) fn warn(&self, news: &str) {
        tracing::warn!("mqtt {}: {news}", self.name);
    }
}

/// A count of messages for each of these results, which shows as 0 from the start.
pub(super) fn counters<const N: usize>(
    context: &Context,
    name: &str,
    help: &str,
    results: [&str; N],
) -> [IntCounter; N] {
    let all = register(&context.registry, IntCounterVec::new(opts(name, help), &["result"]));
    results.map(|result| all.with_label_values(&[result]))
}
