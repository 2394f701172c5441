//! Clocks that have missed the rollover of the GPS week number.

use std::collections::BTreeMap;

use crate::{Name, Timestamp};

const WEEK_MICROS: i64 = 7 * 86_400 * 1_000_000;
const ROLLOVER_WEEKS: i64 = 1024;
/// From 1980, when GPS began, to 2133.
const WATCHED_WEEKS: std::ops::Range<i64> = 520..8_500;

pub(super) fn week(time: Timestamp) -> i64 {
    time.micros() / WEEK_MICROS
}

/// Until 2039, a clock that has rolled over reads before 2020.
pub(super) fn may_be_slow(time: Timestamp) -> bool {
    time < Timestamp::from_seconds(1_577_836_800)
}

pub(super) fn is_slow(time: Timestamp, other: Timestamp) -> bool {
    (week(other) - week(time) - ROLLOVER_WEEKS).abs() <= 1
}

/// Adjacent records that are dated in one week.
#[derive(Debug, Default)]
pub(super) struct Run {
    pub week: i64,
    pub records: u64,
    /// The first one's.
    pub device: Name,
}

/// For each week, the records that are dated in it and have not been reported, and a device of theirs.
#[derive(Debug, Default)]
pub(super) struct Weeks(BTreeMap<i64, (u64, Name)>);

impl Weeks {
    pub fn add(&mut self, week: i64, records: u64, device: &str) {
        if WATCHED_WEEKS.contains(&week) {
            self.0.entry(week).or_insert_with(|| (0, device.into())).0 += records;
        }
    }

    /// Takes the count of records that lie 1,024 weeks before others, with years of nothing between.
    pub fn take_slow(&mut self) -> Option<(u64, Name)> {
        let is_slow = |week: i64| {
            let mut later = self.0.range(week + ROLLOVER_WEEKS - 1..=week + ROLLOVER_WEEKS + 1);
            later.next().is_some() && self.0.range(week + 400..week + 600).next().is_none()
        };
        let slow: Vec<i64> = self.0.keys().copied().filter(|&week| is_slow(week)).collect();
        let device = self.0.get(slow.first()?)?.1.clone();
        let count = slow.iter().filter_map(|week| Some(std::mem::take(&mut self.0.get_mut(week)?.0))).sum();
        (count > 0).then_some((count, device))
    }
}
