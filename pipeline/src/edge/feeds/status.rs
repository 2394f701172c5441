//! How each feed fares: its metrics, its lines in the log, and its place in the console.

use std::sync::Arc;

use geocert_schemas::Timestamp;
use geocert_schemas::report::printable;
use prometheus::{IntCounter, IntCounterVec, IntGauge, IntGaugeVec, Registry};

use crate::edge::live::Live;
use crate::metrics::{opts, register};

pub(super) struct FeedMetrics {
    up: IntGaugeVec,
    succeeded: IntGaugeVec,
    polls: IntCounterVec,
    records: IntCounterVec,
}

impl FeedMetrics {
    pub(super) fn new(registry: &Registry) -> Self {
        let gauges = |name, help| register(registry, IntGaugeVec::new(opts(name, help), &["feed"]));
        let counters =
            |name, help| register(registry, IntCounterVec::new(opts(name, help), &["feed", "result"]));
        Self {
            up: gauges("feed_up", "1 if the feed's last poll worked."),
            succeeded: gauges("feed_last_success_timestamp_seconds", "When a poll of the feed last worked."),
            polls: counters("feed_polls_total", "Polls, by how they ended."),
            records: counters("feed_records_total", "Records in the feed's answers, by what became of them."),
        }
    }
}

pub(super) struct Status {
    name: String,
    live: Arc<Live>,
    up: IntGauge,
    succeeded: IntGauge,
    /// Read, not modified, and failed.
    polls: [IntCounter; 3],
    /// New, rejected, and unchanged.
    records: [IntCounter; 3],
    /// What the log last said, less its numbers, which may differ at each poll. Empty if it works.
    logged: Option<String>,
}

/// How a poll ended.
#[derive(Clone, Copy)]
pub(super) enum Ending<'a> {
    Read,
    NotModified,
    Failed(&'a str),
}

impl Status {
    pub(super) fn new(name: &str, metrics: &FeedMetrics, live: Arc<Live>) -> Self {
        Self {
            name: name.to_owned(),
            live,
            up: metrics.up.with_label_values(&[name]),
            succeeded: metrics.succeeded.with_label_values(&[name]),
            polls: ["read", "not_modified", "failed"].map(|it| metrics.polls.with_label_values(&[name, it])),
            records: ["new", "rejected", "unchanged"]
                .map(|it| metrics.records.with_label_values(&[name, it])),
            logged: None,
        }
    }

    pub(super) fn stored(&self, new: usize, rejected: usize, unchanged: usize) {
        for (counter, count) in self.records.iter().zip([new, rejected, unchanged]) {
            counter.inc_by(count as u64);
        }
    }

    pub(super) fn polled(&mut self, ending: Ending<'_>) {
        let [read, not_modified, failed] = &self.polls;
        let (counter, fault) = match ending {
            Ending::Read => (read, None),
            Ending::NotModified => (not_modified, None),
            Ending::Failed(cause) => (failed, Some(cause)),
        };
        let gist = fault.unwrap_or_default().replace(char::is_numeric, "");
        if self.logged.replace(gist) != self.logged {
            match fault {
                Some(cause) => tracing::warn!("feed `{}` fails: {}", self.name, printable(cause)),
                None => tracing::info!("feed `{}` works", self.name),
            }
        }
        self.live.report_channel("feed", &self.name, fault);
        self.up.set(fault.is_none().into());
        if fault.is_none() {
            self.succeeded.set(Timestamp::now().micros() / 1_000_000);
        }
        counter.inc();
    }
}
