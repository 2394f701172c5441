//! The folder that holds the file, and the lock on it.

use std::fs::{self, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use redb::Database;

use super::store::Medium;
use crate::backend::error::Error;
use crate::disk;

pub(super) const FILE_NAME: &str = "topics.redb";
const LOCK_NAME: &str = "lock";
/// The system's own cache holds the rest.
const CACHE_BYTES: usize = 16 << 20;
/// After a failure the file is opened again only once this much can be written, since each opening has every step
/// restore its state.
const PROBE_BYTES: usize = 1 << 20;

pub(super) struct Folder {
    path: PathBuf,
    /// Apart from redb's lock, which lapses while the file is closed.
    _lock: fs::File,
}

impl Folder {
    pub(super) fn lock(path: &Path) -> Result<Self, Error> {
        let unusable = |cause| unusable(path, cause);
        create_folder(path)?;
        let lock = fs::File::create(path.join(LOCK_NAME)).map_err(unusable)?;
        match lock.try_lock() {
            Ok(()) => Ok(Self { path: path.to_owned(), _lock: lock }),
            Err(TryLockError::WouldBlock) => Err(Error::Failed(format!(
                "{} is in use by another geocert process; stop that one, or choose another folder",
                path.display()
            ))),
            Err(TryLockError::Error(cause)) => Err(unusable(cause)),
        }
    }

    /// Under another name at first, since redb refuses a file whose making was cut short.
    fn create(&self, file: &Path) -> Result<(), redb::Error> {
        let unfinished = file.with_extension("new");
        fs::write(&unfinished, [])?;
        Database::create(&unfinished)?.close()?;
        fs::rename(unfinished, file)?;
        Ok(disk::sync_folder(&self.path)?)
    }
}

impl Medium for Folder {
    fn open(&self) -> Result<Database, redb::Error> {
        let file = self.path.join(FILE_NAME);
        if !fs::exists(&file)? {
            self.create(&file)?;
        }
        Ok(Database::builder().set_cache_size(CACHE_BYTES).open(file)?)
    }

    fn check_room(&self) -> io::Result<()> {
        let mut probe = tempfile::tempfile_in(&self.path)?;
        probe.write_all(&vec![1; PROBE_BYTES])?;
        probe.sync_data()
    }
}

/// It holds where people have been, so a new one is its owner's alone.
pub(crate) fn create_folder(path: &Path) -> Result<(), Error> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path).map_err(|cause| unusable(path, cause))
}

fn unusable(folder: &Path, cause: io::Error) -> Error {
    Error::failed(&format!("use the folder {}", folder.display()), cause)
}

/// Whether a process has the folder.
pub(crate) fn is_served(path: &Path) -> bool {
    let lock = fs::File::open(path.join(LOCK_NAME));
    lock.is_ok_and(|lock| matches!(lock.try_lock_shared(), Err(TryLockError::WouldBlock)))
}
