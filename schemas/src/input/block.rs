//! JSON Lines on several threads.
//!
//! The reader cuts a file into blocks, and other threads skim off the records that need no word said of them. What
//! they leave, the reader then reads itself. So rejections and notes come as they would from one thread.

use std::ops::Range;

use super::json::native;
use super::weeks::{self, Run};
use super::{Options, orient, placeholders};
use crate::Notification;
use crate::limits::MAX_RECORD_BYTES;

/// Threads that skim blocks.
pub trait Skimmers {
    /// Has a block skimmed.
    fn give(&mut self, block: Block);

    /// Whether they have enough to do.
    fn are_busy(&self) -> bool;

    /// Waits for the oldest block that they still have.
    fn take_back(&mut self) -> Option<Block>;
}

/// Whole lines of a file.
#[derive(Debug)]
pub struct Block {
    pub(super) bytes: Vec<u8>,
    span: Range<usize>,
    newline: u8,
    pub(super) parts: Vec<Part>,
}

/// Adjacent lines that fared alike.
#[derive(Debug)]
pub(super) enum Part {
    Taken(Run),
    Left { span: Range<usize>, lines: u64 },
}

impl Block {
    pub(super) fn new(bytes: Vec<u8>, span: Range<usize>, newline: u8) -> Self {
        Self { bytes, span, newline, parts: Vec::new() }
    }

    /// Offers `take` each plain notification. One that it refuses is left to the reader.
    #[inline]
    pub fn skim(&mut self, options: &Options, mut take: impl FnMut(Notification) -> bool) {
        let (offset, mut start) = (self.span.start, self.span.start);
        for end in memchr::memchr_iter(self.newline, &self.bytes[self.span.clone()]).map(|end| offset + end) {
            let taken = plain(&self.bytes[start..end], options).and_then(|notification| {
                let week = weeks::week(notification.time);
                let goes_on = matches!(self.parts.last(), Some(Part::Taken(run)) if run.week == week);
                let new = (!goes_on).then(|| Run { week, records: 1, device: notification.device.clone() });
                take(notification).then_some(new)
            });
            match (taken, self.parts.last_mut()) {
                (Some(Some(new)), _) => self.parts.push(Part::Taken(new)),
                (Some(None), Some(Part::Taken(run))) => run.records += 1,
                (_, Some(Part::Left { span, lines })) => (span.end, *lines) = (end + 1, *lines + 1),
                _ => self.parts.push(Part::Left { span: start..end + 1, lines: 1 }),
            }
            start = end + 1;
        }
    }
}

/// The line's notification, unless there may be something to note or to reject.
#[inline(always)]
fn plain(line: &[u8], options: &Options) -> Option<Notification> {
    let mut notification = native::scan(Some(line).filter(|line| line.len() <= MAX_RECORD_BYTES)?, options)?;
    let is_plain = notification.position().is_none_or(|written| written.is_on_earth())
        && !notification.readings.iter().any(|(name, reading)| placeholders::is_no_reading(name, reading))
        && orient::orient(&mut notification, options.coordinates, options).is_ok();
    is_plain.then_some(notification)
}
