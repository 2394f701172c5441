//! Erasure in a folder. The command and the process that serves the folder speak through its files.
//!
//! The command adds its request to the registry. The stages say in `erased` how far they have got. Whoever then
//! holds `forget.lock` sweeps the tables and takes the request out: the command if it still waits, else the stages.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use geocert_schemas::Timestamp;

use crate::backend::embedded::{Journal, is_served};
use crate::backend::error::Error;
use crate::disk;
use crate::stream::passage::Erased;

const LOCK_NAME: &str = "forget.lock";
const MARK_NAME: &str = "erased";
const TICK: Duration = Duration::from_millis(100);
const RETRY_PERIOD: Duration = Duration::from_secs(30);

/// Takes these devices out of the tables.
pub type Sweep = dyn Fn(&[String]) -> Result<(), Box<dyn std::error::Error>> + Send + Sync;

/// The turn to finish a folder's erasures.
pub struct Forgetting {
    folder: PathBuf,
    _lock: File,
}

impl Forgetting {
    /// Waits for it.
    pub fn begin(folder: &Path) -> Result<Self, Error> {
        let lock = File::create(folder.join(LOCK_NAME)).and_then(|lock| lock.lock().map(|()| lock));
        let lock =
            lock.map_err(|cause| Error::failed(&format!("use the folder {}", folder.display()), cause))?;
        Ok(Self { folder: folder.to_owned(), _lock: lock })
    }

    /// Waits for the stages to erase what was asked at this time.
    pub fn wait(&self, asked: Timestamp, patience: Duration) -> Erased {
        let started = Instant::now();
        let erased_to = || std::fs::read_to_string(self.folder.join(MARK_NAME)).ok()?.parse().ok();
        while erased_to() < Some(asked) {
            if !is_served(&self.folder) {
                return Erased::Unattended;
            }
            if started.elapsed() >= patience {
                return Erased::Behind;
            }
            std::thread::sleep(TICK);
        }
        Erased::Done
    }

    /// Takes the requests for these devices out of the registry, now that the tables have been swept.
    pub fn finish(self, devices: &[String], asked: Timestamp) -> Result<(), Error> {
        let plain = |device: &String| (geocert_schemas::names::plain(device).into(), asked);
        Journal::of(&self.folder).purge(&devices.iter().map(plain).collect())
    }
}

/// The stages' side. It is told each time that an erasure has passed them, and ends when they do.
pub(super) fn attend(folder: &Path, passed: &Receiver<Timestamp>, sweep: &Sweep) {
    let mut owed = None;
    loop {
        let news = passed.recv_timeout(RETRY_PERIOD);
        owed = owed.max(news.ok());
        owed.take_if(|&mut up_to| {
            settle(folder, up_to, sweep).unwrap_or_else(|cause| {
                tracing::warn!("an erasure is not finished, and will be tried again: {cause}");
                false
            })
        });
        if news == Err(RecvTimeoutError::Disconnected) {
            return;
        }
    }
}

/// Says whether nothing is left to do.
fn settle(folder: &Path, up_to: Timestamp, sweep: &Sweep) -> Result<bool, Box<dyn std::error::Error>> {
    disk::replace(&folder.join(MARK_NAME), |out| write!(out, "{up_to}"))?;
    let (lock, journal) = (File::create(folder.join(LOCK_NAME))?, Journal::of(folder));
    if lock.try_lock().is_err() {
        return Ok(false);
    }
    let requests = journal.requests(up_to)?;
    if !requests.is_empty() {
        sweep(&requests.keys().cloned().collect::<Vec<_>>())?;
        journal.purge(&requests)?;
        tracing::info!(
            "{} devices that were to be forgotten have left the state and the tables",
            requests.len()
        );
    }
    Ok(true)
}
