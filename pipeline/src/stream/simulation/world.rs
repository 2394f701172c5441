//! Worker processes that come, stall, crash and go around a backend, all from one seed.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::error::Error;
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use geocert_schemas::{Settings, Timestamp};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::changes::Changes;
use super::ground::{Cluster, Ground};
use super::link::SimulatedBulletin;
use crate::backend::link::{Delivery, Failure};
use crate::metrics::Metrics;
use crate::registry::live::LiveRegistry;
use crate::stored::records::Notice;
use crate::stream::board::Board;
use crate::stream::drain::Drainer;
use crate::stream::plan::Plan;
use crate::stream::sink::{Table, TableFile, TableSink};
use crate::stream::throughput::Throughput;
use crate::stream::worker::Worker;
use crate::testing;
use crate::topic::Step;

const TICK_S: f64 = 0.4;
const FAULT_RATE: f64 = 0.004;
/// A town's commits are a thousandth of a city's.
const LEAST_COMMIT_BYTES: usize = 64;
/// With faults off, anything that takes longer than this is stuck.
const MAX_TICKS: usize = 4000;

/// An object store on which a write may fail, before or after it took effect.
#[derive(Clone)]
struct Store(Arc<Mutex<(ChaCha8Rng, Files)>>);

type Files = BTreeMap<(Table, String), Vec<String>>;

struct File(Store, Table, Vec<String>);

impl TableSink for Store {
    fn start_file(&self, table: Table) -> Box<dyn TableFile> {
        Box::new(File(self.clone(), table, Vec::new()))
    }
}

impl TableFile for File {
    fn push(&mut self, json: &[u8]) -> serde_json::Result<()> {
        self.2.push(String::from_utf8_lossy(json).into_owned());
        Ok(())
    }

    fn write(&mut self, stem: &str) -> Result<(), Box<dyn Error + Send + Sync>> {
        let (rng, files) = &mut *self.0.0.lock().unwrap();
        let luck = rng.random_range(0..40);
        if luck > 0 {
            files.insert((self.1, stem.to_owned()), self.2.clone());
        }
        if luck > 1 { Ok(()) } else { Err("the store failed".into()) }
    }
}

struct Process {
    plan: Arc<Plan>,
    board: Rc<RefCell<Arc<Board>>>,
    notices_heard: usize,
    /// Each with the time until which a quota keeps it waiting.
    workers: BTreeMap<Step, (Worker, Rc<Cell<Timestamp>>)>,
    /// Of the workers that have failed.
    throughputs: BTreeMap<Step, Throughput>,
    stalled_until: Timestamp,
}

pub(super) struct World<G = Cluster> {
    pub(super) broker: G,
    notices: Rc<RefCell<Vec<Notice>>>,
    /// Each process reads its own copy from the start.
    pub(super) changes: Changes,
    /// The settings of the processes that start from now on.
    pub(super) settings: Settings,
    pub(super) rng: ChaCha8Rng,
    delivery: Delivery,
    processes: Vec<Process>,
    store: Store,
    metrics: Metrics,
}

