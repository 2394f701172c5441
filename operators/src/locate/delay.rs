//! How well observed times fit expected ones, whatever the start time, hop delay and jitter.
//!
//! The model is `time = start + delay × hops + noise`, where the noise is Gaussian with covariance
//! `jitter² × Σ`, and the candidate source decides `hops` and `Σ`.

use std::f64::consts::TAU;

use libm::{exp, log};

/// The least jitter that is considered, as a share of the hop delay.
const MIN_SPREAD: f64 = 0.02;
/// The greatest.
const MAX_SPREAD: f64 = 2.0;
const SPREAD_STEPS: u32 = 48;
/// Keeps the fit finite when every monitor reports the same instant: one tick of a timestamp, squared.
const MIN_TIME_TIME: f64 = 1e-6;

/// What the likelihood needs of a candidate: products under `Σ⁻¹`, with the start time taken out.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Moments {
    /// How many times were observed, less one for each start.
    pub freedom: usize,
    pub time_time: f64,
    pub time_hops: f64,
    pub hops_hops: f64,
    /// The log determinant of `Σ` for the differences between the times.
    pub log_det: f64,
}

impl Moments {
    /// With those of another source, which has a start of its own.
    pub(super) fn and(self, other: Self) -> Self {
        Self {
            freedom: self.freedom + other.freedom,
            time_time: self.time_time + other.time_time,
            time_hops: self.time_hops + other.time_hops,
            hops_hops: self.hops_hops + other.hops_hops,
            log_det: self.log_det + other.log_det,
        }
    }
}

/// A candidate's marginal likelihood, and the delays that suit it best.
#[derive(Clone, Copy, Debug)]
pub(super) struct Evidence {
    pub log_likelihood: f64,
    pub delay_ms: f64,
    /// The jitter as a share of the delay.
    pub spread: f64,
}

/// What is known of a hop's delay. What is not set has a prior that is flat in its logarithm.
#[derive(Clone, Debug)]
pub(super) struct DelayPrior {
    pub delay_ms: Option<f64>,
    jitter_ms: Option<f64>,
    spreads: Vec<f64>,
}

impl DelayPrior {
    pub(super) fn new(delay_ms: Option<f64>, jitter_ms: Option<f64>) -> Self {
        // Timestamps cannot show less than a microsecond.
        let jitter_ms = jitter_ms.map(|ms| if ms < 1e-3 { 0.0 } else { ms });
        let step = log(MAX_SPREAD / MIN_SPREAD) / f64::from(SPREAD_STEPS - 1);
        let spreads = match (delay_ms, jitter_ms) {
            (_, Some(0.0)) => vec![MIN_SPREAD],
            (Some(delay_ms), Some(jitter_ms)) => vec![(jitter_ms / delay_ms).max(MIN_SPREAD)],
            _ => (0..SPREAD_STEPS).map(|index| MIN_SPREAD * exp(step * f64::from(index))).collect(),
        };
        Self { delay_ms, jitter_ms, spreads }
    }

    /// Sums the likelihood over the spreads. The delay is integrated out by Laplace's method.
    pub(super) fn evidence(&self, moments: &Moments) -> Evidence {
        let fits: Vec<Evidence> =
            self.spreads.iter().map(|&spread| self.at_spread(moments, spread)).collect();
        let best = fits.iter().fold(fits[0], |a, &b| if b.log_likelihood > a.log_likelihood { b } else { a });
        Evidence { log_likelihood: log_sum_exp(fits.iter().map(|fit| fit.log_likelihood)), ..best }
    }

    fn at_spread(&self, moments: &Moments, spread: f64) -> Evidence {
        let &Moments { time_hops, hops_hops, log_det, .. } = moments;
        let (time_time, freedom) = (moments.time_time.max(MIN_TIME_TIME), moments.freedom as f64);
        let variance = spread * spread;
        let known_ms = self.delay_ms.or(self.jitter_ms.filter(|&ms| ms > 0.0).map(|ms| ms / spread));
        // In hops per millisecond the most likely speed is the root of a quadratic.
        let (speed, log_width) = if let Some(delay_ms) = known_ms {
            (1.0 / delay_ms, 0.0)
        } else {
            let root = (time_hops * time_hops + 4.0 * time_time * freedom * variance).sqrt();
            let speed = (time_hops + root) / (2.0 * time_time);
            (speed, -0.5 * log(speed * speed * time_time / variance + freedom))
        };
        let misfit = (speed * speed * time_time - 2.0 * speed * time_hops + hops_hops).max(0.0);
        let log_density =
            0.5 * (freedom * log(speed * speed / (variance * TAU)) - log_det - misfit / variance);
        Evidence { log_likelihood: log_density + log_width, delay_ms: 1.0 / speed, spread }
    }
}

/// The logarithm of the sum of the exponentials.
pub(super) fn log_sum_exp(terms: impl Iterator<Item = f64> + Clone) -> f64 {
    let largest = terms.clone().fold(f64::NEG_INFINITY, f64::max);
    largest + log(terms.map(|term| exp(term - largest)).sum())
}
