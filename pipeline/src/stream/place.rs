//! Keeps a partition's bookmark up to date, and notices if its topic is made again under a running worker.

use geocert_schemas::Timestamp;

use super::board::{BLIND_S, Ends};
use crate::backend::link::{Failure, Incoming, Link, Peek};
use crate::stored::codec;
use crate::stored::snapshot::{Bookmark, Landmark};
use crate::topic::{Partition, Step};

/// A bookmark that has not moved is written again this often, so that it stays near the changelog's end.
const BOOKMARK_PERIOD_S: f64 = 60.0;

pub(super) struct Place {
    step: Step,
    partition: Partition,
    /// The last record that was read.
    last: Option<Landmark>,
    /// A record that was read before the last commit, or else the first since.
    landmark: Option<Landmark>,
    /// When the partition was last found to hold that.
    confirmed: Timestamp,
    /// The offset of the stored bookmark, and when it was written. `None` while one is owed.
    stored: Option<(i64, Timestamp)>,
    is_unmarked: bool,
    /// Whether it passed over offsets, such as aborted records, before it had a landmark.
    has_skipped_blind: bool,
    /// The bookmark of the prepared commit, with its offset.
    next: Option<(i64, Vec<u8>)>,
}

impl Place {
    /// `stored_offset` is that of a bookmark that is up to date.
    pub(super) fn new(
        step: Step,
        partition: Partition,
        landmark: Option<Landmark>,
        is_unmarked: bool,
        stored_offset: Option<i64>,
        now: Timestamp,
    ) -> Self {
        let stored = stored_offset.map(|offset| (offset, now));
        Self {
            step,
            partition,
            last: landmark,
            landmark,
            confirmed: now,
            stored,
            is_unmarked,
            has_skipped_blind: false,
            next: None,
        }
    }

    /// Whether it has yet to store any bookmark. Without transactions, its offset could otherwise outrun the first.
    pub(super) fn is_unmarked(&self) -> bool {
        self.is_unmarked
    }

    pub(super) fn has_landmark(&self) -> bool {
        self.landmark.is_some()
    }

    pub(super) fn skip(&mut self) {
        self.has_skipped_blind |= !self.has_landmark() && !self.step.reads_inner();
    }

    pub(super) fn pass(&mut self, record: Incoming<'_>) {
        self.last = Some(Landmark { offset: record.offset, digest: record.digest() });
        self.landmark = self.landmark.or(self.last);
    }

    /// After a break in what is known of the topics, makes sure that it has read on in the same one.
    pub(super) fn confirm(
        &mut self,
        link: &mut dyn Link,
        ends: &Ends,
        has_moved: bool,
    ) -> Result<(), Failure> {
        let now = link.now();
        let can_wait = !has_moved && now.seconds_since(self.confirmed) < BLIND_S;
        if can_wait || ends.are_unbroken(self.confirmed, now) {
            return Ok(());
        }
        if self.has_skipped_blind {
            return Err(Failure::Restart("nothing shows that a partition is still the same".to_owned()));
        }
        // A broker may have died. Steps that found out only when they next had output would do so one after another.
        self.stored.take_if(|(_, at)| now.seconds_since(*at) >= BLIND_S);
        if let Some(Landmark { offset, digest }) = self.landmark.filter(|_| !self.step.reads_inner()) {
            match link
                .peek(self.partition, offset)
                .map_err(|failure| Failure::Aborted(failure.to_string()))?
            {
                Peek::Record { digest: found, .. } if found == digest => {}
                Peek::Trimmed => {}
                _ => {
                    return Err(Failure::Restart(
                        "a partition no longer holds what was read from it".to_owned(),
                    ));
                }
            }
        }
        self.confirmed = now;
        Ok(())
    }

    /// Makes the bookmark for a commit of `offset`, if one is due or `is_needed`.
    pub(super) fn prepare(
        &mut self,
        offset: i64,
        watermark: Option<Timestamp>,
        is_needed: bool,
        now: Timestamp,
    ) {
        let is_stale = |(stored, at): (i64, Timestamp)| {
            stored != offset || (!self.step.has_state() && now.seconds_since(at).abs() >= BOOKMARK_PERIOD_S)
        };
        self.next = (is_needed || self.stored.is_none_or(is_stale))
            .then(|| (offset, codec::encode(&Bookmark { offset, landmark: self.last, watermark })));
    }

    pub(super) fn prepared(&self) -> Option<&[u8]> {
        self.next.as_ref().map(|(_, bookmark)| &bookmark[..])
    }

    pub(super) fn committed(&mut self, now: Timestamp) {
        if let Some((offset, _)) = self.next.take() {
            (self.stored, self.landmark, self.is_unmarked) = (Some((offset, now)), self.last, false);
            self.has_skipped_blind &= self.landmark.is_none();
        }
    }
}
