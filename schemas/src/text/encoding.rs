//! From a file's bytes to UTF-8.

use std::borrow::Cow;
use std::io::{self, Cursor, Read};
use std::str::FromStr;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::Fault;
use crate::records::ambiguous;

pub(crate) const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
const GZIP_SIGNATURE: &[u8] = b"\x1f\x8b";
pub(crate) const ZIP_SIGNATURE: &[u8] = b"PK\x03\x04";
/// With the first byte of what follows, since a column may be called `PAR1`.
pub(crate) const PARQUET_SIGNATURE: &[u8] = b"PAR1\x15";
/// Enough for an XML declaration.
const HEAD_BYTES: u64 = 128;
/// Western words never have more accented letters in a row; words in other scripts nearly always do.
const MAX_ACCENTS_IN_A_ROW: usize = 3;

/// A text encoding, by any of its WHATWG labels.
#[derive(Clone, Copy, Debug)]
pub struct Encoding(&'static encoding_rs::Encoding);

impl FromStr for Encoding {
    type Err = String;

    fn from_str(label: &str) -> Result<Self, String> {
        (encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()).map(Self))
            .ok_or_else(|| "give an encoding such as windows-1250, iso-8859-2, gbk or shift_jis".into())
    }
}

pub(super) type Stream<'a> = Box<dyn Read + 'a>;

/// Unpacks gzip and transcodes a marked or stated encoding. Other bytes pass untouched, for [`decode`].
///
/// `max_bytes` holds on both sides of gzip: what goes in may itself be unpacked, and give nothing for ever.
pub(super) fn unpacked<'a>(
    stream: Stream<'a>,
    stated: Option<Encoding>,
    max_bytes: Option<usize>,
) -> Stream<'a> {
    let capped = |stream: Stream<'a>| match max_bytes {
        Some(max_bytes) => Box::new(Capped { stream, max_bytes, bytes: 0 }),
        None => stream,
    };
    let (mut head, mut stream) = peek(capped(stream));
    if head.starts_with(GZIP_SIGNATURE) {
        (head, stream) = peek(capped(Box::new(flate2::read::MultiGzDecoder::new(stream))));
    }
    let marked = encoding_rs::Encoding::for_bom(&head).map(|(encoding, _)| encoding);
    match marked.or(stated.map(|stated| stated.0)).or_else(|| evident(&head)) {
        Some(encoding) if encoding != UTF_8 && !is_binary(&head) => {
            Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).strip_bom(true).build(stream))
        }
        _ => stream,
    }
}

/// Takes off one layer of gzip, if there is one. Beyond `max_bytes` it fails with [`io::ErrorKind::FileTooLarge`].
pub fn gunzip(bytes: Vec<u8>, max_bytes: usize) -> io::Result<Vec<u8>> {
    if !bytes.starts_with(GZIP_SIGNATURE) {
        return Ok(bytes);
    }
    let (stream, mut unpacked) = (Box::new(flate2::read::MultiGzDecoder::new(&bytes[..])), Vec::new());
    Capped { stream, max_bytes, bytes: 0 }.read_to_end(&mut unpacked)?;
    Ok(unpacked)
}

/// Whether it is a zip archive, Parquet or GTFS Realtime, which no encoding applies to.
fn is_binary(head: &[u8]) -> bool {
    head.starts_with(ZIP_SIGNATURE) || head.starts_with(PARQUET_SIGNATURE) || is_gtfs_realtime(head)
}

/// A feed starts with its header, and that with a short version such as `2.0`.
pub(crate) fn is_gtfs_realtime(head: &[u8]) -> bool {
    matches!(
        head,
        [0x0a, 3..=0x7f, 0x0a, 1..=8, b'1'..=b'9', ..] | [0x0a, 0x80..=0xff, _, 0x0a, 1..=8, b'1'..=b'9', ..]
    )
}

/// The first bytes, and a stream that gives them again. A failure waits its turn behind them.
fn peek(mut stream: Stream<'_>) -> (Vec<u8>, Stream<'_>) {
    let mut head = Vec::new();
    if let Err(error) = stream.by_ref().take(HEAD_BYTES).read_to_end(&mut head) {
        stream = Box::new(Failed(Some(error)));
    }
    (head.clone(), Box::new(Cursor::new(head).chain(stream)))
}

struct Capped<'a> {
    stream: Stream<'a>,
    max_bytes: usize,
    bytes: usize,
}

impl Read for Capped<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.stream.read(buffer)?;
        self.bytes = self.bytes.saturating_add(read);
        if self.bytes > self.max_bytes {
            let cause = format!("it unpacks to more than the limit of {} bytes", self.max_bytes);
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, cause));
        }
        Ok(read)
    }
}

struct Failed(Option<io::Error>);

impl Read for Failed {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}

/// UTF-16 with no mark, or what an XML declaration says.
fn evident(head: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    match head {
        [1..=255, 0, 1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => {
            let declaration = head.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
            let after = &declaration[memchr::memmem::find(declaration, b"encoding")?..];
            let label = after.split(|byte| b"\"'".contains(byte)).nth(1)?;
            encoding_rs::Encoding::for_label(label).filter(|encoding| encoding.is_ascii_compatible())
        }
    }
}

/// UTF-8, in which any byte that is not UTF-8 is taken for Windows-1252.
pub(crate) fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, Fault> {
    if let Ok(text) = str::from_utf8(bytes) {
        return Ok(text.into());
    }
    let is_other_script = |run: &[u8]| run.len() > MAX_ACCENTS_IN_A_ROW && str::from_utf8(run).is_err();
    if bytes.split(u8::is_ascii).any(is_other_script) {
        return Err(ambiguous(
            "it is neither UTF-8 nor Windows-1252; save it as UTF-8, or for notifications give --encoding",
        ));
    }
    let mut text = String::with_capacity(bytes.len() + 16);
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
    }
    Ok(text.into())
}
