//! Small files that several processes change.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Waits for its turn to change a file. The lock is on the folder, since the file is replaced. Only Unix has one.
pub(crate) fn lock_folder_of(path: &Path) -> io::Result<Option<File>> {
    let lock = || File::open(folder_of(path)).and_then(|folder| folder.lock().map(|()| folder));
    cfg!(unix).then(lock).transpose()
}

/// Writes a file anew. Whatever stops that, the file is the old one or the new one, whole.
pub(crate) fn replace(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    // A link stays a link.
    let path = &path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let unfinished = path.with_added_extension("new");
    let mut out = BufWriter::new(File::create(&unfinished)?);
    let written = path.metadata().map_or(Ok(()), |old| out.get_ref().set_permissions(old.permissions()));
    let written = written.and_then(|()| write(&mut out)).and_then(|()| out.into_inner()?.sync_all());
    written.inspect_err(|_| _ = std::fs::remove_file(&unfinished))?;
    std::fs::rename(unfinished, path)?;
    sync_folder(folder_of(path))
}

/// A new file's name is on disk only once its folder is.
pub(crate) fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) }
}
