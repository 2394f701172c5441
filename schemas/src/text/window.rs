//! A window that slides over a stream, from which formats cut their records.

use std::borrow::Cow;
use std::io::{self, ErrorKind, Read};
use std::ops::Range;

use super::encoding::{self, BYTE_ORDER_MARK, Encoding, Stream};
use super::{Halt, InputError, Step};
use crate::limits::{MAX_KEPT_ORIGINAL_BYTES, MAX_RECORD_BYTES};
use crate::records::malformed;
use crate::{Fault, FaultKind};

/// How far a format can always see ahead.
const WINDOW_BYTES: usize = MAX_KEPT_ORIGINAL_BYTES;
const REFILL_BYTES: u64 = 1 << 20;

/// The bytes of one record, and where they stood.
pub(crate) struct Record<'a> {
    /// All of them, unless the record is larger than the window.
    pub bytes: &'a [u8],
    pub line: u64,
    pub size_bytes: u64,
    /// Why the file ends inside this record.
    damage: Option<Fault>,
}

impl<'a> Record<'a> {
    /// Bytes that are in memory, and the line or the number that they go by.
    pub fn of(bytes: &'a [u8], line: u64) -> Self {
        Self { bytes, line, size_bytes: bytes.len() as u64, damage: None }
    }

    /// What a rejection keeps of it.
    #[inline]
    pub fn kept(&self) -> &'a [u8] {
        &self.bytes[..self.bytes.len().min(WINDOW_BYTES)]
    }

    /// The bytes, if all of them are at hand, however many.
    pub fn whole(&self) -> Option<&'a [u8]> {
        (self.bytes.len() as u64 == self.size_bytes).then_some(self.bytes)
    }

    /// The bytes, if they are a whole record within the limit.
    pub fn checked(&self) -> Result<&'a [u8], Fault> {
        if self.size_bytes > MAX_RECORD_BYTES as u64 {
            let detail =
                format!("the record is {} bytes long; the limit is {MAX_RECORD_BYTES}", self.size_bytes);
            return Err(Fault::new(FaultKind::Oversized, detail));
        }
        self.damage.clone().map_or(Ok(self.bytes), Err)
    }

    /// A cursor over the records within it.
    pub fn parts(&self) -> Parts<'a> {
        Parts { rest: self.bytes, line: self.line }
    }

    /// The same as text.
    pub fn text(&self) -> Result<Cow<'a, str>, Fault> {
        encoding::decode(self.checked()?)
    }
}

/// Gives the pieces of a record their lines.
pub(crate) struct Parts<'a> {
    rest: &'a [u8],
    line: u64,
}

impl Parts<'_> {
    /// A piece that lies after the last one. Any other bytes get the last one's line.
    pub fn next<'p>(&mut self, piece: &'p [u8]) -> Record<'p> {
        let offset = piece.as_ptr().addr().wrapping_sub(self.rest.as_ptr().addr());
        if let Some((passed, rest)) = self.rest.split_at_checked(offset) {
            self.line += memchr::memchr_iter(b'\n', passed).count() as u64;
            self.rest = rest;
        }
        Record::of(piece, self.line)
    }
}

/// Once a buffer is large it gets all its room, of which it pays only for what it fills. Doubling would cost more.
fn make_room(buffer: &mut Vec<u8>, max_bytes: usize) {
    if buffer.len() > 8 * REFILL_BYTES as usize {
        buffer.reserve_exact(max_bytes.saturating_sub(buffer.len()));
    }
}

pub(crate) struct Text<'a> {
    /// `None` once it has ended or failed.
    stream: Option<Stream<'a>>,
    failure: Option<io::Error>,
    buffer: Cow<'a, [u8]>,
    start: usize,
    line: u64,
    /// A line feed, or a carriage return in a file that has none.
    pub newline: u8,
    /// A record of up to this size is held whole, though it be larger than the window.
    pub max_whole_bytes: usize,
}

impl<'a> Text<'a> {
    /// It fails once any layer of the stream has given more than `max_bytes`.
    pub fn open(stream: impl Read + 'a, stated: Option<Encoding>, max_bytes: Option<usize>) -> Self {
        let mut text =
            Self { stream: Some(encoding::unpacked(Box::new(stream), stated, max_bytes)), ..Self::of(&[]) };
        text.advance(0);
        text.skip_mark();
        let count = |byte| memchr::memchr_iter(byte, text.rest()).count();
        if count(b'\r') > 2 * count(b'\n') {
            text.newline = b'\r';
        }
        text
    }

    pub fn of(bytes: &'a [u8]) -> Self {
        Self {
            stream: None,
            failure: None,
            buffer: bytes.into(),
            start: 0,
            line: 1,
            newline: b'\n',
            max_whole_bytes: 0,
        }
    }

