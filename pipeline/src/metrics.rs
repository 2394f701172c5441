//! The Prometheus metrics. An operational event gets its log line here too.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use geocert_operators::Lessons;
use geocert_schemas::{Reason, Timestamp};
use prometheus::core::Collector;
use prometheus::{
    GaugeVec, HistogramOpts, HistogramVec, IntCounter, IntCounterVec, IntGauge, Opts, Registry,
};

use crate::stored::records::Condition;
use crate::tally::Tally;
use crate::topic::Step;

const COMMIT_BUCKETS_S: [f64; 10] = [0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0];

/// Every metric of one worker. Counts cover committed work only.
#[derive(Clone)]
pub(crate) struct Metrics {
    registry: Registry,
    input: IntCounter,
    outcomes: IntCounterVec,
    rejected: IntCounterVec,
    repeats: IntCounter,
    reused_ids: IntCounter,
    late: IntCounter,
    unreliable: IntCounter,
    sightings: IntCounter,
    sources: IntCounter,
    foreign: IntCounter,
    beyond_tolerance: IntCounter,
    outvoted: IntCounter,
    half_range: GaugeVec,
    partitions: GaugeVec,
    lag: GaugeVec,
    watermark_age: GaugeVec,
    devices: GaugeVec,
    pending: GaugeVec,
    snapshots: GaugeVec,
    restore: GaugeVec,
    commits: HistogramVec,
    aborts: IntCounterVec,
    restarts: IntCounterVec,
    gaps: IntCounterVec,
    untrimmed: GaugeVec,
    stalled: GaugeVec,
    broker: IntGauge,
    tally: Arc<Mutex<Tally>>,
    conditions: Arc<Mutex<BTreeMap<Step, Condition>>>,
}

/// The sums over the partitions that one step owns.
#[derive(Debug, Default)]
pub(crate) struct Load {
    pub(crate) partitions: usize,
    pub(crate) lag_messages: i64,
    /// The oldest.
    pub(crate) watermark: Option<Timestamp>,
    pub(crate) devices: usize,
    pub(crate) pending_bytes: usize,
    pub(crate) snapshot_bytes: usize,
}

pub(crate) fn opts(name: &str, help: &str) -> Opts {
    Opts::new(name, help).namespace("geocert")
}

pub(crate) fn register<M: Collector + Clone + 'static>(
    registry: &Registry,
    metric: prometheus::Result<M>,
) -> M {
    let metric = metric.expect("metric names are valid");
    registry.register(Box::new(metric.clone())).expect("metric names are distinct");
    metric
}

fn broker_gauge(registry: &Registry) -> IntGauge {
    register(
        registry,
        IntGauge::with_opts(opts("broker_reachable", "1 while the brokers answer for the topics.")),
    )
}

impl Metrics {
    pub(crate) fn new() -> Self {
        let registry = Registry::new();
        Self::beside(broker_gauge(&registry), registry)
    }

    fn beside(broker: IntGauge, registry: Registry) -> Self {
        let counter = |name, help| register(&registry, IntCounter::with_opts(opts(name, help)));
        let counters =
            |name, help, labels: &[&str]| register(&registry, IntCounterVec::new(opts(name, help), labels));
        let gauges = |name, help| register(&registry, GaugeVec::new(opts(name, help), &["step"]));
        let commits = HistogramOpts::from(opts("commit_seconds", "Time that a commit took."))
            .buckets(COMMIT_BUCKETS_S.into());
        Self {
            input: counter("input_records_total", "Notifications read, usable or not."),
            outcomes: counters(
                "outcomes_total",
                "Outcomes, by verdict and weightiest reason.",
                &["verdict", "reason"],
            ),
            rejected: counters("rejected_total", "Records rejected, by reason.", &["reason"]),
            repeats: counter(
                "repeats_total",
                "Notifications dropped because their device had sent the same id and content before.",
            ),
            reused_ids: counter(
                "reused_ids_total",
                "Notifications kept under a new id, since a different one had theirs.",
            ),
            late: counter("late_records_total", "Notifications that came too late for their evidence."),
            unreliable: counter("unreliable_readings_total", "Outcomes whose reading is not believed."),
            sightings: counter("sightings_total", "Sightings read, usable or not."),
            sources: counter("sources_total", "Answers on incidents, revisions included."),
            foreign: counter(
                "foreign_records_total",
                "Records on an output topic that geocert did not write, left out of the tables.",
            ),
            beyond_tolerance: counter(
                "radio_beyond_tolerance_total",
                "Claims whose region's radio carries too far, beside the tolerance, for a witness to bear them out.",
            ),
            outvoted: counter(
                "outvoted_receptions_total",
                "Receptions by a gateway whose position the others refute.",
            ),
            half_range: gauges(
                "radio_half_range_meters",
                "The learned distance at which half of the beacons are heard, as the mean over the last commit's claims.",
            ),
            partitions: gauges("partitions", "Partitions owned."),
            lag: gauges(
                "lag_messages",
                "Messages not yet read in the partitions owned. An inner message is a batch.",
            ),
            watermark_age: gauges(
                "watermark_age_seconds",
                "How far the oldest watermark is behind the wall clock.",
            ),
            devices: gauges("state_devices", "Devices with state, border copies included."),
            pending: gauges(
                "pending_bytes",
                "Memory in records that wait for the watermark, for evidence or for their file.",
            ),
            snapshots: gauges("state_bytes", "Size of the last snapshots."),
            restore: gauges("restore_seconds", "Time from the last assignment until its state was restored."),
            commits: register(&registry, HistogramVec::new(commits, &["step"])),
            aborts: counters(
                "aborted_commits_total",
                "Commits that were refused and will be tried again.",
                &["step"],
            ),
            restarts: counters(
                "restarts_total",
                "Times that a step started again with fresh clients.",
                &["step"],
            ),
            gaps: counters(
                "input_gaps_total",
                "Times that a partition was found deleted, or trimmed past what had been read.",
                &["step"],
            ),
            untrimmed: gauges(
                "untrimmed",
                "1 while the broker does not delete the inner records that a step has used.",
            ),
            stalled: gauges("stalled", "1 while a step makes no progress. The log says why."),
            broker,
            registry,
            tally: Arc::default(),
            conditions: Arc::default(),
        }
    }

