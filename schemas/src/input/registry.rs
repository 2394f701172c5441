//! The file of `--devices`.

use std::io::Read;

use super::json;
use crate::Registration;
use crate::text::{Halt, InputError, Text};

/// Gives `each` every entry of a registry file, with its JSON. One bad entry fails it all, since to pass
/// over a key or a ban would let others in.
pub fn read_registry(
    name: &str,
    stream: impl Read,
    each: &mut dyn FnMut(Registration, &[u8]),
) -> Result<(), InputError> {
    let mut text = Text::open(stream, None, None);
    let refuse = |line, cause| Halt::Unusable(format!("line {line}: {cause}"));
    let read = json::each_value(&mut text, &mut |record, bytes| match bytes {
        Ok(b"[]") => Ok(()),
        _ => {
            let entry = bytes.and_then(Registration::decode).map_err(|cause| refuse(record.line, cause))?;
            each(entry, record.bytes);
            Ok(())
        }
    });
    text.finish(name, read, |record, cause| Err(refuse(record.line, cause)))
}
