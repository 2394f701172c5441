//! Setting aside clocks that are wrong by more than any choice of source could explain.
//!
//! Smaller errors are weighed against each candidate separately, in `fit`.

use geocert_schemas::graph::Node;

use super::delay::DelayPrior;
use super::distances::Network;
use super::incident::{Incident, Receipt};
use super::screen::{self, Line};

const MAX_ROUNDS: usize = 3;
/// A time is wild beyond this many standard deviations...
const WILD_DEVIATIONS: f64 = 5.0;
/// ...plus this many hops, by which the screen's leader may miss the source.
const WILD_HOPS: f64 = 4.0;
/// A normal distribution's standard deviation over its median absolute deviation.
const DEVIATIONS_PER_MEDIAN: f64 = 1.4826;

/// The outcome of the screen.
pub(super) struct Screened {
    /// The receipts whose clocks are not wild: at least two, earliest first.
    pub trusted: Vec<Receipt>,
    /// For each of them, when the leading candidate expects it, in milliseconds from the first.
    pub expected_ms: Vec<f64>,
    /// The hop delay that it goes by.
    pub delay_ms: f64,
    /// Every candidate with its rough log likelihood, best first.
    pub ranked: Vec<(Node, f64)>,
}

/// Screens the candidates, judges every clock against the leader, and repeats until the two agree.
pub(super) fn screen_without_wild_clocks(
    network: &Network<'_>,
    incident: &Incident,
    prior: &DelayPrior,
) -> Screened {
    let all = &incident.receipts;
    let mut trusted = near_the_crowd(all, prior);
    let mut round = 0;
    loop {
        round += 1;
        let ranked = screen::rank(network, &trusted, &incident.candidates, prior);
        let hops = network.distances(ranked[0].0);
        let hops_to = |receipt: &Receipt| hops[receipt.monitor as usize];
        let mut line = Line::default();
        trusted.iter().for_each(|receipt| line.add(receipt.ms_since(trusted[0]), hops_to(receipt)));
        let delay_ms = line.delay_ms(prior);
        let travel_ms = |receipt: &Receipt| delay_ms * f64::from(hops_to(receipt));
        let start_ms =
            median(trusted.iter().map(|receipt| receipt.ms_since(trusted[0]) - travel_ms(receipt)));
        let error_ms =
            |receipt: &Receipt| (receipt.ms_since(trusted[0]) - start_ms - travel_ms(receipt)).abs();
        let deviation = |receipt: &Receipt| Line::variance(hops_to(receipt)).sqrt();
        let jitter_ms = DEVIATIONS_PER_MEDIAN
            * median(trusted.iter().map(|receipt| error_ms(receipt) / deviation(receipt)));
        let fitting: Vec<Receipt> = (all.iter().copied())
            .filter(|receipt| {
                error_ms(receipt) <= WILD_HOPS * delay_ms + WILD_DEVIATIONS * jitter_ms * deviation(receipt)
            })
            .collect();
        if fitting == trusted || fitting.len() < quorum(all.len()) || round == MAX_ROUNDS {
            let expected_ms = trusted.iter().map(|receipt| start_ms + travel_ms(receipt)).collect();
            return Screened { trusted, expected_ms, delay_ms, ranked };
        }
        trusted = fitting;
    }
}

/// More than two thirds of the clocks are taken to be right.
pub(super) fn quorum(count: usize) -> usize {
    count - (count - 1) / 3
}

/// A first guess that needs no graph: the receipts near the shortest period that holds a quorum.
pub(super) fn near_the_crowd(receipts: &[Receipt], prior: &DelayPrior) -> Vec<Receipt> {
    let ends = receipts.windows(quorum(receipts.len())).map(|window| (window[0], window[window.len() - 1]));
    let Some((first, last)) = ends.min_by(|a, b| a.1.ms_since(a.0).total_cmp(&b.1.ms_since(b.0))) else {
        return receipts.to_vec();
    };
    let outside_ms = |receipt: &Receipt| first.ms_since(*receipt).max(receipt.ms_since(last));
    let mut period_ms = last.ms_since(first).max(prior.delay_ms.unwrap_or(0.0));
    if period_ms == 0.0 {
        period_ms = receipts.iter().map(outside_ms).filter(|&ms| ms > 0.0).fold(f64::INFINITY, f64::min);
    }
    // A few times can fall close together by chance, so the fewer they are the wider the margin.
    let margin_ms = period_ms * (4.0 + 200.0 / receipts.len() as f64);
    receipts.iter().copied().filter(|receipt| outside_ms(receipt) <= margin_ms).collect()
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}
