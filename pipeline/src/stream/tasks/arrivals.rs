//! Bounds on when an input partition's records arrived, from the broker's end offsets alone.

use std::collections::VecDeque;

use geocert_schemas::Timestamp;
use geocert_schemas::settings::StreamSettings;

use crate::stream::task::Moment;
use crate::topic::Partition;

/// Under a long lag, later answers replace the newest one kept, which only loosens the bounds.
const MAX_ENDS: usize = 4096;
/// An idle partition reports this many times in each `stream.idle_s`.
const REPORTS_WHILE_IDLE: f64 = 5.0;

/// What a task that reads an input partition reports of it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    /// All that has been read had arrived by this time.
    pub(super) arrived_by: Timestamp,
    /// All that arrived before this time has been read.
    pub(super) read_to: Timestamp,
}

pub(super) struct Arrivals {
    partition: Partition,
    period_s: f64,
    /// Ends not yet passed: (offset, last asked, first answered).
    ends: VecDeque<(i64, Timestamp, Timestamp)>,
    read_to: Timestamp,
    /// When the last report was made, with its position and drain.
    reported: Option<(Timestamp, i64, u64)>,
}

impl Arrivals {
    pub(super) fn new(partition: Partition, stream: &StreamSettings) -> Self {
        let period_s = (stream.idle_s / REPORTS_WHILE_IDLE).min(1.0);
        Self { partition, period_s, ends: VecDeque::new(), read_to: Timestamp::MIN, reported: None }
    }

    /// The span to report, unless there is no news and the last report is fresh.
    pub(super) fn report(&mut self, moment: Moment<'_>) -> Option<Span> {
        let span = self.update(moment);
        let is_said = |(at, position, drained): (Timestamp, i64, u64)| {
            (position, drained) == (moment.position, moment.drained)
                && (moment.is_last || moment.now.seconds_since(at).abs() < self.period_s)
        };
        if self.reported.is_some_and(is_said) {
            return None;
        }
        self.reported = Some((moment.now, moment.position, moment.drained));
        Some(span)
    }

    fn update(&mut self, moment: Moment<'_>) -> Span {
        let ends = &moment.board.ends;
        if let Some(&end) = ends.offsets.get(&self.partition) {
            // Those were the ends of a topic that has been made again since.
            while self.ends.pop_back_if(|last| last.0 > end).is_some() {}
            let answered = self.ends.pop_back_if(|last| last.0 == end).map_or(ends.answered, |last| last.2);
            self.ends.truncate(MAX_ENDS - 1);
            self.ends.push_back((end, ends.asked, answered));
        }
        while let Some((_, asked, _)) = self.ends.pop_front_if(|first| first.0 < moment.position) {
            self.read_to = asked;
        }
        if let Some(&(_, asked, _)) = self.ends.front().filter(|first| first.0 == moment.position) {
            self.read_to = asked;
        }
        Span { arrived_by: self.ends.front().map_or(moment.now, |first| first.2), read_to: self.read_to }
    }
}
