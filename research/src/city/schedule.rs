//! When each device reports, and what its clock says then.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::plan::{Plan, Quirk};

/// An untidy device's own interval, as a share of the settings'.
const OWN_INTERVAL_SHARE: Range<f64> = 0.6..1.5;
/// Each of its waits, as a share of its own interval: a phone batches its timers.
const WAIT_SHARE: Range<f64> = 0.9..1.1;
/// The standard deviation of clocks that a mobile network sets.
const CLOCK_ERROR_S: f64 = 1.5;

#[derive(Debug)]
pub(super) struct Schedule {
    clocks: Vec<Clock>,
    /// Each device by its `next_ms`.
    due: BinaryHeap<Reverse<(i64, u32)>>,
    jitter: Option<ChaCha8Rng>,
}

#[derive(Debug)]
struct Clock {
    next_ms: i64,
    turns_taken: i64,
    interval_ms: u32,
    error_ms: i32,
}

impl Schedule {
    pub(super) fn new(plan: &Plan, devices: usize, rng: &mut ChaCha8Rng) -> Self {
        let usual_ms = (plan.settings.devices.report_interval_s * 1e3).round();
        let mut quirks = plan.quirks(Quirk::Clocks);
        let clock = |_| {
            let (share, error_s) = quirks.as_mut().map_or((1.0, 0.0), |rng| {
                (rng.random_range(OWN_INTERVAL_SHARE), CLOCK_ERROR_S * rng.sample::<f64, _>(StandardNormal))
            });
            let interval_ms = (share * usual_ms) as u32;
            let next_ms = rng.random_range(0..interval_ms).into();
            Clock { next_ms, turns_taken: 0, interval_ms, error_ms: (error_s * 1e3) as i32 }
        };
        let clocks: Vec<_> = (0..devices).map(clock).collect();
        let due = clocks.iter().zip(0..).map(|(clock, device)| Reverse((clock.next_ms, device))).collect();
        Self { clocks, due, jitter: quirks }
    }

    /// Whose turn is next, and when.
    pub(super) fn next_before(&mut self, end_s: f64) -> Option<(usize, f64)> {
        let mut first = self.due.peek_mut()?;
        let Reverse((now_ms, device)) = *first;
        let now_s = Some(now_ms as f64 / 1e3).filter(|&now_s| now_s < end_s)?;
        let clock = &mut self.clocks[device as usize];
        let share = self.jitter.as_mut().map_or(1.0, |rng| rng.random_range(WAIT_SHARE));
        clock.next_ms += (share * f64::from(clock.interval_ms)) as i64;
        clock.turns_taken += 1;
        *first = Reverse((clock.next_ms, device));
        Some((device as usize, now_s))
    }

    /// The number, from 0, of the device's last turn. One that is due at this very moment counts.
    pub(super) fn round(&self, device: usize, now_s: f64) -> i64 {
        let clock = &self.clocks[device];
        clock.turns_taken - i64::from(clock.next_ms > (now_s * 1e3).round() as i64)
    }

    pub(super) fn clock_error_s(&self, device: usize) -> f64 {
        f64::from(self.clocks[device].error_ms) / 1e3
    }
}