    pub(crate) fn registry(&self) -> Registry {
        self.registry.clone()
    }

    /// All that this worker has committed.
    pub(crate) fn tally(&self) -> Tally {
        self.tally.lock().map(|tally| tally.clone()).unwrap_or_default()
    }

    /// How each of this worker's steps fares.
    pub(crate) fn conditions(&self) -> BTreeMap<Step, Condition> {
        self.conditions.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub(crate) fn reached_broker(&self, is_reachable: bool) {
        self.broker.set(is_reachable.into());
    }

    /// Shows what holds a step up, if anything does. A lasting hindrance is logged again if `is_reminder`.
    pub(crate) fn hindered(&self, step: Step, hindrance: Option<&str>, is_reminder: bool) {
        let gauge = self.stalled.with_label_values(&[step.code()]);
        match (hindrance, gauge.get() > 0.0) {
            (Some(why), was_stalled) if is_reminder || !was_stalled => {
                tracing::warn!("{}: no progress: {why}", step.code());
            }
            (None, true) => tracing::info!("{}: moving again", step.code()),
            _ => {}
        }
        gauge.set(hindrance.is_some().into());
    }

    pub(crate) fn of(&self, step: Step) -> StepMetrics {
        // A counter that appears with its first event has no increase to alert on.
        for counters in [&self.aborts, &self.restarts, &self.gaps] {
            counters.with_label_values(&[step.code()]).inc_by(0);
        }
        let metrics = StepMetrics { all: self.clone(), of: step, step: [step.code()] };
        metrics.condition(|_| {});
        metrics
    }
}

/// The metrics, labelled for one step.
#[derive(Clone)]
pub(crate) struct StepMetrics {
    all: Metrics,
    of: Step,
    step: [&'static str; 1],
}

impl StepMetrics {
    pub(crate) fn count(&self, tally: &Tally) {
        let all = &self.all;
        all.input.inc_by(tally.input);
        all.repeats.inc_by(tally.repeats);
        all.reused_ids.inc_by(tally.lessons.reused_ids);
        all.unreliable.inc_by(tally.unreliable);
        all.sightings.inc_by(tally.sightings);
        all.sources.inc_by(tally.sources);
        all.foreign.inc_by(tally.foreign);
        for (&(verdict, reason), &count) in &tally.outcomes {
            all.outcomes.with_label_values(&[verdict.code(), reason.code()]).inc_by(count);
            all.late.inc_by(if reason == Reason::Late { count } else { 0 });
        }
        tally
            .rejected
            .iter()
            .for_each(|(kind, &count)| all.rejected.with_label_values(&[kind.code()]).inc_by(count));
        if let Ok(mut total) = all.tally.lock() {
            total.add(tally);
            self.tell(&tally.lessons, &total.lessons);
        }
    }

    /// Each warning is logged once, when the total holds nothing of it but what is new.
    fn tell(&self, new: &Lessons, total: &Lessons) {
        let all = &self.all;
        if let Some(half_range_m) = new.half_range_m() {
            all.half_range.with_label_values(&self.step).set(half_range_m);
        }
        all.beyond_tolerance.inc_by(new.claims_beyond_tolerance);
        if new.claims_beyond_tolerance > 0 && new.claims_beyond_tolerance == total.claims_beyond_tolerance {
            tracing::warn!("{}", Lessons::BEYOND_TOLERANCE);
        }
        let outvoted = new.outvoted();
        all.outvoted.inc_by(outvoted.iter().map(|gateway| gateway.messages).sum());
        if !outvoted.is_empty() {
            for gateway in total.outvoted() {
                if outvoted
                    .iter()
                    .any(|it| (it.position, it.messages) == (gateway.position, gateway.messages))
                {
                    tracing::warn!("{gateway}");
                }
            }
        }
    }

