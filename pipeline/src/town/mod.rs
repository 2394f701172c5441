//! The pipeline in one process with no broker: the stream runner and the service, joined to the embedded backend.

mod forgetting;

use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::{Duration, Instant};

use geocert_schemas::{Settings, Timestamp};
use serde::Serialize;

pub use self::forgetting::{Forgetting, Sweep};
use crate::backend::contract::{Backend, Connection, Inlet};
use crate::backend::embedded::Embedded;
use crate::backend::error::Error;
use crate::edge::http::Service;
use crate::stored::codec;
use crate::stored::records::{Drain, Notice};
use crate::stream::job::Job;
use crate::stream::supervisor::{self, Supervisor};
use crate::tally::Tally;
use crate::topic::{Step, Topic};

/// However many ask, the tables get no more than one file in this time.
const FLUSH_PERIOD: Duration = Duration::from_secs(2);
/// Under load or on a full disk, a caller makes do with the tables as they are.
const FLUSH_PATIENCE: Duration = Duration::from_secs(3);

/// A folder that this process has to itself.
#[derive(Clone)]
#[non_exhaustive]
pub struct Town {
    backend: Embedded,
    folder: PathBuf,
    flushed: Arc<Mutex<Option<Instant>>>,
}

impl Town {
    /// Locks the folder, and makes it if need be.
    pub fn open(folder: &Path, settings: &Settings) -> Result<Self, Error> {
        Ok(Self {
            backend: Embedded::open(folder, settings)?,
            folder: folder.to_owned(),
            flushed: Arc::default(),
        })
    }

    /// Runs the stages alone, as for a drain. Returns what they committed.
    pub fn run(&self, job: Job, sweep: &Sweep) -> Result<Tally, Error> {
        self.attending(job, sweep, |job| supervisor::run(Arc::new(self.backend.clone()), job))
    }

    /// Runs the stages, and finishes the erasures that pass them.
    fn attending<T>(
        &self,
        job: Job,
        sweep: &Sweep,
        run: impl FnOnce(Job) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (erased, passed) = mpsc::channel();
        std::thread::scope(|scope| {
            scope.spawn(move || forgetting::attend(&self.folder, &passed, sweep));
            run(Job { erased: Some(erased), ..job }).inspect(|_| self.keep_snapshots())
        })
    }

    /// Runs the stages and the service until either stops. They must have one stop flag.
    pub fn serve(
        &self,
        mut service: Service,
        listener: TcpListener,
        job: Job,
        sweep: &Sweep,
    ) -> Result<(), Error> {
        // It comes first, so that its readers miss no outcome.
        let registry = service.connect_to(Arc::new(self.backend.clone()), job.input.clone())?;
        // What the service has read as plain JSON must not be read again under its flags.
        let job = Job { input: Default::default(), registry: Some(registry), ..job };
        self.attending(job, sweep, |job| self.run_beside(service, listener, job))
    }

    fn run_beside(&self, service: Service, listener: TcpListener, job: Job) -> Result<(), Error> {
        let ((metrics, health), stop) = (service.worker_probes(), Arc::clone(&job.stop));
        let stopping = |result| {
            stop.store(true, Ordering::Relaxed);
            result
        };
        let stages = Supervisor::new(job, self.backend.settings(), metrics, health)?;
        std::thread::scope(|scope| {
            let stages = scope.spawn(|| stopping(stages.run(Arc::new(self.backend.clone())).map(drop)));
            let served = stopping(service.serve(listener).map_err(|cause| Error::failed("serve", cause)));
            stages.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(served)
        })
    }

    /// Without the last ones the next start only has more to replay, so a full disk is no failure here.
    fn keep_snapshots(&self) {
        let _the_store_has_said_why = self.backend.sync();
    }

    /// Stores records in an input topic, as JSON.
    pub fn send(&self, topic: Topic, records: impl Iterator<Item: Serialize>) -> Result<(), Error> {
        let records = records.map(|record| Ok((String::new(), serde_json::to_vec(&record)?)));
        let records: Vec<_> = records
            .collect::<serde_json::Result<_>>()
            .map_err(|cause| Error::failed("write a record", cause))?;
        futures::executor::block_on(self.backend.deliver(topic, &records))
    }

    /// Has the tables step close its files, and waits a little for that.
    pub fn flush_tables(&self) {
        let mut flushed = self.flushed.lock().unwrap_or_else(PoisonError::into_inner);
        let partitions: Vec<_> = Step::Tables.inputs().iter().map(|topic| topic.partition(0)).collect();
        let Ok(ends) = self.backend.end_offsets(&partitions, Duration::ZERO) else { return };
        let is_written = |patience| self.backend.await_passed(Step::Tables, &ends, patience);
        if flushed.is_some_and(|at| at.elapsed() < FLUSH_PERIOD) || is_written(Duration::ZERO) {
            return;
        }
        let drain =
            Drain { number: Timestamp::now().micros().unsigned_abs(), ends: ends.iter().copied().collect() };
        self.backend.announce(&codec::encode(&Notice::Drain(Step::Tables, drain)));
        is_written(FLUSH_PATIENCE);
        *flushed = Some(Instant::now());
    }
}
