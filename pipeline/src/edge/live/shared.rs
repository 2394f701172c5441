//! What the parts of the view have in common.

use std::sync::{Mutex, MutexGuard, PoisonError};

use geocert_schemas::Timestamp;

/// What has faded below this much of one report is forgotten.
pub(super) const FORGOTTEN: f64 = 0.1;

/// A view that a panic left half changed is still worth showing.
pub(super) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Sums that fade.
pub(super) struct Fading<const N: usize> {
    pub(super) sums: [f64; N],
    at: Timestamp,
}

impl<const N: usize> Fading<N> {
    pub(super) fn new(now: Timestamp) -> Self {
        Self { sums: [0.0; N], at: now }
    }

    pub(super) fn at(&mut self, now: Timestamp, fade_s: f64) -> &mut [f64; N] {
        let kept = (-now.seconds_since(self.at).max(0.0) / fade_s).exp();
        self.sums.iter_mut().for_each(|sum| *sum *= kept);
        self.at = self.at.max(now);
        &mut self.sums
    }

    pub(super) fn add(&mut self, more: [f64; N], now: Timestamp, fade_s: f64) {
        self.at(now, fade_s).iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
    }
}
