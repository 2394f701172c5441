//! A worker process: one thread a step, each restarted with fresh clients whenever it fails, and two that watch.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use geocert_operators::identity::Pseudonyms;
use geocert_schemas::graph::Graph;
use geocert_schemas::{Settings, Timestamp};

use super::board::Bulletin;
use super::changelog::Cadence;
use super::drain::Drainer;
use super::hindrance::Hindrances;
use super::job::Job;
use super::layout;
use super::passage::{self, Passage};
use super::plan::Plan;
use super::throughput::Throughput;
use super::watch::Watch;
use super::worker::Worker;
use crate::backend::contract::{Backend, Identity};
use crate::backend::error::Error;
use crate::backend::link::Failure;
use crate::metrics::Metrics;
use crate::probes::{self, Health};
use crate::registry::live::LiveRegistry;
use crate::registry::pseudonyms;
use crate::registry::quarantine::Warden;
use crate::stored::records::Notice;
use crate::tally::Tally;
use crate::topic::{Step, Topic};

/// How long a worker that is meant to stay waits for its first broker.
const START_PATIENCE: Duration = Duration::from_secs(30);
const DRAIN_START_PATIENCE: Duration = Duration::from_secs(10);
/// Inside Kubernetes' default grace period of 30 s.
const STOP_PATIENCE: Duration = Duration::from_secs(25);
const RESTART_PAUSES: std::ops::RangeInclusive<Duration> =
    Duration::from_millis(200)..=Duration::from_secs(3);
/// A drain has someone waiting on it, so it gives up once it has got no further for this long.
const DRAIN_PATIENCE: Duration = Duration::from_secs(120);
/// The steps of a drain that has given up are not likely to stop cleanly.
const GIVEN_UP_STOP_PATIENCE: Duration = Duration::from_secs(3);
/// A step that has not moved for this long is stalled. A failover takes less.
const STALL_S: f64 = 30.0;
const REMINDER_PERIOD: Duration = Duration::from_secs(60);
const SURVEY_PERIOD: Duration = Duration::from_secs(2);
const REPORT_PERIOD: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(20);
/// While there is only a stop to notice.
const IDLE_TICK: Duration = Duration::from_millis(200);

struct Shared {
    plan: Arc<Plan>,
    watch: Arc<Watch>,
    identity: Identity,
    metrics: Metrics,
    health: Health,
    stop: Arc<AtomicBool>,
    is_draining: bool,
}

/// Runs a worker with metrics and probes of its own.
pub(crate) fn run(backend: Arc<dyn Backend>, mut job: Job) -> Result<Tally, Error> {
    let (metrics, health, listener) = (Metrics::new(), Health::default(), job.listener.take());
    let routes = probes::routes(metrics.registry(), health.clone());
    let supervisor = Supervisor::new(job, backend.settings(), metrics, health)?;
    if let Some(listener) = listener {
        probes::serve(listener, routes).map_err(|cause| Error::failed("serve the probes", cause))?;
    }
    supervisor.run(backend)
}

/// A job that can be run. Its steps show as not ready until they do.
pub(crate) struct Supervisor {
    job: Job,
    steps: Vec<Step>,
    graph: Option<Graph>,
    pseudonyms: Option<Pseudonyms>,
    metrics: Metrics,
    health: Health,
}

impl Supervisor {
    pub(crate) fn new(
        job: Job,
        settings: &Settings,
        metrics: Metrics,
        health: Health,
    ) -> Result<Self, Error> {
        let steps = job.steps(settings)?;
        let graph = steps.contains(&Step::Locate).then(|| Graph::from_settings(settings)).transpose();
        let graph = graph.map_err(|cause| Error::Refused(cause.to_string()))?.flatten();
        let pseudonyms = if steps.contains(&Step::Classify) { pseudonyms::load(settings)? } else { None };
        steps.iter().map(|step| step.code()).chain(["broker"]).for_each(|part| health.report(part, false));
        Ok(Self { job, steps, graph, pseudonyms, metrics, health })
    }

