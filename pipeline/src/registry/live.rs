//! The registry as a process knows it. Its steps and its edge share one.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError, RwLock, RwLockReadGuard};
use std::time::{Duration, Instant};

use geocert_operators::identity::{Registry, Roll};

use super::change::{self, Change};
use super::file::Watched;
use crate::backend::changes::{ChangeLog, News};
use crate::backend::error::Error;
use crate::stored::records::Erasure;

/// How long a request waits for another's look at the log, in steps.
const TURN_PATIENCE: Duration = Duration::from_millis(500);
const TURN_STEP: Duration = Duration::from_millis(2);

#[derive(Default)]
pub(crate) struct LiveRegistry {
    known: RwLock<Known>,
    sources: Mutex<Sources>,
}

#[derive(Default)]
pub(crate) struct Known {
    pub(crate) registry: Registry,
    /// Every request that it has read.
    pub(crate) erasures: BTreeSet<Erasure>,
}

#[derive(Default)]
struct Sources {
    log: Option<Box<dyn ChangeLog>>,
    file: Option<Watched>,
    /// When the last look at the log began, and whether it got to the end.
    looked: Option<(Instant, bool)>,
}

impl LiveRegistry {
    /// Reads the file now, and the log when it is asked to.
    pub(crate) fn new(log: Box<dyn ChangeLog>, file: Option<&Path>) -> Result<Self, Error> {
        let mut known = Known::default();
        let file = file.map(Watched::open).transpose()?.map(|(watched, roll)| {
            known.registry.file = roll;
            watched
        });
        Ok(Self { known: known.into(), sources: Sources { log: Some(log), file, looked: None }.into() })
    }

    pub(crate) fn known(&self) -> RwLockReadGuard<'_, Known> {
        self.known.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// `None` while it is being changed, which can take as long as a broker does.
    pub(crate) fn known_at_once(&self) -> Option<RwLockReadGuard<'_, Known>> {
        self.known.try_read().ok()
    }

    /// Learns every change that had been stored when this was called.
    pub(crate) fn catch_up(&self, patience: Duration) -> Result<(), Error> {
        self.read_on(self.sources.lock().unwrap_or_else(PoisonError::into_inner), patience)
    }

    /// The same for a caller that cannot wait, as of a moment that is past. Says whether it came to that.
    pub(crate) fn has_caught_up(&self, since: Instant) -> bool {
        let asked = Instant::now();
        while asked.elapsed() < TURN_PATIENCE {
            let Ok(sources) = self.sources.try_lock() else {
                std::thread::sleep(TURN_STEP);
                continue;
            };
            return match sources.looked {
                // Trying again is for whoever keeps it up to date.
                Some((_, false)) => false,
                Some((began, _)) if began >= since => true,
                _ => self.read_on(sources, Duration::ZERO).is_ok(),
            };
        }
        false
    }

    fn read_on(&self, mut sources: MutexGuard<'_, Sources>, patience: Duration) -> Result<(), Error> {
        let (began, write) = (Instant::now(), || self.known.write().unwrap_or_else(PoisonError::into_inner));
        if let Some(roll) = sources.file.as_mut().and_then(Watched::news) {
            write().registry.file = roll;
        }
        // From the first news to the last, so that nobody sees half of a log that is read afresh.
        let mut changing = None;
        let mut learn = |news: News<'_>| changing.get_or_insert_with(write).learn(news);
        let read = sources.log.as_mut().map_or(Ok(()), |log| log.read_on(patience, &mut learn));
        sources.looked = Some((began, read.is_ok()));
        read
    }
}

impl Known {
    fn learn(&mut self, news: News<'_>) {
        let News::Change { time, device, entry } = news else {
            return (self.registry.changes, self.registry.quarantines) = (Roll::default(), Roll::default());
        };
        match change::read(time, device, entry) {
            Some((device, Change::Entry(entry))) => {
                self.erasures
                    .extend(entry.iter().filter(|entry| entry.forget).map(|_| Erasure::of(&device, time)));
                self.registry.changes.change(&device, entry.as_ref(), time);
            }
            Some((device, Change::QuarantinedUntil(until))) => {
                self.registry.quarantine(&device, time, until.unwrap_or(time))
            }
            None => {}
        }
    }
}
