//! The ids that a burst pushes out of [`RecentIds`], which is sized for the usual report interval.
//!
//! A device that gets no answer sends its whole backlog again, and by then the twins are late. A twin
//! that is on time is sorted next to its original, so only late records need look here.

use std::collections::VecDeque;

use geocert_schemas::Timestamp;
use serde::{Deserialize, Serialize};

use super::print::{Likeness, Print};
use super::recent_ids::RecentIds;

/// Kept for a device that reports faster than the settings say. Each late record adds a place.
const USUAL_IDS: usize = 512;
/// Over the 10,000 records of an HTTP request.
const MAX_IDS: usize = 16_384;

/// When a record came.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Timing {
    Usual,
    /// Less than half an interval after the device's last.
    Soon,
    /// Out of its turn.
    Late,
}

impl Timing {
    /// Of a record that has its turn.
    #[inline]
    pub(crate) fn of(time: Timestamp, last: Option<Timestamp>, interval_s: f64) -> Self {
        if last.is_some_and(|last| time.seconds_since(last) < interval_s / 2.0) {
            Self::Soon
        } else {
            Self::Usual
        }
    }
}

/// It takes no room for a device that keeps to its interval.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(crate) struct EarlierIds(Option<Box<Burst>>);

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
struct Burst {
    /// Newest first.
    prints: VecDeque<Print>,
    /// Late records in this window and the one before. Their own times say nothing of when they came.
    late: [u32; 2],
    is_used: bool,
    window_start: Option<Timestamp>,
}

impl Burst {
    fn trim(&mut self) {
        self.prints.truncate((USUAL_IDS + self.late[0] as usize + self.late[1] as usize).min(MAX_IDS));
    }
}

impl EarlierIds {
    /// Remembers a record, unless it is a repeat.
    #[inline]
    pub(crate) fn admit<Note>(
        &mut self,
        recent: &mut RecentIds<Note>,
        (print, note): (Print, Note),
        capacity: usize,
        timing: Timing,
        is_latest: bool,
    ) -> Likeness {
        let mut likeness = recent.likeness(print, is_latest);
        if let (Timing::Late, Some(burst)) = (timing, &self.0) {
            likeness = likeness.max(print.likeness(burst.prints.iter(), is_latest));
        }
        if likeness == Likeness::Repeat {
            return likeness;
        }
        let pushed_out = recent.push(print, note, capacity);
        if timing == Timing::Late || (timing == Timing::Soon && pushed_out.is_some()) {
            let burst = self.0.get_or_insert_default();
            (burst.late[0], burst.is_used) =
                (burst.late[0].saturating_add((timing == Timing::Late).into()), true);
            pushed_out.into_iter().for_each(|print| burst.prints.push_front(print));
            burst.trim();
        }
        likeness
    }

    /// Forgets what came over a window ago. Returns whether a late record may have come since, in
    /// which case the recent ids must stay, however old their times.
    pub(crate) fn expire(&mut self, now: Timestamp, window_s: f64) -> bool {
        let is_over =
            |burst: &Burst| burst.window_start.is_none_or(|start| now.seconds_since(start) >= window_s);
        self.0.take_if(|burst| is_over(burst) && !burst.is_used);
        let Some(burst) = &mut self.0 else { return false };
        if is_over(burst) {
            (burst.late, burst.is_used, burst.window_start) = ([0, burst.late[0]], false, Some(now));
            burst.trim();
            burst.prints.shrink_to_fit();
        }
        burst.late != [0; 2]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::containers::print::tests::print;

    #[derive(Default)]
    struct Device(EarlierIds, RecentIds);

    impl Device {
        /// How many of these records, which all have one id, are kept.
        fn send(&mut self, times_s: std::ops::Range<usize>, timing: Timing) -> usize {
            let prints = times_s.map(|time_s| (print("0", time_s as i64, "{}", "{}"), ()));
            prints
                .filter(|&print| self.0.admit(&mut self.1, print, 30, timing, false) != Likeness::Repeat)
                .count()
        }

        fn kept(&self) -> usize {
            self.0.0.as_ref().map_or(0, |burst| burst.prints.len())
        }
    }

    #[test]
    fn a_backlog_that_is_sent_again_is_known_whole_for_a_window() {
        for (count, timing) in [(31, Timing::Late), (10_000, Timing::Late), (500, Timing::Soon)] {
            let mut device = Device::default();
            assert_eq!(device.send(0..count, timing), count);
            for minute in 0..30 {
                assert_eq!(
                    device.0.expire(Timestamp::from_seconds(60 * minute), 1800.0),
                    timing == Timing::Late
                );
            }
            assert_eq!(device.send(0..count + 3, Timing::Late), 3, "{count} {timing:?}");
            (1..=3).for_each(|window| _ = device.0.expire(Timestamp::from_seconds(1800 * window), 1800.0));
            assert!(device.0.0.is_none());
        }
    }

    #[test]
    fn it_takes_only_so_much_room() {
        let mut device = Device::default();
        device.send(0..1000, Timing::Usual);
        assert!(device.0.0.is_none());
        device.send(1000..3000, Timing::Soon);
        assert_eq!(device.kept(), USUAL_IDS);
        device.send(3000..20_000, Timing::Late);
        assert_eq!(device.kept(), MAX_IDS);
    }
}
