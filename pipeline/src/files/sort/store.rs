//! Where sorted segments wait: the first in memory, and the rest in one temporary file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use geocert_schemas::Timestamp;

/// Framed records in event order.
pub(crate) struct Segment {
    pub(super) first_time: Timestamp,
    pub(super) in_memory: Vec<u8>,
    pub(super) in_file: Range<u64>,
}

impl Segment {
    pub(crate) fn bytes(&self) -> u64 {
        self.in_memory.len() as u64 + (self.in_file.end - self.in_file.start)
    }
}

pub(crate) struct Store(Mutex<Room>);

struct Room {
    memory_left_bytes: usize,
    file: Option<File>,
}

impl Store {
    pub(crate) fn new(memory_bytes: usize) -> Self {
        Self(Mutex::new(Room { memory_left_bytes: memory_bytes, file: None }))
    }

    pub(super) fn put(&self, first_time: Timestamp, frames: &[u8]) -> io::Result<Segment> {
        let mut room = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(left_bytes) = room.memory_left_bytes.checked_sub(frames.len()) {
            room.memory_left_bytes = left_bytes;
            return Ok(Segment { first_time, in_memory: frames.to_vec(), in_file: 0..0 });
        }
        let start = room.with_file(|file| {
            let start = file.seek(SeekFrom::End(0))?;
            file.write_all(frames).map(|()| start)
        })?;
        Ok(Segment { first_time, in_memory: Vec::new(), in_file: start..start + frames.len() as u64 })
    }

    pub(super) fn read(&self, offset: u64, into: &mut [u8]) -> io::Result<()> {
        let mut room = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        room.with_file(|file| file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(into)))
    }
}

impl Room {
    fn with_file<T>(&mut self, step: impl FnOnce(&mut File) -> io::Result<T>) -> io::Result<T> {
        let file = self.file.take().map_or_else(tempfile::tempfile, Ok);
        file.and_then(|file| step(self.file.insert(file))).map_err(|cause| {
            io::Error::other(format!("cannot sort the input in the temporary folder (set TMPDIR): {cause}"))
        })
    }
}