    /// What lies ahead: at least [`WINDOW_BYTES`] of it, or else all that is left.
    pub fn rest(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    /// The start of [`Text::rest`], cut so that what is decided by it does not depend on buffering.
    pub fn head(&self) -> &[u8] {
        &self.rest()[..self.rest().len().min(WINDOW_BYTES)]
    }

    /// A text of its own for looking ahead, made of the whole lines of [`Text::head`].
    pub fn sample(&self) -> Text<'_> {
        let head = self.head();
        let end = memchr::memrchr(self.newline, head).filter(|_| head.len() == WINDOW_BYTES);
        Text { newline: self.newline, ..Text::of(&head[..end.unwrap_or(head.len())]) }
    }

    /// The lines of [`Text::head`], without their ends.
    pub fn head_lines(&self) -> impl Iterator<Item = &[u8]> + Clone {
        self.head().split(|&byte| byte == self.newline).map(|line| line.strip_suffix(b"\r").unwrap_or(line))
    }

    pub fn advance(&mut self, bytes: usize) {
        self.line += memchr::memchr_iter(self.newline, &self.rest()[..bytes]).count() as u64;
        self.start += bytes;
        if self.rest().len() < WINDOW_BYTES {
            self.refill();
        }
    }

    fn refill(&mut self) {
        let Some(stream) = &mut self.stream else { return };
        let buffer = self.buffer.to_mut();
        buffer.drain(..std::mem::take(&mut self.start));
        let read = stream.take(REFILL_BYTES).read_to_end(buffer);
        if !read.as_ref().is_ok_and(|&bytes| bytes as u64 == REFILL_BYTES) {
            (self.stream, self.failure) = (None, read.err());
        }
    }

    /// Widens the window until `find_end`, which is shown it piece by piece, finds an end in it.
    pub fn look_ahead(&mut self, mut find_end: impl FnMut(&[u8]) -> Option<usize>) -> Option<usize> {
        let mut seen = 0;
        loop {
            if let Some(end) = find_end(&self.rest()[seen..]) {
                return Some(seen + end);
            }
            seen = self.rest().len();
            if seen > self.max_whole_bytes || self.stream.is_none() {
                return None;
            }
            make_room(self.buffer.to_mut(), self.max_whole_bytes + 2 * REFILL_BYTES as usize);
            self.refill();
        }
    }

    /// Moves to the first byte that is `wanted`, and gives it.
    pub fn skip_to(&mut self, wanted: impl Fn(u8) -> bool) -> Option<u8> {
        self.skip(|piece| piece.iter().position(|&byte| wanted(byte)));
        self.rest().first().copied()
    }

    /// Moves to the start of the next line that holds anything, if there is one.
    pub fn skip_blank_lines(&mut self) -> bool {
        loop {
            // Files that were joined have a mark wherever one of them began.
            self.skip_mark();
            let rest = self.rest();
            match rest.iter().position(|byte| !byte.is_ascii_whitespace()) {
                None if rest.is_empty() => return false,
                None => self.advance(rest.len()),
                Some(first) => match rest[..first].iter().rposition(|&byte| byte == self.newline) {
                    Some(end) => self.advance(end + 1),
                    None => return true,
                },
            }
        }
    }

    fn skip_mark(&mut self) {
        if self.rest().starts_with(BYTE_ORDER_MARK) {
            self.advance(BYTE_ORDER_MARK.len());
        }
    }

