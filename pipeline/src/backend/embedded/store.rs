//! The open file, as every thread shares it.

use std::io;
use std::ops::ControlFlow;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError, RwLock};
use std::time::Duration;

use geocert_schemas::Timestamp;
use redb::Database;

use super::batch::Batch;
use super::file::{FORMAT, File, Names};
use super::ledger::Ledger;
use crate::topic::{Step, Topic};

/// How long records that no step reads are kept, as on Kafka.
const RETENTION_S: f64 = 7.0 * 86_400.0;

/// Where the file is.
pub(super) trait Medium: Send + Sync {
    fn open(&self) -> Result<Database, redb::Error>;

    /// Whether it is worth opening again after a failure.
    fn check_room(&self) -> io::Result<()>;

    fn now(&self) -> Timestamp {
        Timestamp::now()
    }

    /// How long a period of that time really takes.
    fn real(&self, period: Duration) -> Duration {
        period
    }
}

pub(super) struct Store {
    /// `None` after a failure. It comes before the medium, so that it is closed while that is locked.
    file: RwLock<Option<File>>,
    pub(super) medium: Box<dyn Medium>,
    /// What messages call it.
    pub(super) place: String,
    names: Names,
    steps: Vec<Step>,
    ledger: Mutex<Ledger>,
    /// Signals a write, and a step's new need.
    pub(super) changed: Condvar,
}

impl Store {
    pub(super) fn open(
        medium: Box<dyn Medium>,
        place: String,
        names: Names,
        steps: Vec<Step>,
    ) -> Result<Self, String> {
        let (file, ledger, changed) = Default::default();
        let store = Self { file, medium, place, names, steps, ledger, changed };
        store.open_file().map(|()| store)
    }

    fn open_file(&self) -> Result<(), String> {
        let unopened = |cause| format!("cannot open {}: {cause}", self.place);
        let opened = self.medium.open().and_then(|database| File::open(database, self.names.clone()));
        let (file, format) = opened.map_err(unopened)?;
        if format != FORMAT {
            return Err(format!(
                "{} has format {format}, from a later release; this one reads format {FORMAT}",
                self.place
            ));
        }
        let bounds = file.bounds().map_err(unopened)?;
        *self.file.write().unwrap_or_else(PoisonError::into_inner) = Some(file);
        self.ledger().begin(bounds, &self.steps);
        Ok(())
    }

    pub(super) fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The ledger, unless the file is closed or has been opened again since `era`.
    pub(super) fn sound_ledger(&self, era: Option<u64>) -> Result<MutexGuard<'_, Ledger>, String> {
        let ledger = self.ledger();
        match &ledger.fault {
            Some(fault) => Err(fault.clone()),
            None if era.is_some_and(|era| era != ledger.era) => {
                Err(format!("{} was opened again", self.place))
            }
            None => Ok(ledger),
        }
    }

    pub(super) fn read<T>(
        &self,
        era: Option<u64>,
        read: impl FnOnce(&File) -> Result<T, redb::Error>,
    ) -> Result<T, String> {
        let file = self.file.read().unwrap_or_else(PoisonError::into_inner);
        drop(self.sound_ledger(era)?);
        let file = file.as_ref().ok_or_else(|| format!("{} is closed", self.place))?;
        read(file).map_err(|cause| format!("cannot read {}: {cause}", self.place))
    }

    /// Waits until the ledger `is_due`, and says whether it came to that in time.
    pub(super) fn wait(&self, patience: Duration, is_due: impl Fn(&Ledger) -> bool) -> bool {
        let waited = self.changed.wait_timeout_while(self.ledger(), patience, |ledger| !is_due(ledger));
        !waited.unwrap_or_else(PoisonError::into_inner).1.timed_out()
    }

    /// Only the writer calls this and what follows.
    pub(super) fn write<'a>(
        &self,
        batches: impl Iterator<Item = &'a mut Batch>,
        is_durable: bool,
    ) -> Result<(), String> {
        let (before, wanted) =
            self.sound_ledger(None).map(|ledger| (ledger.bounds.clone(), ledger.wanted()))?;
        match self
            .read(None, |file| Ok(file.write(batches, (&before, wanted), self.medium.now(), is_durable)))?
        {
            Ok(bounds) => self.ledger().bounds = bounds,
            Err(cause) => return Err(self.close(&cause)),
        }
        self.changed.notify_all();
        Ok(())
    }

    /// redb takes nothing more after an error, until it is opened again.
    fn close(&self, cause: &redb::Error) -> String {
        let fault = format!("cannot write to {}: {cause}", self.place);
        tracing::error!("{fault}; no records are taken until there is room");
        let mut ledger = self.ledger();
        (ledger.era, ledger.fault) = (ledger.era + 1, Some(fault.clone()));
        drop(ledger);
        *self.file.write().unwrap_or_else(PoisonError::into_inner) = None;
        fault
    }

    pub(super) fn reopen(&self) {
        if self.ledger().fault.is_some() && self.medium.check_room().is_ok() {
            match self.open_file() {
                Ok(()) => tracing::info!("{} is open again", self.place),
                Err(fault) => self.ledger().fault = Some(fault),
            }
        }
    }

    /// Finds what has outlasted the retention, for the next write to delete.
    pub(super) fn expire(&self) {
        let (topics, oldest) = (self.ledger().expiring(), self.medium.now().minus_s(RETENTION_S));
        for topic in topics {
            if let Ok(offset) = self.first_since(topic, oldest) {
                self.ledger().expired.insert(topic, offset);
            }
        }
    }

    fn first_since(&self, topic: Topic, oldest: Timestamp) -> Result<i64, String> {
        let mut first = 0;
        self.read(None, |file| {
            file.read(topic, 0, &mut |record| {
                if record.arrived >= oldest {
                    return ControlFlow::Break(());
                }
                first = record.offset + 1;
                ControlFlow::Continue(())
            })
        })?;
        Ok(first)
    }
}