impl<G: Ground> World<G> {
    pub(super) fn new(seed: u64, now: Timestamp, settings: Settings, delivery: Delivery) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        Self {
            broker: G::new(now, &settings, &mut rng),
            notices: Rc::default(),
            changes: Changes::default(),
            store: Store(Arc::new(Mutex::new((ChaCha8Rng::from_rng(&mut rng), Files::new())))),
            settings,
            rng,
            delivery,
            processes: Vec::new(),
            metrics: Metrics::new(),
        }
    }

    pub(super) fn now(&self) -> Timestamp {
        self.broker.now()
    }

    /// How often a worker has said that input may have been lost.
    pub(super) fn gaps(&self) -> f64 {
        let families = self.metrics.registry().gather();
        let gaps = families.iter().filter(|family| family.name() == "geocert_input_gaps_total");
        gaps.flat_map(|family| family.get_metric()).map(|metric| metric.get_counter().get_value()).sum()
    }

    pub(super) fn table(&self, table: Table) -> Vec<String> {
        let store = self.store.0.lock().unwrap();
        let mut rows: Vec<String> =
            store.1.iter().filter(|((of, _), _)| *of == table).flat_map(|(_, rows)| rows.clone()).collect();
        rows.sort();
        rows
    }

    pub(super) fn outcome_files(&self) -> BTreeMap<String, Vec<String>> {
        let files = self.store.0.lock().unwrap().1.clone().into_iter();
        files
            .filter(|((table, _), _)| *table == Table::Outcomes)
            .map(|((_, stem), rows)| (stem, rows))
            .collect()
    }

    pub(super) fn load_outcome_files(&mut self, files: BTreeMap<String, Vec<String>>) {
        self.store
            .0
            .lock()
            .unwrap()
            .1
            .extend(files.into_iter().map(|(stem, rows)| ((Table::Outcomes, stem), rows)));
    }

    /// One tick in which anything may go wrong.
    pub(super) fn stormy_tick(&mut self) -> Result<(), String> {
        self.broker.set_fault_rate(FAULT_RATE);
        let (now, chosen) = (self.now(), self.rng.random_range(0..G::MAX_PROCESSES));
        match (self.rng.random_range(0..60), self.processes.get_mut(chosen)) {
            (0..4, None) => self.start_process(),
            (0, Some(_)) => {
                self.processes.remove(chosen);
                self.broker.bury();
            }
            (1, Some(_)) => self.processes.remove(chosen).stop()?,
            (2..4, Some(process)) => process.stalled_until = now.plus_s(self.rng.random_range(1.0..9.0)),
            _ => {}
        }
        self.tick()
    }

    pub(super) fn stop_all(&mut self) -> Result<(), String> {
        self.processes.drain(..).try_for_each(Process::stop)
    }

    pub(super) fn kill_all(&mut self) {
        self.processes.clear();
        self.broker.bury();
    }

    /// Runs without faults until `is_done`.
    pub(super) fn calm_until(
        &mut self,
        what: &str,
        mut is_done: impl FnMut(&Self) -> bool,
    ) -> Result<(), String> {
        self.broker.set_fault_rate(0.0);
        for _ in 0..MAX_TICKS {
            self.tick()?;
            if is_done(self) {
                return Ok(());
            }
        }
        Err(format!("{what} never ended"))
    }

    pub(super) fn drain(&mut self) -> Result<(), String> {
        let mut drainer = Drainer::new(&self.steps(), self.now());
        self.calm_until("the drain", |world| {
            drainer.advance(world.now(), &world.board(), |notice| world.announce(notice));
            drainer.awaited().is_none()
        })
    }

    /// What the first process has heard.
    pub(super) fn board(&self) -> Arc<Board> {
        Arc::clone(&self.processes[0].board.borrow())
    }

    pub(super) fn announce(&self, notice: Notice) {
        self.notices.borrow_mut().push(notice);
    }

    fn steps(&self) -> Vec<Step> {
        Step::ALL.into_iter().filter(|step| step.is_configured(&self.settings)).collect()
    }

    pub(super) fn plan(&mut self) -> Plan {
        let mut plan = Plan::new(self.settings.clone(), self.broker.topology(), "test", self.delivery);
        plan.tables = Some(Arc::new(self.store.clone()));
        plan.graph = self.settings.locate.has_graph().then(|| Arc::new(testing::ring()));
        plan.registry = Arc::new(LiveRegistry::new(Box::new(self.changes.clone()), None).unwrap());
        plan.cadence = G::CADENCE;
        plan.cadence.min_replay_bytes = self.rng.random_range(1..8_000);
        plan.lead_records = self.rng.random_range(4..60);
        plan
    }

    fn start_process(&mut self) {
        let (plan, notices_heard) = (Arc::new(self.plan()), self.notices.borrow().len());
        self.processes.push(Process {
            board: Rc::new(RefCell::new(Arc::new(Board::new(plan.topology.clone(), self.now())))),
            plan,
            throughputs: BTreeMap::new(),
            notices_heard,
            workers: BTreeMap::new(),
            stalled_until: Timestamp::MIN,
        });
    }

    pub(super) fn tick(&mut self) -> Result<(), String> {
        self.broker.pass(TICK_S);
        if self.processes.is_empty() {
            self.start_process();
        }
        let (now, steps) = (self.now(), self.steps());
        for process in self.processes.iter_mut().filter(|process| process.stalled_until < now) {
            process.listen(&self.broker, &self.notices.borrow(), &mut self.rng);
            for &step in steps.iter().filter(|_| self.rng.random_bool(0.8)) {
                let (worker, busy_until) = match process.workers.entry(step) {
                    Entry::Occupied(running) => running.into_mut(),
                    Entry::Vacant(place) => {
                        let Some((link, busy_until)) = self.broker.join(step) else { continue };
                        let throughput = process.throughputs.get(&step).copied();
                        let worker = Worker::new(
                            link,
                            Box::new(SimulatedBulletin(Rc::clone(&process.board), Rc::clone(&self.notices))),
                            step,
                            Arc::clone(&process.plan),
                            self.metrics.of(step),
                            throughput.unwrap_or(Throughput::new(LEAST_COMMIT_BYTES)),
                        );
                        place.insert((worker, busy_until))
                    }
                };
                let result = if busy_until.get() <= now { worker.turn() } else { Ok(()) };
                if result.is_err() {
                    process.throughputs.insert(step, worker.throughput);
                    process.workers.remove(&step);
                }
                survive(result)?;
            }
        }
        Ok(())
    }
}

impl Process {
    fn stop(self) -> Result<(), String> {
        self.workers.into_values().try_for_each(|(worker, _)| survive(worker.stop()))
    }

    /// Some notices are lost, and the end offsets are often stale.
    fn listen(&mut self, broker: &impl Ground, notices: &[Notice], rng: &mut ChaCha8Rng) {
        let mut shared = self.board.borrow_mut();
        let board = Arc::make_mut(&mut shared);
        notices[self.notices_heard..]
            .iter()
            .filter(|_| rng.random_bool(0.9))
            .for_each(|notice| board.note(notice.clone(), broker.now()));
        self.notices_heard = notices.len();
        if rng.random_bool(0.7) {
            if rng.random_bool(0.3) {
                board.topology = broker.topology();
            }
            let inputs = Step::ALL.map(Step::inputs).concat();
            let end = |it| broker.end(it).map(|end| (it, end)).ok_or_else(String::new);
            board.note_ends(
                board.topology.partitions(&inputs).into_iter().map(end).collect(),
                broker.now(),
                broker.now(),
            );
        }
    }
}

fn survive(result: Result<(), Failure>) -> Result<(), String> {
    if let Err(Failure::Fatal(cause)) = result { Err(cause) } else { Ok(()) }
}
