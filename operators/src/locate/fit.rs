//! A candidate's likelihood when any monitor's clock may be wrong.

use libm::log;

use super::arrival::Prediction;
use super::clocks::quorum;
use super::delay::{DelayPrior, Evidence, Moments};

/// The prior probability that a monitor's clock is wrong.
const WRONG_CLOCK_RATE: f64 = 0.005;
/// The variance of a right clock, in units of the jitter squared.
const CLOCK_VARIANCE: f64 = 0.05;

/// How well a candidate explains the times.
#[derive(Clone, Debug)]
pub(super) struct Fit {
    pub evidence: Evidence,
    /// The places of the times that it explains better as wrong clocks.
    pub wrong_clocks: Vec<usize>,
    /// Of the other times.
    pub moments: Moments,
    /// What the wrong clocks take from the log likelihood.
    pub price: f64,
}

/// Gives up the worst-fitting time for as long as a wrong clock is the likelier cause of it.
pub(super) fn fit(prediction: &Prediction, times_ms: &[f64], prior: &DelayPrior) -> Fit {
    let (earliest, latest) = times_ms.iter().fold((f64::MAX, f64::MIN), |(a, b), &ms| (a.min(ms), b.max(ms)));
    // A wrong clock reads anything in a period twice as long as the incident.
    let log_wrong_density = log(WRONG_CLOCK_RATE / (2.0 * (latest - earliest).max(1e-3)));
    let mut system = System::new(prediction, times_ms);
    let moments = system.moments();
    let mut fit = Fit { evidence: prior.evidence(&moments), wrong_clocks: Vec::new(), moments, price: 0.0 };
    while system.kept.len() > quorum(times_ms.len()) {
        let worst = system.worst(fit.evidence.delay_ms);
        system.leave_out(worst);
        let (moments, price) = (system.moments(), fit.price - log_wrong_density);
        let mut evidence = prior.evidence(&moments);
        evidence.log_likelihood -= price;
        if evidence.log_likelihood <= fit.evidence.log_likelihood {
            break;
        }
        (fit.evidence, fit.moments, fit.price) = (evidence, moments, price);
        fit.wrong_clocks.push(worst);
    }
    fit
}

/// How the times of a fit would have a prediction change.
pub(super) struct Pulls {
    system: System,
    /// The errors in hops, under the inverse covariance. A wrong clock has none.
    errors: Vec<Option<f64>>,
}

pub(super) fn pulls(prediction: &Prediction, times_ms: &[f64], fit: &Fit) -> Pulls {
    let (mut system, delay_ms) = (System::new(prediction, times_ms), fit.evidence.delay_ms);
    fit.wrong_clocks.iter().for_each(|&index| system.leave_out(index));
    let mut errors = vec![None; times_ms.len()];
    system.kept.iter().for_each(|&index| errors[index] = Some(system.error_ms(index, delay_ms) / delay_ms));
    Pulls { system, errors }
}

impl Pulls {
    /// The slope and the curvature of the log likelihood, for a delay that moves these times by these shares.
    pub(super) fn along(&self, reach: &[(usize, f64)]) -> (f64, f64) {
        let (system, [one, ..]) = (&self.system, self.system.columns());
        let kept = || reach.iter().filter_map(|&(index, share)| Some((index, share, self.errors[index]?)));
        let (mut slope, mut curvature, mut on_start) = (0.0, 0.0, 0.0);
        for (index, share, error) in kept() {
            slope += share * error;
            on_start += share * system.at(index, one);
            curvature -=
                share * kept().map(|(other, theirs, _)| theirs * system.at(index, other)).sum::<f64>();
        }
        (slope, (curvature + on_start * on_start / system.at(one, one)).max(0.0))
    }
}

/// Generalised least squares by the sweep operator, which can take a time out again cheaply.
///
/// With `X = [1, times, hops]` and `P` the inverse covariance of the kept times, the matrix holds
/// `[[-P, PX], [X'P, -X'PX]]`. It is symmetric, and only its lower triangle is kept up to date.
struct System {
    matrix: Vec<f64>,
    size: usize,
    kept: Vec<usize>,
    log_det: f64,
}

impl System {
    fn new(prediction: &Prediction, times_ms: &[f64]) -> Self {
        let (count, size) = (times_ms.len(), times_ms.len() + 3);
        let mut matrix = vec![0.0; size * size];
        for (index, row) in prediction.covariance.chunks(count).enumerate() {
            matrix[index * size..][..count].copy_from_slice(row);
            matrix[index * size + index] += CLOCK_VARIANCE;
            for (column, value) in (count..).zip([1.0, times_ms[index], prediction.hops[index]]) {
                matrix[column * size + index] = value;
            }
        }
        let mut system = Self { matrix, size, kept: (0..count).collect(), log_det: 0.0 };
        (0..count).for_each(|index| system.sweep(index));
        system
    }

    fn at(&self, row: usize, column: usize) -> f64 {
        self.matrix[row.max(column) * self.size + row.min(column)]
    }

    fn sweep(&mut self, pivot: usize) {
        let line: Vec<f64> = (0..self.size).map(|other| self.at(pivot, other)).collect();
        let inverse = 1.0 / line[pivot];
        self.log_det += log(line[pivot].abs());
        for (index, row) in self.matrix.chunks_mut(self.size).enumerate() {
            let factor = line[index] * inverse;
            row[..=index].iter_mut().zip(&line).for_each(|(cell, value)| *cell -= factor * value);
        }
        for (other, value) in line.iter().enumerate() {
            self.matrix[pivot.max(other) * self.size + pivot.min(other)] = value * inverse;
        }
        self.matrix[pivot * self.size + pivot] = -inverse;
    }

    fn leave_out(&mut self, index: usize) {
        self.sweep(index);
        self.kept.retain(|&kept| kept != index);
    }

    /// The places of the columns of `X`.
    fn columns(&self) -> [usize; 3] {
        [self.size - 3, self.size - 2, self.size - 1]
    }

    fn moments(&self) -> Moments {
        let [one, time, hops] = self.columns();
        let centred = |a, b| self.at(a, one) * self.at(b, one) / self.at(one, one) - self.at(a, b);
        Moments {
            freedom: self.kept.len() - 1,
            time_time: centred(time, time),
            time_hops: centred(time, hops),
            hops_hops: centred(hops, hops),
            log_det: self.log_det + log(-self.at(one, one)),
        }
    }

    /// A time's error under the inverse covariance, with the start fitted.
    fn error_ms(&self, index: usize, delay_ms: f64) -> f64 {
        let [one, time, hops] = self.columns();
        let start_ms = (self.at(one, time) - delay_ms * self.at(one, hops)) / self.at(one, one);
        self.at(index, time) - start_ms * self.at(index, one) - delay_ms * self.at(index, hops)
    }

    /// The time that lies the most standard deviations from what the others predict for it.
    fn worst(&self, delay_ms: f64) -> usize {
        let [one, ..] = self.columns();
        let surprise = |index: usize| {
            let error = self.error_ms(index, delay_ms);
            error * error
                / (self.at(index, one) * self.at(index, one) / self.at(one, one) - self.at(index, index))
        };
        self.kept.iter().copied().max_by(|&a, &b| surprise(a).total_cmp(&surprise(b))).unwrap_or_default()
    }
}
