//! Files that are read in one piece.

use std::fs::File;
use std::path::Path;

use super::encoding;
use super::error::{Halt, InputError};
use super::window::Text;

/// Bytes, once unpacked, in a file that is read whole: settings, a graph or a zip archive.
pub(crate) const MAX_WHOLE_FILE_BYTES: usize = 256 << 20;

/// The whole text of a file of up to 256 MiB: gzipped or not, in UTF-8, UTF-16 or Windows-1252.
pub fn read_text(path: &Path) -> Result<String, InputError> {
    let name = path.display().to_string();
    let file = File::open(path).map_err(|cause| InputError::Io { name: name.clone(), cause })?;
    let mut text = Text::open(file, None, None);
    let mut whole = String::new();
    let read = text.take_all(MAX_WHOLE_FILE_BYTES).and_then(|bytes| {
        whole = String::from_utf8(bytes)
            .or_else(|error| encoding::decode(error.as_bytes()).map(String::from))
            .map_err(|_| {
                Halt::Unusable("it is neither UTF-8 nor Windows-1252; save it as UTF-8".to_owned())
            })?;
        Ok(())
    });
    text.finish(&name, read, |_, fault| Err(Halt::Unusable(fault.detail)))?;
    // Files with the line ends of old Macs have no line feed at all.
    Ok(if whole.contains('\n') { whole } else { whole.replace('\r', "\n") })
}