    pub(crate) fn show(&self, load: &Load, now: Timestamp) {
        let set = |gauges: &GaugeVec, value: f64| gauges.with_label_values(&self.step).set(value);
        set(&self.all.partitions, load.partitions as f64);
        set(&self.all.lag, load.lag_messages as f64);
        set(&self.all.devices, load.devices as f64);
        set(&self.all.pending, load.pending_bytes as f64);
        set(&self.all.snapshots, load.snapshot_bytes as f64);
        set(&self.all.watermark_age, load.watermark.map_or(0.0, |watermark| now.seconds_since(watermark)));
    }

    pub(crate) fn restored(&self, seconds: f64) {
        self.all.restore.with_label_values(&self.step).set(seconds);
    }

    pub(crate) fn committed(&self, seconds: f64) {
        self.all.commits.with_label_values(&self.step).observe(seconds);
    }

    fn condition<T>(&self, change: impl FnOnce(&mut Condition) -> T) -> T {
        change(self.all.conditions.lock().unwrap_or_else(PoisonError::into_inner).entry(self.of).or_default())
    }

    fn failing(&self, cause: &str) {
        self.condition(|it| {
            let since = it.failing.take().map_or_else(Timestamp::now, |(since, _)| since);
            it.failing = Some((since, cause.to_owned()));
        });
    }

    /// A turn went as it should.
    pub(crate) fn working(&self, is_slowed: bool) {
        self.condition(|it| (it.failing, it.is_slowed) = (None, is_slowed));
    }

    pub(crate) fn stretched(&self, times: u32, bytes: usize) {
        let stretch = (times > 1).then_some(times);
        if self.condition(|it| std::mem::replace(&mut it.stretch, stretch)) < stretch {
            tracing::warn!(
                "{}: the broker takes writes slowly, as under a quota, so a commit of {} KiB gets {times} times the usual time",
                self.step[0],
                bytes >> 10
            );
        }
    }

    pub(crate) fn trimmed(&self, answer: Result<(), String>) {
        let cause = answer.err();
        self.all.untrimmed.with_label_values(&self.step).set(cause.is_some().into());
        if self.condition(|it| std::mem::replace(&mut it.untrimmed, cause.clone())) != cause {
            cause.inspect(|cause| tracing::warn!("{}: {cause}", self.step[0]));
        }
    }

    pub(crate) fn gap(&self, what: &str) {
        tracing::warn!("{}: {what}", self.step[0]);
        self.all.gaps.with_label_values(&self.step).inc();
    }

    pub(crate) fn aborted(&self, cause: &str) {
        self.failing(cause);
        tracing::info!("{}: a commit was aborted and will be tried again: {cause}", self.step[0]);
        self.all.aborts.with_label_values(&self.step).inc();
    }

    pub(crate) fn restarting(&self, cause: &str) {
        self.failing(cause);
        tracing::warn!("{}: starting again with fresh clients: {cause}", self.step[0]);
        self.all.restarts.with_label_values(&self.step).inc();
        self.show(&Load::default(), Timestamp::default());
    }
}

/// Every metric of the HTTP service.
pub(crate) struct ServiceMetrics {
    registry: Registry,
    requests: IntCounterVec,
    records: IntCounterVec,
    broker: IntGauge,
}

impl ServiceMetrics {
    pub(crate) fn new() -> Self {
        let registry = Registry::new();
        let counters =
            |name, help, labels: &[&str]| register(&registry, IntCounterVec::new(opts(name, help), labels));
        Self {
            requests: counters("http_requests_total", "Requests answered.", &["route", "status"]),
            records: counters("http_records_total", "Records sent in for ingest.", &["result"]),
            broker: broker_gauge(&registry),
            registry,
        }
    }

    pub(crate) fn registry(&self) -> Registry {
        self.registry.clone()
    }

    pub(crate) fn reached_broker(&self, is_reachable: bool) {
        self.broker.set(is_reachable.into());
    }

    /// For a worker in the service's process, whose metrics are shown with these.
    pub(crate) fn add_worker(&self) -> Metrics {
        Metrics::beside(self.broker.clone(), self.registry())
    }

    pub(crate) fn answered(&self, route: &str, status: &str) {
        self.requests.with_label_values(&[route, status]).inc();
    }

    pub(crate) fn ingested(&self, accepted: usize, rejected: usize) {
        self.records.with_label_values(&["accepted"]).inc_by(accepted as u64);
        self.records.with_label_values(&["rejected"]).inc_by(rejected as u64);
    }
}