    /// Runs until it is stopped, drained or cannot go on. Returns what it committed.
    pub(crate) fn run(mut self, backend: Arc<dyn Backend>) -> Result<Tally, Error> {
        let (steps, metrics, erased) = (self.steps.clone(), self.metrics.clone(), self.job.erased.take());
        // On a thread, so that a stop need not wait for a broker that is away.
        let (sender, connected) = mpsc::channel();
        let (stop, own_backend) = (Arc::clone(&self.job.stop), Arc::clone(&backend));
        spawn("connect", move || drop(sender.send(connect(&*own_backend, self))))?;
        while !stop.load(Ordering::Relaxed) {
            match connected.recv_timeout(TICK) {
                Ok(_) if stop.load(Ordering::Relaxed) => break,
                Ok(shared) => {
                    return supervise(&Arc::new(shared?), &steps, backend.address(), erased)
                        .map(|()| metrics.tally());
                }
                Err(mpsc::RecvTimeoutError::Timeout) => {}
                Err(cause) => return Err(Error::failed("connect", cause)),
            }
        }
        Ok(Tally::default())
    }
}

fn connect(backend: &dyn Backend, supervisor: Supervisor) -> Result<Shared, Error> {
    let Supervisor { job, steps, graph, pseudonyms, metrics, health } = supervisor;
    let settings = backend.settings();
    let registry = match job.registry {
        None if steps.contains(&Step::Enrich) => {
            Arc::new(LiveRegistry::new(backend.registry()?, job.devices.as_deref())?)
        }
        registry => registry.unwrap_or_default(),
    };
    let (topology, connection) =
        backend.connect(if job.drain { DRAIN_START_PATIENCE } else { START_PATIENCE })?;
    let asked = Instant::now();
    let may_wait = || !job.stop.load(Ordering::Relaxed) && (!job.drain || asked.elapsed() < DRAIN_PATIENCE);
    layout::agree(&*connection, settings, &topology, may_wait)?;
    let mut plan = Plan::new(settings.clone(), topology, backend.prefix(), job.delivery);
    (plan.input, plan.tables, plan.registry, plan.pseudonyms) = (job.input, job.tables, registry, pseudonyms);
    if backend.folder().is_some() {
        plan.cadence = Cadence::LOCAL;
    }
    plan.graph = graph.map(Arc::new);
    if steps.contains(&Step::Locate) && settings.locate.quarantine_s > 0.0 {
        plan.warden = Some(Arc::new(Warden::new(backend.registry()?)));
    }
    let fresh_name = || format!("{:x}-{:x}", Timestamp::now().micros(), std::process::id());
    let plan = Arc::new(plan);
    Ok(Shared {
        watch: Arc::new(Watch::new(connection, Arc::clone(&plan))),
        plan,
        identity: Identity {
            is_static: job.instance_id.is_some(),
            name: job.instance_id.unwrap_or_else(fresh_name),
        },
        metrics,
        health,
        stop: job.stop,
        is_draining: job.drain,
    })
}

fn spawn<T: Send + 'static>(
    name: &str,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<std::thread::JoinHandle<T>, Error> {
    std::thread::Builder::new()
        .name(name.to_owned())
        .spawn(work)
        .map_err(|cause| Error::failed("start a thread", cause))
}

