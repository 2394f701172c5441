//! The file of `--devices`.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use foldhash::HashSet;
use geocert_operators::identity::Roll;
use geocert_schemas::input::read_registry;
use geocert_schemas::{Registration, names};

use crate::backend::changes::Edit;
use crate::backend::error::Error;
use crate::disk;

/// A changed file is read once it is the same at two looks, so that half of one is not taken for all.
const LOOK_PERIOD: Duration = Duration::from_millis(500);

pub(super) fn each_entry(path: &Path, each: &mut dyn FnMut(Registration, &[u8])) -> Result<(), Error> {
    let name = path.display().to_string();
    let file = File::open(path).map_err(|cause| Error::Refused(format!("cannot read {name}: {cause}")))?;
    read_registry(&name, file, each).map_err(|cause| Error::Refused(cause.to_string()))
}

/// Reads a registry's file.
pub fn load(path: &Path) -> Result<Roll, Error> {
    let mut roll = Roll::default();
    each_entry(path, &mut |entry, _| roll.list(&entry)).map(|()| roll)
}

/// Writes the file anew, with each edited device on one line at its end. Other entries stay as they were written.
pub(super) fn edit(path: &Path, edits: &[Edit]) -> Result<(), Error> {
    let edited: HashSet<&str> = edits.iter().map(|(device, _)| device.as_str()).collect();
    let write = |out: &mut dyn io::Write| {
        let mut written = Ok(());
        let mut keep = |entry: Registration, json: &[u8]| {
            if written.is_ok() && !edited.contains(&*names::plain(&entry.device)) {
                let line: Vec<u8> =
                    json.iter().copied().filter(|byte| !b"\r\n".contains(byte)).chain(*b"\n").collect();
                written = out.write_all(&line);
            }
        };
        if path.exists() {
            each_entry(path, &mut keep).map_err(io::Error::other)?;
        }
        written?;
        edits
            .iter()
            .filter_map(|(_, entry)| entry.as_ref())
            .try_for_each(|json| out.write_all(&[json, &b"\n"[..]].concat()))
    };
    let edited = disk::lock_folder_of(path).and_then(|_lock| disk::replace(path, write));
    edited.map_err(|cause| Error::failed(&format!("write to {}", path.display()), cause))
}

type Stamp = Option<(u64, SystemTime)>;

/// A file that is read again when it changes.
pub(super) struct Watched {
    path: PathBuf,
    loaded: Stamp,
    looked: (Stamp, Instant),
}

fn stamp(path: &Path) -> Stamp {
    path.metadata().and_then(|it| Ok((it.len(), it.modified()?))).ok()
}

impl Watched {
    pub(super) fn open(path: &Path) -> Result<(Self, Roll), Error> {
        let loaded = stamp(path);
        Ok((Self { path: path.to_owned(), loaded, looked: (loaded, Instant::now()) }, load(path)?))
    }

    /// Its new entries, if it has changed. While it cannot be used, the old ones stand.
    pub(super) fn news(&mut self) -> Option<Roll> {
        if self.looked.1.elapsed() < LOOK_PERIOD {
            return None;
        }
        let now = stamp(&self.path);
        let (before, _) = std::mem::replace(&mut self.looked, (now, Instant::now()));
        if now == self.loaded || now != before {
            return None;
        }
        self.loaded = now;
        let roll =
            load(&self.path).inspect_err(|cause| tracing::warn!("{cause}; its earlier entries stand")).ok();
        let roll = roll.filter(|_| stamp(&self.path) == now)?;
        tracing::info!("{} has changed, and was read again", self.path.display());
        Some(roll)
    }
}
