//! The estimator of Pinto, Thiran and Vetterli, as equation 2 of Tao, Ota and Dong gives it.
//!
//! Traffic is taken to follow the candidate's breadth-first tree, on which the covariance of two
//! monitors' delays is the links shared by their paths to the reference monitor. That density
//! factors along the tree, so one pass from the leaves gives it without building the matrix.

use std::collections::BTreeSet;

use geocert_schemas::graph::Node;

use super::clocks::Screened;
use super::delay::{DelayPrior, Moments};
use super::distances::Network;
use super::incident::Receipt;
use super::paces::Branch;
use super::report::Posterior;

/// Each candidate costs a walk over the graph; this many steps are spent on the screen's best.
pub(super) const MAX_STEPS: usize = 10_000_000;
const MIN_CANDIDATES: usize = 64;

pub(super) fn posterior(
    network: &Network<'_>,
    screened: &Screened,
    anchors: &[Node],
    prior: &DelayPrior,
    max_steps: usize,
) -> Posterior {
    let affordable = max_steps / network.paces.walk_steps(network.graph);
    let fits = (screened.ranked.iter().filter(|&&(node, _)| anchors[node as usize] == node))
        .take(affordable.max(MIN_CANDIDATES))
        .map(|&(node, _)| (node, (prior.evidence(&moments(network, node, &screened.trusted)), Vec::new())));
    Posterior { fits: fits.collect(), unreached: BTreeSet::new(), weight: 1.0 }
}

/// What the monitors under a node say of it: a mean of their times and of their hops, and its variance.
#[derive(Clone, Copy)]
struct Summary {
    time_ms: f64,
    hops: f64,
    variance: f64,
}

pub(super) fn moments(network: &Network<'_>, source: Node, receipts: &[Receipt]) -> Moments {
    let (tree, hops) = network.paces.tree(network.graph, source);
    let mut summaries: Vec<Option<Summary>> = vec![None; hops.len()];
    for receipt in receipts {
        let (time_ms, hops) = (receipt.ms_since(receipts[0]), f64::from(hops[receipt.monitor as usize]));
        summaries[receipt.monitor as usize] = Some(Summary { time_ms, hops, variance: 0.0 });
    }
    let mut moments = Moments { freedom: receipts.len() - 1, ..Moments::default() };
    for &Branch { node, parent, variance } in tree[1..].iter().rev() {
        let Some(mut below) = summaries[node as usize] else { continue };
        below.variance += f64::from(variance);
        let above = &mut summaries[parent as usize];
        *above = Some(above.map_or(below, |above| merge(above, below, &mut moments)));
    }
    moments
}

/// Joins two independent accounts of one node, and adds their disagreement to `moments`.
fn merge(one: Summary, other: Summary, moments: &mut Moments) -> Summary {
    let variance = one.variance + other.variance;
    let (time_ms, hops) = (other.time_ms - one.time_ms, other.hops - one.hops);
    moments.time_time += time_ms * time_ms / variance;
    moments.time_hops += time_ms * hops / variance;
    moments.hops_hops += hops * hops / variance;
    moments.log_det += libm::log(variance);
    let share = one.variance / variance;
    Summary {
        time_ms: one.time_ms + share * time_ms,
        hops: one.hops + share * hops,
        variance: share * other.variance,
    }
}