fn supervise(
    shared: &Arc<Shared>,
    steps: &[Step],
    address: &str,
    erased: Option<mpsc::Sender<Timestamp>>,
) -> Result<(), Error> {
    let inputs: Vec<Topic> = steps.iter().flat_map(|step| step.inputs()).copied().collect();
    let own = Arc::clone(shared);
    spawn("probe", move || own.keep_probing(&inputs))?;
    let (own, watched) = (Arc::clone(shared), shared.watched(steps));
    spawn("listen", move || own.keep_listening(&watched))?;
    let mut threads = Vec::new();
    for &step in steps {
        let own = Arc::clone(shared);
        threads.push((step, spawn(step.code(), move || own.keep_running(step))?));
    }
    tracing::info!(
        "running {} on {address}",
        steps.iter().map(|step| step.code()).collect::<Vec<_>>().join(", ")
    );

    let mut drainer = shared.is_draining.then(|| Drainer::new(steps, Timestamp::now()));
    let (mut drained, mut passage, mut told) =
        (None, Passage::new(|step| steps.contains(step)), Timestamp::MIN);
    while drained.is_none()
        && !shared.is_stopping()
        && !threads.iter().any(|(_, thread)| thread.is_finished())
    {
        std::thread::sleep(if shared.is_draining { TICK } else { IDLE_TICK });
        drained = drainer.as_mut().and_then(|drainer| shared.drain(drainer));
        if let Some(erased) = &erased {
            let passed = shared.erased_to(&mut passage, drained.as_ref());
            if passed > told {
                (told, _) = (passed, erased.send(passed));
            }
        }
    }
    shared.stop.store(true, Ordering::Relaxed);
    let (drained, stopping) = (drained.unwrap_or(Ok(())), Instant::now());
    let patience = if drained.is_ok() { STOP_PATIENCE } else { GIVEN_UP_STOP_PATIENCE };
    while stopping.elapsed() < patience && !threads.iter().all(|(_, thread)| thread.is_finished()) {
        std::thread::sleep(TICK);
    }
    let stopped = threads.into_iter().try_for_each(|(step, thread)| {
        if !thread.is_finished() {
            tracing::warn!(
                "{}: stopping without a last commit; the next worker does that work again",
                step.code()
            );
            return Ok(());
        }
        let result = thread.join().unwrap_or_else(|_| Err(Failure::Fatal("it panicked".to_owned())));
        result.map_err(|failure| Error::Failed(format!("the {} step failed: {failure}", step.code())))
    });
    drained.and(stopped)
}

