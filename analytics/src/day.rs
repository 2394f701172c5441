//! The UTC days by which tables are partitioned.

use std::fmt;
use std::str::FromStr;

use geocert_schemas::Timestamp;
use jiff::civil::{Date, date};
use jiff::{SignedDuration, Span};

const MICROS_PER_DAY: i64 = 86_400_000_000;
const EPOCH: Date = date(1970, 1, 1);

/// A UTC date, written `YYYY-MM-DD`.
#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub struct Day(i32);

impl Day {
    /// 0001-01-01 and 9999-12-31: the dates that every reader of a folder name understands.
    const RANGE: [i64; 2] = [-719_162, 2_932_896];

    /// The day of an instant.
    pub fn of(time: Timestamp) -> Self {
        Self::nearest(time.micros().div_euclid(MICROS_PER_DAY))
    }

    /// The day so many days earlier.
    #[must_use]
    pub fn minus_days(self, days: u32) -> Self {
        Self::nearest(i64::from(self.0) - i64::from(days))
    }

    pub(crate) fn days_since_epoch(self) -> i32 {
        self.0
    }

    /// Its first and last microsecond.
    pub(crate) fn span_micros(self) -> [i64; 2] {
        let start = i64::from(self.0) * MICROS_PER_DAY;
        [start, start + MICROS_PER_DAY - 1]
    }

    fn nearest(days_since_epoch: i64) -> Self {
        Self(days_since_epoch.clamp(Self::RANGE[0], Self::RANGE[1]) as i32)
    }
}

impl fmt::Display for Day {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        EPOCH.saturating_add(Span::new().days(self.0)).fmt(f)
    }
}

impl FromStr for Day {
    type Err = jiff::Error;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let since_epoch: SignedDuration = Date::strptime("%Y-%m-%d", text)?.duration_since(EPOCH);
        Ok(Self::nearest(since_epoch.as_hours() / 24))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instant_has_a_day_whose_name_reads_back() {
        for (time, name) in [
            ("2024-02-29T23:59:59.999999Z".parse().unwrap(), "2024-02-29"),
            ("2024-03-01T00:30:00+01:00".parse().unwrap(), "2024-02-29"),
            (Timestamp::from_micros(-1), "1969-12-31"),
            (Timestamp::MIN, "0001-01-01"),
            (Timestamp::MAX, "9999-12-31"),
        ] {
            assert_eq!(Day::of(time).to_string(), name);
            assert_eq!(name.parse::<Day>().unwrap(), Day::of(time));
        }
        assert!("2024-02-30".parse::<Day>().is_err());
    }
}