    /// Cuts off one record. `find_end` is shown the text piece by piece until it finds the end in one.
    pub fn take<T>(
        &mut self,
        mut find_end: impl FnMut(&[u8]) -> Option<usize>,
        read: impl FnOnce(&Record<'_>) -> T,
    ) -> T {
        let (line, mut passed_bytes, mut kept) = (self.line, 0, None);
        let mut end = self.look_ahead(&mut find_end);
        while end.is_none() && self.stream.is_some() {
            kept.get_or_insert_with(|| self.head().to_vec());
            passed_bytes += self.rest().len() as u64;
            self.advance(self.rest().len());
            end = find_end(self.rest());
        }
        let damage = if end.is_none() { self.take_damage() } else { None };
        let end = end.unwrap_or(self.rest().len());
        let last = &self.rest()[..end];
        let last = last.strip_suffix(b"\r").unwrap_or(last);
        let bytes = kept.as_deref().unwrap_or(last);
        let result = read(&Record { bytes, line, size_bytes: passed_bytes + last.len() as u64, damage });
        self.advance(end);
        result
    }

    pub fn take_line<T>(&mut self, read: impl FnOnce(&Record<'_>) -> T) -> T {
        let newline = self.newline;
        self.take(|piece| memchr::memchr(newline, piece), read)
    }

    /// Cuts off whole lines for as long as `read` takes them, with less bookkeeping than [`Text::take_line`].
    pub fn take_lines(&mut self, mut read: impl FnMut(&Record<'_>) -> Option<Step>) -> Step {
        let mut step = Ok(());
        while step.is_ok()
            && let Some(end) =
                memchr::memchr(self.newline, self.rest()).filter(|&end| end <= MAX_RECORD_BYTES)
        {
            let bytes = &self.rest()[..end];
            let bytes = bytes.strip_suffix(b"\r").unwrap_or(bytes);
            let Some(taken) = read(&Record::of(bytes, self.line)) else { break };
            (step, self.line, self.start) = (taken, self.line + 1, self.start + end + 1);
        }
        self.advance(0);
        step
    }

    /// Hands over the buffer with the whole lines in it, and goes on in `room`, unless the stream has ended.
    /// Those lines are yet to be counted.
    pub fn take_block(&mut self, mut room: Vec<u8>) -> Option<(Vec<u8>, Range<usize>)> {
        self.stream.as_ref()?;
        let end = self.start + memchr::memrchr(self.newline, self.rest())? + 1;
        room.clear();
        room.reserve(WINDOW_BYTES + REFILL_BYTES as usize);
        room.extend_from_slice(&self.buffer[end..]);
        let block = std::mem::replace(&mut self.buffer, room.into()).into_owned();
        let span = std::mem::take(&mut self.start)..end;
        self.refill();
        Some((block, span))
    }

    /// A text of its own for the first lines that are yet to be counted.
    pub fn of_next_lines<'b>(&self, lines: &'b [u8]) -> Text<'b> {
        let Self { line, newline, max_whole_bytes, .. } = *self;
        Text { line, newline, max_whole_bytes, ..Text::of(lines) }
    }

    pub fn count_lines(&mut self, lines: u64) {
        self.line += lines;
    }

    /// Passes what [`Text::take`] would cut off.
    pub fn skip(&mut self, mut find_end: impl FnMut(&[u8]) -> Option<usize>) {
        while !self.rest().is_empty() {
            match find_end(self.rest()) {
                Some(end) => return self.advance(end),
                None => self.advance(self.rest().len()),
            }
        }
    }

    /// Passes a line and its end.
    pub fn skip_line(&mut self) {
        let newline = self.newline;
        self.skip(|piece| Some(memchr::memchr(newline, piece)? + 1));
    }

    /// Everything that is left, for the few readers that cannot stream.
    pub fn take_all(&mut self, max_bytes: usize) -> Result<Vec<u8>, Halt> {
        let mut all = Vec::new();
        while !self.rest().is_empty() {
            if all.len() + self.rest().len() > max_bytes {
                return Err(Halt::Unusable(format!(
                    "it holds more than the limit of {} MiB",
                    max_bytes >> 20
                )));
            }
            make_room(&mut all, max_bytes);
            all.extend_from_slice(self.rest());
            self.advance(self.rest().len());
        }
        Ok(all)
    }

    /// The rest as a stream, for a reader of another kind.
    pub fn stream(&mut self) -> impl Read + use<'_, 'a> {
        struct Rest<'t, 'a>(&'t mut Text<'a>);
        impl Read for Rest<'_, '_> {
            fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
                let count = self.0.rest().read(buffer)?;
                self.0.advance(count);
                Ok(count)
            }
        }
        Rest(self)
    }

    /// Ends it with the failure of a text that it held.
    pub fn fail(&mut self, cause: io::Error) {
        self.failure = Some(cause);
    }

    /// A record of no bytes, for a fault that lies between records.
    pub fn gap(&mut self) -> Record<'static> {
        let damage = if self.rest().is_empty() { self.take_damage() } else { None };
        Record { bytes: &[], line: self.line, size_bytes: 0, damage }
    }

    /// A failure to unpack loses the rest of the file and no more, unlike one of the operating system.
    fn take_damage(&mut self) -> Option<Fault> {
        let is_damage = |error: &mut io::Error| {
            error.raw_os_error().is_none()
                && matches!(
                    error.kind(),
                    ErrorKind::UnexpectedEof | ErrorKind::InvalidInput | ErrorKind::InvalidData
                )
        };
        let error = self.failure.take_if(is_damage)?;
        Some(malformed(format_args!("the compressed file is cut short or damaged here: {error}")))
    }

    /// Ends a format's `read`. Damage that no record has answered for goes to `reject`.
    pub fn finish(
        mut self,
        name: &str,
        read: Step,
        reject: impl FnOnce(&Record<'_>, Fault) -> Step,
    ) -> Result<(), InputError> {
        let read = read.and_then(|()| {
            let gap = self.gap();
            gap.checked().map_or_else(|fault| reject(&gap, fault), |_| Ok(()))
        });
        match (read, self.failure) {
            (Err(Halt::Stopped), _) | (Ok(()), None) => Ok(()),
            (_, Some(cause)) => Err(InputError::Io { name: name.to_owned(), cause }),
            (Err(Halt::Unusable(cause)), None) => Err(InputError::Unusable { name: name.to_owned(), cause }),
        }
    }
}
