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
        let file = room.file()?;
        let start = file.seek(SeekFrom::End(0))?;
        file.write_all(frames)?;
        Ok(Segment { first_time, in_memory: Vec::new(), in_file: start..start + frames.len() as u64 })
    }

    pub(super) fn read(&self, offset: u64, into: &mut [u8]) -> io::Result<()> {
        let mut room = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let file = room.file()?;
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(into)
    }
}

impl Room {
    fn file(&mut self) -> io::Result<&mut File> {
        let file = self.file.take().map_or_else(tempfile::tempfile, Ok)?;
        Ok(self.file.insert(file))
    }
}
