//! The event-time clock: turns the input partitions' progress into one watermark.
//!
//! Devices may lie about the time, so the clock follows the median of those last heard. A
//! partition that lags holds it back, unless it has been read to its end since the others got there.

use std::collections::{BTreeMap, VecDeque};

use geocert_operators::versioned;
use geocert_schemas::{DeviceKey, Timestamp};
use serde::{Deserialize, Serialize};

use super::erasures::Erasures;
use crate::stored::records::Progress;
use crate::topic::Partition;

/// How many of the devices last heard have a vote.
pub(super) const VOTERS: usize = 15;
/// Voters that have gone quiet lose their vote, down to this many.
const MIN_VOTERS: usize = 3;
/// Beyond this, new steps of the frontier's history are merged into the last.
const MAX_HISTORY: usize = 4096;

#[derive(Clone, Copy, Debug)]
pub(super) struct Timing {
    pub(super) lateness_s: f64,
    pub(super) idle_s: f64,
    pub(super) quiet_s: f64,
}

#[derive(Debug, Deserialize, Serialize)]
#[serde(remote = "Self")]
pub(super) struct Clock {
    watermark: Timestamp,
    /// The offset, plus one, of the progress at which pending records were last to be answered.
    flush: u64,
    drained: u64,
    expected_sources: i32,
    sources: BTreeMap<Partition, Source>,
    voters: Voters,
    /// How the frontier, the highest median of all voters so far, rose: (arrival, frontier).
    history: VecDeque<(Timestamp, Timestamp)>,
    /// While some records have not been flushed: the arrival of the first, or of the last to move the frontier.
    unsettled_since: Option<Timestamp>,
    erasures: Erasures,
}

versioned!(Clock = 2, ClockV1 = 1);

#[derive(Deserialize)]
struct ClockV1 {
    watermark: Timestamp,
    flush: u64,
    drained: u64,
    expected_sources: i32,
    sources: BTreeMap<Partition, Source>,
    voters: Voters,
    history: VecDeque<(Timestamp, Timestamp)>,
    unsettled_since: Option<Timestamp>,
}

impl From<ClockV1> for Clock {
    fn from(old: ClockV1) -> Self {
        let ClockV1 {
            watermark,
            flush,
            drained,
            expected_sources,
            sources,
            voters,
            history,
            unsettled_since,
        } = old;
        Self {
            watermark,
            flush,
            drained,
            expected_sources,
            sources,
            voters,
            history,
            unsettled_since,
            ..Self::default()
        }
    }
}

#[derive(Debug, Default, Deserialize, Serialize)]
struct Source {
    voters: Voters,
    /// The median of its own voters.
    frontier: Option<Timestamp>,
    read_to: Timestamp,
    drained: u64,
    /// (frontier, position) of the progress that the watermark has yet to catch up with.
    ahead: VecDeque<(Timestamp, i64)>,
    /// The position up to which it is level with the slowest.
    level_to: i64,
}

impl Source {
    fn position(&self) -> i64 {
        self.ahead.back().map_or(self.level_to, |&(_, position)| position)
    }
}

/// The devices last heard, latest first: (device, its time, its arrival).
#[derive(Debug, Default, Deserialize, Serialize)]
struct Voters(VecDeque<(DeviceKey, Timestamp, Timestamp)>);

impl Voters {
    fn hear(&mut self, device: DeviceKey, time: Timestamp, arrived: Timestamp) {
        self.0.retain(|&(known, ..)| known != device);
        self.0.truncate(VOTERS - 1);
        self.0.push_front((device, time, arrived));
    }

    /// The lower median, so that of two voters the earlier counts.
    fn median(&self, quiet_s: f64) -> Option<Timestamp> {
        let since = self.0.front()?.2.minus_s(quiet_s);
        let voting = self.0.iter().enumerate().filter(|&(rank, voter)| rank < MIN_VOTERS || voter.2 >= since);
        let mut times: Vec<Timestamp> = voting.map(|(_, voter)| voter.1).collect();
        times.sort_unstable();
        Some(times[(times.len() - 1) / 2])
    }
}

impl Default for Clock {
    fn default() -> Self {
        Self {
            watermark: Timestamp::MIN,
            flush: 0,
            drained: 0,
            expected_sources: 0,
            sources: BTreeMap::new(),
            voters: Voters::default(),
            history: VecDeque::new(),
            unsettled_since: None,
            erasures: Erasures::default(),
        }
    }
}

impl Clock {
    pub(super) fn watermark(&self) -> Timestamp {
        self.watermark
    }

    pub(super) fn flush(&self) -> u64 {
        self.flush
    }

