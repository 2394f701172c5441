//! Reads many sorted segments as one.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::io;
use std::marker::PhantomData;
use std::ops::Range;

use geocert_operators::{Event, Pack};

use super::frame;
use super::store::{Segment, Store};

/// The open segments share this much, so that what is read is still in the cache when it is used.
const READ_AHEAD_BYTES: usize = 2 << 20;
const READ_BYTES: [usize; 2] = [4 << 10, 64 << 10];

/// Gives every record of the segments to `each`, in event order and `batch_records` at a time.
///
/// A segment is opened only when its time has come, so nearly ordered input has few open at once.
pub(crate) fn merge<E: Event + Pack, F: From<io::Error>>(
    store: &Store,
    mut segments: Vec<Segment>,
    batch_records: usize,
    mut each: impl FnMut(&mut Vec<E>) -> Result<(), F>,
) -> Result<(), F> {
    segments.sort_unstable_by_key(|segment| Reverse(segment.first_time));
    let mut heads = BinaryHeap::<Head<E>>::new();
    let mut batch = Vec::new();
    loop {
        let read_bytes = |open: usize| (READ_AHEAD_BYTES / open.max(1)).clamp(READ_BYTES[0], READ_BYTES[1]);
        while let Some(Segment { in_memory, in_file, .. }) = segments.pop_if(|next| {
            heads.peek().is_none_or(|head| i128::from(next.first_time.micros()) <= head.rank >> 64)
        }) {
            let mut cursor = Box::new(Cursor { buffer: in_memory, frame: 0..0, unread: in_file });
            if cursor.step(store, || read_bytes(heads.len()))? {
                heads.push(Head { rank: frame::rank(cursor.frame()), cursor, records: PhantomData });
            }
        }
        let open = heads.len();
        let Some(mut head) = heads.peek_mut() else { return each(&mut batch) };
        batch.push(frame::unpack(head.cursor.frame())?);
        if head.cursor.step(store, || read_bytes(open))? {
            head.rank = frame::rank(head.cursor.frame());
            drop(head);
        } else {
            PeekMut::pop(head);
        }
        if batch.len() == batch_records {
            each(&mut batch)?;
            batch.clear();
        }
    }
}

/// A segment, at one of its frames.
struct Cursor {
    buffer: Vec<u8>,
    frame: Range<usize>,
    unread: Range<u64>,
}

impl Cursor {
    #[inline]
    fn frame(&self) -> &[u8] {
        &self.buffer[self.frame.clone()]
    }

    /// Moves to the next frame, if there is one.
    #[inline]
    fn step(&mut self, store: &Store, read_bytes: impl Fn() -> usize) -> io::Result<bool> {
        loop {
            let (start, rest) = (self.frame.end, &self.buffer[self.frame.end..]);
            let length = frame::length(rest);
            if length <= rest.len() {
                self.frame = start..start + length;
                return Ok(true);
            }
            if self.unread.is_empty() {
                return if rest.is_empty() { Ok(false) } else { Err(frame::damaged()) };
            }
            self.refill(store, read_bytes().max(length))?;
        }
    }

    fn refill(&mut self, store: &Store, wanted_bytes: usize) -> io::Result<()> {
        let kept_bytes = self.buffer.len() - self.frame.end;
        self.buffer.copy_within(self.frame.end.., 0);
        let more_bytes = (self.unread.end - self.unread.start).min((wanted_bytes - kept_bytes) as u64);
        self.buffer.resize(kept_bytes + more_bytes as usize, 0);
        self.buffer.shrink_to(2 * wanted_bytes);
        store.read(self.unread.start, &mut self.buffer[kept_bytes..])?;
        (self.frame, self.unread.start) = (0..0, self.unread.start + more_bytes);
        Ok(())
    }
}

struct Head<E> {
    rank: i128,
    cursor: Box<Cursor>,
    records: PhantomData<E>,
}

/// Reversed, since the heap gives its greatest first.
impl<E: Event + Pack> Ord for Head<E> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        if self.rank == other.rank {
            return frame::order::<E>(other.cursor.frame(), self.cursor.frame());
        }
        if other.rank < self.rank { Ordering::Less } else { Ordering::Greater }
    }
}

impl<E: Event + Pack> PartialOrd for Head<E> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<E: Event + Pack> PartialEq for Head<E> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<E: Event + Pack> Eq for Head<E> {}
