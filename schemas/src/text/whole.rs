//! Files that are read in one piece.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::error::{Halt, InputError};
use super::window::Text;
use super::{encoding, foreign};

/// Bytes, once unpacked, in a file that is read whole, such as settings or a graph.
const MAX_WHOLE_FILE_BYTES: usize = 256 << 20;

/// The whole text of a file of up to 256 MiB: gzipped or not, in UTF-8, UTF-16 or Windows-1252.
pub fn read_text(path: &Path) -> Result<String, InputError> {
    let name = path.display().to_string();
    let open = || File::open(path).map_err(|cause| InputError::Io { name: name.clone(), cause });
    // It is measured first, so that one over the limit takes no memory. A pipe cannot be read twice.
    if path.is_file() {
        let mut text = Text::open(open()?, None, None);
        let size = io::copy(&mut text.stream().take(MAX_WHOLE_FILE_BYTES as u64 + 1), &mut io::sink());
        if size.is_ok_and(|size| size > MAX_WHOLE_FILE_BYTES as u64) {
            let cause = format!("it holds more than the limit of {} MiB", MAX_WHOLE_FILE_BYTES >> 20);
            return Err(InputError::Unusable { name, cause });
        }
    }
    let mut text = Text::open(open()?, None, None);
    let mut whole = String::new();
    let read = text.take_all(MAX_WHOLE_FILE_BYTES).and_then(|bytes| {
        if let Some(name) = foreign::name(&bytes).filter(|_| bytes.contains(&0)) {
            return Err(Halt::Unusable(format!("it is {name}, where text is needed")));
        }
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