    /// The offset up to which each input partition may be read.
    pub(super) fn credits(&self, lead_records: i64) -> Vec<(Partition, i64)> {
        self.sources.iter().map(|(&partition, source)| (partition, source.level_to + lead_records)).collect()
    }

    /// The time of the latest erasure that was due.
    pub(super) fn erased_to(&self) -> Timestamp {
        self.erasures.sent_to()
    }

    /// Takes the progress at `offset` of the progress topic. Returns the keys that are now to be erased.
    pub(super) fn take(&mut self, progress: &Progress, offset: i64, timing: Timing) -> Vec<DeviceKey> {
        self.count_sources(progress);
        self.vote(progress, timing);
        let mut read_to = Timestamp::MIN;
        if self.sources.len() >= self.expected_sources as usize {
            read_to = self.sources.values().map(|source| source.read_to).min().unwrap_or(Timestamp::MIN);
            self.advance(read_to, timing);
            self.consider_flush(read_to, offset, timing);
        }
        for source in self.sources.values_mut() {
            if let Some(last) = source
                .ahead
                .iter()
                .rposition(|(frontier, _)| frontier.minus_s(timing.lateness_s) <= self.watermark)
            {
                source.level_to = source.ahead[last].1;
                source.ahead.drain(..=last);
            }
        }
        self.erasures.take(progress, read_to)
    }

    /// How far an input partition has been read.
    pub(super) fn position(&self, partition: Partition) -> Option<i64> {
        self.sources.get(&partition).map(Source::position)
    }

    /// The latest time at which a worker was seen to read.
    pub(super) fn last_read(&self) -> Timestamp {
        self.sources.values().map(|source| source.read_to).max().unwrap_or(Timestamp::MIN)
    }

    /// Topics gain partitions, and are made again with fewer. The latest word on them stands.
    fn count_sources(&mut self, Progress { sources, counts, .. }: &Progress) {
        self.expected_sources =
            if counts.is_empty() { self.expected_sources.max(*sources) } else { *sources };
        self.sources.retain(|known, _| counts.get(&known.topic).is_none_or(|&count| known.number < count));
    }

    fn frontier(&self) -> Timestamp {
        self.history.back().map_or(Timestamp::MIN, |&(_, frontier)| frontier)
    }

    fn vote(&mut self, progress: &Progress, timing: Timing) {
        let before = self.frontier();
        let source = self.sources.entry(progress.source).or_default();
        // A record that is already late says nothing of where the stream is.
        for &(device, time) in progress.devices.iter().filter(|&&(_, time)| time >= self.watermark) {
            source.voters.hear(device, time, progress.arrived_by);
            self.voters.hear(device, time, progress.arrived_by);
        }
        source.read_to = source.read_to.max(progress.read_to);
        source.drained = source.drained.max(progress.drained);
        if !progress.devices.is_empty() {
            self.unsettled_since.get_or_insert(progress.arrived_by);
        }
        let median = self.voters.median(timing.quiet_s).filter(|_| self.voters.0.len() > 1);
        let frontier = median.map_or(before, |median| median.max(before));
        let own = source.voters.median(timing.quiet_s);
        if source.voters.0.len() > 1 {
            source.frontier = own;
        } else if !progress.devices.is_empty() {
            // One device's word does not put its partition ahead of where the others are now.
            source.frontier = own.map(|own| own.min(frontier));
        }
        if frontier > before {
            let arrived =
                self.history.back().map_or(progress.arrived_by, |last| last.0.max(progress.arrived_by));
            if self.history.len() == MAX_HISTORY || self.history.back().is_some_and(|last| last.0 == arrived)
            {
                self.history.pop_back();
            }
            self.history.push_back((arrived, frontier));
            self.unsettled_since = Some(arrived);
        }
        // A topic that is made again starts its offsets afresh.
        while source.ahead.pop_back_if(|last| last.1 > progress.position).is_some() {}
        source.level_to = source.level_to.min(progress.position);
        if progress.position > source.position() {
            source
                .ahead
                .push_back((source.frontier.unwrap_or(Timestamp::MIN).min(frontier), progress.position));
        }
    }

    fn advance(&mut self, read_to: Timestamp, timing: Timing) {
        let frontier_at = |arrival: Timestamp| {
            let steps = self.history.partition_point(|&(arrived, _)| arrived <= arrival);
            steps.checked_sub(1).map_or(Timestamp::MIN, |last| self.history[last].1)
        };
        // A partition found empty well after others had reached a time has nothing older to come.
        let allowed = |source: &Source| {
            let own = source.frontier.unwrap_or(Timestamp::MIN).minus_s(timing.lateness_s);
            own.max(frontier_at(source.read_to.minus_s(timing.idle_s)))
        };
        let slowest = self
            .sources
            .values()
            .map(allowed)
            .fold(self.frontier().minus_s(timing.lateness_s), Timestamp::min);
        self.watermark = self.watermark.max(slowest);
        while self.history.get(1).is_some_and(|&(arrived, _)| arrived <= read_to.minus_s(timing.idle_s)) {
            self.history.pop_front();
        }
    }