impl Shared {
    fn is_stopping(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    fn keep_probing(&self, inputs: &[Topic]) {
        let period = Duration::from_millis(self.plan.settings.stream.commit_interval_ms.clamp(20, 1000));
        let all: Vec<Topic> = self.plan.topology.0.keys().copied().collect();
        let (mut surveyed, mut is_reachable) = (Instant::now(), true);
        while !self.is_stopping() {
            let is_survey = is_due(&mut surveyed, SURVEY_PERIOD) || !is_reachable;
            // librdkafka does not say which topic a step fails to write to.
            let is_failing =
                || self.metrics.conditions().values().any(|condition| condition.failing.is_some());
            let topics = if !is_survey {
                &[]
            } else if is_failing() {
                &all[..]
            } else {
                inputs
            };
            is_reachable = self.watch.probe(topics, inputs);
            self.health.report("broker", is_reachable);
            self.metrics.reached_broker(is_reachable);
            std::thread::sleep(period);
        }
    }

    /// The steps whose stall it reports: its own, and unless it is draining all that an outcome needs.
    fn watched(&self, own: &[Step]) -> Vec<Step> {
        let is_needed = |step: &Step| {
            !self.is_draining && *step != Step::Tables && step.is_configured(&self.plan.settings)
        };
        Step::ALL.into_iter().filter(|step| own.contains(step) || is_needed(step)).collect()
    }

    fn keep_listening(&self, watched: &[Step]) {
        let mut reminded = Instant::now();
        while !self.is_stopping() {
            self.watch.announce(Notice::Worker(self.identity.name.clone(), self.metrics.conditions()));
            self.watch.listen(REPORT_PERIOD);
            let is_reminder = is_due(&mut reminded, REMINDER_PERIOD);
            watched
                .iter()
                .for_each(|&step| self.metrics.hindered(step, self.stall(step).as_deref(), is_reminder));
        }
    }

    fn stall(&self, step: Step) -> Option<String> {
        let Plan { prefix, settings, .. } = &*self.plan;
        let patience_s = STALL_S + 2.0 * settings.stream.commit_interval_ms as f64 / 1e3;
        Hindrances { board: &self.watch.board(), prefix, settings, now: Timestamp::now(), patience_s }
            .stall(step)
    }

    /// Returns how the drain ended, once it has.
    fn drain(&self, drainer: &mut Drainer) -> Option<Result<(), Error>> {
        let (now, board) = (Timestamp::now(), self.watch.board());
        drainer.advance(now, &board, |notice| self.watch.announce(notice));
        let Some((step, moved)) = drainer.awaited() else { return Some(Ok(())) };
        // A commit that was given more time may use it, after those that timed out before it.
        let stretch = board.conditions(step, now).filter_map(|it| it.stretch).max().unwrap_or(0);
        let commit_s = self.plan.settings.stream.commit_interval_ms as f64 / 1e3;
        let patience_s = DRAIN_PATIENCE.as_secs_f64() * (1.0 + f64::from(stretch) / 4.0) + 2.0 * commit_s;
        (now.seconds_since(moved) > patience_s).then(|| {
            let why = self.stall(step).or_else(|| self.stall(Step::Clock)).map(|why| format!(": {why}"));
            Err(Error::Failed(format!(
                "the drain gave up, since {} got no further for {patience_s:.0} s{}",
                step.code(),
                why.unwrap_or_default()
            )))
        })
    }

    /// The time of the latest erasure that has passed every step. A drain takes them all with it.
    fn erased_to(&self, passage: &mut Passage, drained: Option<&Result<(), Error>>) -> Timestamp {
        let board = self.watch.board();
        match drained {
            Some(Ok(())) => passage::sent_to(&board),
            _ if self.is_draining => Timestamp::MIN,
            _ => passage.advance(Timestamp::now(), &board, |notice| self.watch.announce(notice)),
        }
    }

    fn keep_running(&self, step: Step) -> Result<(), Failure> {
        let (mut pause, mut throughput, metrics) =
            (*RESTART_PAUSES.start(), Throughput::default(), self.metrics.of(step));
        while !self.is_stopping() {
            let started = Instant::now();
            let cause = match self.run_once(step, &mut throughput) {
                Err(Failure::Restart(cause) | Failure::Aborted(cause)) => cause,
                result => return result,
            };
            self.health.report(step.code(), false);
            metrics.restarting(&cause);
            // Only a step that fails at once needs holding back.
            if started.elapsed() > *RESTART_PAUSES.end() {
                pause = *RESTART_PAUSES.start();
            }
            let paused = Instant::now();
            while paused.elapsed() < pause && !self.is_stopping() {
                std::thread::sleep(TICK);
            }
            pause = (2 * pause).min(*RESTART_PAUSES.end());
        }
        Ok(())
    }

    fn run_once(&self, step: Step, throughput: &mut Throughput) -> Result<(), Failure> {
        let topology = &self.watch.board().topology;
        let link = self.watch.connection.join(step, self.plan.delivery, &self.identity, topology)?;
        let bulletin = Box::new(Arc::clone(&self.watch));
        let mut worker =
            Worker::new(link, bulletin, step, Arc::clone(&self.plan), self.metrics.of(step), *throughput);
        while !self.is_stopping() {
            worker.turn().inspect_err(|_| *throughput = worker.throughput)?;
            self.health.report(step.code(), worker.is_ready());
        }
        worker.stop()
    }
}

/// Whether a period has passed since `last`, which then starts again.
fn is_due(last: &mut Instant, period: Duration) -> bool {
    let is_due = last.elapsed() >= period;
    if is_due {
        *last = Instant::now();
    }
    is_due
}
