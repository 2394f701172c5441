//! A rough score for every node: weighted least squares of the times against hop counts.

use geocert_schemas::graph::Node;
use libm::log;

use super::delay::DelayPrior;
use super::distances::Network;
use super::incident::Receipt;

/// Only this many of the earliest receipts are screened: later ones say little, and mostly the same.
const MAX_RECEIPTS: usize = 128;
/// Between nodes that lie close together the times share most of their errors, and count as only so many.
const INDEPENDENT_RECEIPTS: f64 = 20.0;
/// No fit counts as better than one that leaves this share of the times' variance unexplained.
const MIN_UNEXPLAINED: f64 = 1e-3;

/// The running sums of a weighted straight-line fit of time against hops.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Line {
    weight: f64,
    time: f64,
    hops: f64,
    time_time: f64,
    time_hops: f64,
    hops_hops: f64,
}

impl Line {
    /// A time's variance grows with its hops; the one more is for the clock.
    pub(super) fn variance(hops: f32) -> f64 {
        f64::from(hops) + 1.0
    }

    pub(super) fn add(&mut self, time_ms: f64, hops: f32) {
        let (weight, hops) = (1.0 / Self::variance(hops), f64::from(hops));
        self.weight += weight;
        self.time += weight * time_ms;
        self.hops += weight * hops;
        self.time_time += weight * time_ms * time_ms;
        self.time_hops += weight * time_ms * hops;
        self.hops_hops += weight * hops * hops;
    }

    /// The hop delay that is set, or else the slope. Time never runs backwards along a path.
    pub(super) fn delay_ms(&self, prior: &DelayPrior) -> f64 {
        Self::common_delay_ms(&[*self], prior)
    }

    /// The same for lines that share their slope.
    pub(super) fn common_delay_ms(lines: &[Self], prior: &DelayPrior) -> f64 {
        let [time_hops, hops_hops] =
            [1, 2].map(|sum| lines.iter().map(|line| line.centred()[sum]).sum::<f64>());
        prior.delay_ms.unwrap_or(if hops_hops > 1e-9 { (time_hops / hops_hops).max(0.0) } else { 0.0 })
    }

    pub(super) fn start_ms(&self, delay_ms: f64) -> f64 {
        (self.time - delay_ms * self.hops) / self.weight
    }

    fn centred(&self) -> [f64; 3] {
        [
            self.time_time - self.time * self.time / self.weight,
            self.time_hops - self.time * self.hops / self.weight,
            self.hops_hops - self.hops * self.hops / self.weight,
        ]
    }

    fn misfit(&self, prior: &DelayPrior) -> f64 {
        let ([time_time, time_hops, hops_hops], delay_ms) = (self.centred(), self.delay_ms(prior));
        let misfit = time_time - 2.0 * delay_ms * time_hops + delay_ms * delay_ms * hops_hops;
        (misfit + MIN_UNEXPLAINED * time_time).max(1e-9)
    }
}

/// What a gap between the scores of nearby candidates is worth, from 0 to 1.
pub(super) fn worth(receipt_count: usize) -> f64 {
    (INDEPENDENT_RECEIPTS / receipt_count.min(MAX_RECEIPTS) as f64).min(1.0)
}

/// Each candidate with its log likelihood as if the times' errors were independent, best first.
pub(super) fn rank(
    network: &Network<'_>,
    receipts: &[Receipt],
    candidates: &[Node],
    prior: &DelayPrior,
) -> Vec<(Node, f64)> {
    let receipts = &receipts[..receipts.len().min(MAX_RECEIPTS)];
    let mut fits = vec![(Line::default(), 0.0); candidates.len()];
    // One logarithm serves as many variances as can be multiplied without overflow.
    for run in receipts.chunks(32) {
        let mut products = vec![1.0; candidates.len()];
        for receipt in run {
            let (table, time_ms) = (network.table(receipt.monitor), receipt.ms_since(receipts[0]));
            for (((line, _), product), &node) in fits.iter_mut().zip(&mut products).zip(candidates) {
                line.add(time_ms, table[node as usize]);
                *product *= Line::variance(table[node as usize]);
            }
        }
        fits.iter_mut().zip(products).for_each(|((_, log_det), product)| *log_det += log(product));
    }
    let freedom = (receipts.len() - 1) as f64;
    let mut ranked: Vec<(Node, f64)> = (candidates.iter().zip(fits))
        .map(|(&node, (line, log_det))| {
            (node, -0.5 * (freedom * log(line.misfit(prior)) + log_det + log(line.weight)))
        })
        .collect();
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    ranked
}