    fn consider_flush(&mut self, read_to: Timestamp, offset: i64, timing: Timing) {
        let drained = self.sources.values().map(|source| source.drained).min().unwrap_or(0);
        let is_draining = drained > self.drained;
        self.drained = self.drained.max(drained);
        if self
            .unsettled_since
            .take_if(|since| is_draining || read_to.seconds_since(*since) >= timing.quiet_s)
            .is_some()
        {
            self.flush = offset.unsigned_abs() + 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::topic::Topic;

    const TIMING: Timing = Timing { lateness_s: 10.0, idle_s: 5.0, quiet_s: 60.0 };

    /// Progress from one of two partitions, in seconds. `read_to_s` is zero during a backlog.
    fn hear(clock: &mut Clock, number: i32, devices: &[(u64, i64)], arrived_s: i64, read_to_s: i64) {
        let progress = Progress {
            source: Topic::Raw.partition(number),
            sources: 2,
            counts: [(Topic::Raw, 2)].into(),
            position: arrived_s,
            devices: devices
                .iter()
                .map(|&(device, time_s)| (DeviceKey(device), Timestamp::from_seconds(time_s)))
                .collect(),
            arrived_by: Timestamp::from_seconds(arrived_s),
            read_to: Timestamp::from_seconds(read_to_s),
            drained: 0,
            erasures: Vec::new(),
        };
        clock.take(&progress, read_to_s, TIMING);
    }

    #[test]
    fn a_partition_with_a_backlog_holds_the_watermark_back() {
        let mut clock = Clock::default();
        hear(&mut clock, 0, &[(1, 500), (2, 500)], 9000, 9100);
        assert_eq!(clock.watermark(), Timestamp::MIN);
        hear(&mut clock, 1, &[(3, 100), (4, 100)], 9000, 0);
        assert_eq!(clock.watermark(), Timestamp::from_seconds(90));
        let credit = |number: usize| clock.credits(0)[number].1;
        assert_eq!((credit(0), credit(1)), (0, 9000), "only the slowest may read on");
    }

    #[test]
    fn an_empty_partition_is_passed_only_on_word_from_after_the_others_arrived() {
        let mut clock = Clock::default();
        hear(&mut clock, 1, &[], 8000, 8000);
        hear(&mut clock, 0, &[(1, 500), (2, 500)], 9000, 9100);
        assert_eq!(clock.watermark(), Timestamp::MIN, "its worker may have died at 8000");
        hear(&mut clock, 1, &[], 8000, 9005);
        assert_eq!(clock.watermark(), Timestamp::from_seconds(490));
    }

    #[test]
    fn no_single_device_moves_the_watermark() {
        let mut clock = Clock::default();
        for now_s in 9000..9200 {
            hear(&mut clock, 0, &[(66, now_s)], now_s, now_s);
            hear(&mut clock, 1, &[], 0, now_s);
        }
        assert_eq!(clock.watermark(), Timestamp::MIN);
        for now_s in 9200..9400 {
            hear(&mut clock, 0, &[(66, now_s)], now_s, now_s);
            hear(&mut clock, 1, &[(1, 500), (2, 500)], now_s, now_s);
        }
        assert_eq!(clock.watermark(), Timestamp::from_seconds(490));
    }

    #[test]
    fn a_device_with_a_fast_clock_does_not_hide_its_partitions_backlog() {
        let mut clock = Clock::default();
        hear(&mut clock, 0, &[(66, 8000)], 9000, 0);
        hear(&mut clock, 1, &[(1, 500), (2, 500)], 9000, 9100);
        assert_eq!(clock.watermark(), Timestamp::MIN);
    }

    #[test]
    fn a_quiet_stream_is_flushed_once_and_its_watermark_stays() {
        let mut clock = Clock::default();
        hear(&mut clock, 0, &[(1, 500), (2, 500)], 9000, 9000);
        for (now_s, flush) in [(9059, 0), (9060, 9061), (9900, 9061)] {
            (0..2).for_each(|number| hear(&mut clock, number, &[], 9000, now_s));
            assert_eq!((clock.flush(), clock.watermark()), (flush, Timestamp::from_seconds(490)));
        }
    }
}
