//! How widely a number has swung of late.

use serde::{Deserialize, Serialize};

/// What is this old counts for 1/e.
const FADE_S: f64 = 8.0 * 3600.0;

/// A fading mean and variance.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub(super) struct Swing {
    mean: f64,
    variance: f64,
    /// The time that it covers.
    pub covered_s: f64,
}

impl Swing {
    pub(super) fn add(&mut self, value: f64, since_s: f64) {
        let since_s = since_s.clamp(1e-3, FADE_S / 4.0);
        self.covered_s += since_s;
        let (share, step) = (since_s / self.covered_s.min(FADE_S), value - self.mean);
        self.mean += share * step;
        self.variance = (1.0 - share) * (self.variance + share * step * step);
    }

    /// The standard deviation.
    pub(super) fn width(&self) -> f64 {
        self.variance.sqrt()
    }
}
