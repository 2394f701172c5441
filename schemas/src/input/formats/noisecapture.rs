//! An upload of the NoiseCapture app: a zip archive of `meta.properties` and `track.geojson`.

use std::io::{Cursor, ErrorKind, Read};

use zip::ZipArchive;

use super::format::Format;
use super::json;
use crate::Name;
use crate::input::Options;
use crate::input::sink::Sink;
use crate::text::encoding::ZIP_SIGNATURE;
use crate::text::{Halt, InputError, Step, Text, foreign};

pub(super) const FORMAT: Format =
    Format::new("NoiseCapture upload", |text, _| text.head().starts_with(ZIP_SIGNATURE), read).binary();

const MAX_ARCHIVE_BYTES: usize = 128 << 20;
const MAX_META_BYTES: u64 = 64 * 1024;

fn read(text: &mut Text<'_>, options: &Options, sink: &mut Sink<'_>) -> Step {
    let mut archive = ZipArchive::new(Cursor::new(text.take_all(MAX_ARCHIVE_BYTES)?))
        .map_err(|cause| Halt::Unusable(format!("the zip archive is cut short or damaged: {cause}")))?;
    let options =
        Options { device: phone(&mut archive).or_else(|| options.device.clone()), ..options.clone() };
    if archive.index_for_name("track.geojson").is_none() {
        let name = foreign::zipped(|part| archive.file_names().flatten().any(|name| name.contains(part)));
        return Err(Halt::Unusable(format!(
            "it is {name}, and no NoiseCapture upload; unpack or convert it first"
        )));
    }
    let track = archive
        .by_name("track.geojson")
        .map_err(|cause| Halt::Unusable(format!("track.geojson: {cause}")))?;
    let mut track = Text::open(track, None, options.max_unpacked_bytes);
    let read = json::read(&mut track, &options, sink);
    if matches!(read, Err(Halt::Stopped)) {
        return read;
    }
    match track.finish("track.geojson", read, |record, fault| sink.put(record, Err(fault))) {
        Err(InputError::Io { cause, .. }) if cause.kind() == ErrorKind::FileTooLarge => {
            text.fail(cause);
            Ok(())
        }
        finished => finished.map_err(|error| Halt::Unusable(error.to_string())),
    }
}

fn phone(archive: &mut ZipArchive<Cursor<Vec<u8>>>) -> Option<Name> {
    let mut meta = Vec::new();
    archive.by_name("meta.properties").ok()?.take(MAX_META_BYTES).read_to_end(&mut meta).ok()?;
    String::from_utf8_lossy(&meta).lines().find_map(|line| Some(line.strip_prefix("uuid=")?.trim().into()))
}
