//! Proof that a radius is out of reach.
//!
//! Give each relay a price. If the `count` sites that cover the dearest relays together cover less
//! than the whole price, then no `count` sites cover every relay. Prices are searched for by
//! subgradient ascent on the set cover's Lagrangian.

use std::ops::Range;

use geocert_schemas::graph::{Graph, Hops, Node};

use super::ball::Ball;
use super::cover::MAX_PAIRS;

const MAX_WORK: usize = 400_000_000;
const MAX_ROUNDS: usize = 1500;
/// The step is halved after this many rounds without progress.
const PATIENCE: usize = 25;
/// Covers the rounding in sums of prices.
const MARGIN: f64 = 1e-6;

/// The least of `radii` that cannot be ruled out for these relays, or the end of the range.
pub(super) fn least_radius(graph: &Graph, relays: &[Node], count: usize, radii: Range<Hops>) -> Hops {
    let (mut low, mut high) = (radii.start, radii.end);
    let mut ball = Ball::new(graph);
    while low < high {
        // The truth is usually at or just below the radius that was reached.
        let radius = if radii.end - high < 2 { high - 1 } else { low.midpoint(high) };
        let mut pairs = 0;
        let rows = relays.iter().map(|&relay| ball.sites_within(relay, radius)).take_while(|sites| {
            pairs += sites.len();
            pairs <= MAX_PAIRS
        });
        if needs_more_than(count, &rows.collect::<Vec<_>>(), graph.node_count()) {
            low = radius + 1;
        } else {
            high = radius;
        }
    }
    low
}

/// Whether it is proved that `count` sites cannot include one from each row.
fn needs_more_than(count: usize, rows: &[Vec<Node>], site_count: usize) -> bool {
    let mut prices: Vec<f64> = rows.iter().map(|sites| 1.0 / sites.len() as f64).collect();
    let round_work = site_count + 2 * rows.iter().map(Vec::len).sum::<usize>();
    let (mut best, mut stalled, mut pace) = (f64::NEG_INFINITY, 0, 1.0);
    let mut direction = vec![0.0; rows.len()];
    for _ in 0..MAX_ROUNDS.min(MAX_WORK / round_work) {
        let mut worth = vec![0.0; site_count];
        for (sites, price) in rows.iter().zip(&prices) {
            sites.iter().for_each(|&site| worth[site as usize] += price);
        }
        let total: f64 = prices.iter().sum();
        let mut dearest = worth.clone();
        dearest.select_nth_unstable_by(count - 1, |a, b| b.total_cmp(a));
        if dearest[..count].iter().sum::<f64>() < total * (1.0 - MARGIN) {
            return true;
        }
        let bound = total - worth.iter().map(|worth| (worth - 1.0).max(0.0)).sum::<f64>();
        (best, stalled) = if bound > best { (bound, 0) } else { (best, stalled + 1) };
        if stalled == PATIENCE {
            (pace, stalled) = (pace / 2.0, 0);
        }
        // Keeping some of the last direction damps the zigzag of plain subgradients.
        for ((slope, sites), &price) in direction.iter_mut().zip(rows).zip(&prices) {
            let shortfall = 1.0 - sites.iter().filter(|&&site| worth[site as usize] > 1.0).count() as f64;
            *slope = 0.7 * *slope + if price == 0.0 { shortfall.max(0.0) } else { shortfall };
        }
        let steepness: f64 = direction.iter().map(|slope| slope * slope).sum();
        let step = pace * (count as f64 * 1.05 + 1.0 - bound) / steepness.max(1.0);
        prices
            .iter_mut()
            .zip(&direction)
            .for_each(|(price, slope)| *price = (*price + step * slope).max(0.0));
    }
    false
}
