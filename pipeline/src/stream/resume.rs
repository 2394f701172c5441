//! Where a partition is taken up again.
//!
//! The broker's committed offset does not settle that. It expires while the workers are away, and it
//! says nothing of whether the topic is still the same one. The bookmark does.

use geocert_schemas::Timestamp;

use super::changelog::{Changelog, restore};
use super::clock::Clock;
use super::plan::Plan;
use crate::backend::link::{Failure, Link, Offsets, Peek};
use crate::stored::codec;
use crate::stored::records::Progress;
use crate::stored::snapshot::{Bookmark, Landmark};
use crate::topic::{Inner, Partition, Step, Topic};

/// How far a broker's clock may be ahead of a worker's.
const CLOCK_SKEW_S: f64 = 5.0;

/// All that is on record of one partition.
#[derive(Clone, Copy)]
pub(super) struct Stored {
    pub(super) offsets: Offsets,
    pub(super) bookmark: Option<Bookmark>,
    pub(super) snapshot_offset: Option<i64>,
}

pub(super) struct Start {
    /// Where reading begins.
    pub(super) position: i64,
    /// What lies before this has had its output.
    pub(super) committed: i64,
    pub(super) landmark: Option<Landmark>,
    /// What may have been lost, in words.
    pub(super) gap: Option<String>,
}

impl Stored {
    pub(super) fn start(
        mut self,
        link: &mut dyn Link,
        plan: &Plan,
        step: Step,
        partition: Partition,
    ) -> Result<Start, Failure> {
        let Offsets { first, end, committed } = self.offsets;
        let name = partition.name(&plan.prefix, &plan.settings);
        if step == Step::Enrich && first < end && committed.is_none() && self.bookmark.is_none() {
            self.bookmark = bookmark_from_clock(link, plan, partition)?;
        }
        let bookmarked = self.bookmark.map(|bookmark| bookmark.offset);
        let mut start = match self.recognise(link, step, partition)? {
            Log::Same(landmark) => {
                if let Some(offset) = bookmarked.filter(|&offset| offset > 0 && committed.is_none()) {
                    tracing::info!(
                        "{}: the broker has lost the offset of {name}; it was {offset}",
                        step.code()
                    );
                }
                if let Some(offset) =
                    self.snapshot_offset.filter(|&offset| committed.or(bookmarked).is_none() && offset < end)
                {
                    tracing::warn!(
                        "{}: the broker has lost the offset of {name}, and the earlier release kept no copy; if that was \
                        killed, what it answered from offset {offset} on is repeated",
                        step.code()
                    );
                }
                let committed = committed.or(bookmarked).unwrap_or(0);
                let position = if step.has_state() { self.snapshot_offset.unwrap_or(0) } else { committed };
                Start { position, committed, landmark, gap: None }
            }
            Log::Other => {
                // An offset that no bookmark accounts for is one that an operator has set since.
                let position =
                    committed.filter(|&set| Some(set) != bookmarked && set <= end).unwrap_or(first);
                let gap = format!(
                    "{name} is not the partition that was read, so its topic was deleted and made again, and \
                    whatever had not been used of the old one is gone"
                );
                Start { position, committed: position, landmark: None, gap: Some(gap) }
            }
        };
        if start.position < first {
            let gap =
                format!("offsets {} to {first} of {name} were deleted before they were used", start.position);
            let has_begun = start.position > 0 || committed.or(bookmarked).is_some();
            start.gap = start.gap.or((has_begun || step.reads_inner()).then_some(gap));
            start.position = first;
        }
        start.committed = start.committed.max(start.position);
        match &start.gap {
            Some(gap) if step.reads_inner() => Err(Failure::Fatal(format!(
                "{gap}; `geocert topics reset` starts again without the lost state"
            ))),
            _ => Ok(start),
        }
    }

    fn recognise(&self, link: &mut dyn Link, step: Step, partition: Partition) -> Result<Log, Failure> {
        let Offsets { end, committed, .. } = self.offsets;
        let reached = committed.max(self.bookmark.map(|it| it.offset)).max(self.snapshot_offset).unwrap_or(0);
        // Without transactions, a worker that was replaced may have read on since the end was asked for.
        if reached > end && link.peek(partition, reached - 1)? == Peek::Beyond {
            return Ok(Log::Other);
        }
        let landmark = self.bookmark.and_then(|bookmark| bookmark.landmark);
        let Some(Landmark { offset, digest }) =
            landmark.filter(|_| !step.reads_inner() || committed.is_none())
        else {
            return Ok(Log::Same(landmark));
        };
        Ok(match link.peek(partition, offset)? {
            Peek::Record { digest: found, .. } if found != digest => Log::Other,
            Peek::Record { .. } | Peek::Trimmed => Log::Same(landmark),
            // Compaction leaves such a hole too, but then the broker keeps the offset.
            Peek::Nothing if committed.is_some() => Log::Same(None),
            Peek::Nothing | Peek::Beyond => Log::Other,
        })
    }
}

/// Whether a partition is the one that was read, and what it can be known by next time.
enum Log {
    Same(Option<Landmark>),
    Other,
}

/// Format 1 kept no bookmarks. But it reported each position to the clock, in the commit that reached it.
fn bookmark_from_clock(
    link: &mut dyn Link,
    plan: &Plan,
    input: Partition,
) -> Result<Option<Bookmark>, Failure> {
    let reports = Topic::Inner(Inner::Progress).partition(0);
    let unsnapped = link.tail(reports, i64::MAX)?.records;
    let (_, snapshot, _) =
        Changelog::open(link, plan.topology.changelog(Step::Clock, reports), reports, true)?;
    let clock: Clock = restore(reports, snapshot.as_ref().map(|it| &it.bytes[..]))?.unwrap_or_default();
    let (mut position, mut last_read) = (clock.position(input), clock.last_read());
    for value in unsnapped.iter().filter_map(|(_, value)| value.as_deref()) {
        let report: Progress =
            codec::decode(value).map_err(|cause| Failure::unreadable("a progress report", cause))?;
        position = position.max((report.source == input).then_some(report.position));
        last_read = last_read.max(report.arrived_by);
    }
    let Some(offset) = position.filter(|&offset| offset > 0) else { return Ok(None) };
    let is_new_topic = matches!(
        link.peek(input, offset - 1)?,
        Peek::Record { stamp, .. } if last_read > Timestamp::MIN && stamp.seconds_since(last_read) > CLOCK_SKEW_S
    );
    Ok((!is_new_topic).then_some(Bookmark { offset, ..Bookmark::default() }))
}
