//! The default estimator: which candidates get the full likelihood, and against which monitors.

use std::collections::BTreeMap;

use geocert_schemas::graph::{Graph, Node};

use super::arrival::Predictor;
use super::clocks::Screened;
use super::delay::DelayPrior;
use super::distances::Network;
use super::fit::{Fit, fit};
use super::incident::Receipt;
use super::misfit::Misfit;
use super::pinto;
use super::report::Posterior;

/// The full likelihood uses this many monitors. Its cost grows with the cube of this.
const MAX_WITNESSES: usize = 96;
const _: () = assert!(MAX_WITNESSES <= super::corridor::MAX_MONITORS);
/// Each link is a race to work out, so above this mean degree there are fewer in proportion,
const SPARSE_DEGREE: usize = 10;
/// but never fewer than this.
const MIN_WITNESSES: usize = 32;
/// With this mean degree or more, most nodes hear a flood from several sides. The errors of working out those races
/// add up along the way, and make far monitors seem to say more than they do.
const MESHED_DEGREE: f64 = 4.5;
/// There, only so many witnesses count
const MESHED_WITNESSES: usize = 40;
/// and any more that come within this many hops of the first.
const NEAR_HOPS: f64 = 5.0;
/// A candidate whose weighed log likelihood trails the best by more than this is out of the running.
const MAX_TRAIL: f64 = 6.0;
/// The screen's ranking is followed until this many in a row are out of the running.
const PATIENCE: usize = 12;
/// Work is counted, not timed, so that the answer is the same on every machine.
const MAX_WORK: usize = 5_000_000;
/// Whatever they cost, this many candidates are fitted.
const MIN_CANDIDATES: usize = 6;
/// The spread is fitted to the best of the screen's first few.
const PILOTS: usize = 3;

pub(super) fn posterior(
    network: &Network<'_>,
    screened: &Screened,
    anchors: &[Node],
    prior: &DelayPrior,
    misfit: Misfit,
) -> Posterior {
    let graph = network.graph;
    let has_hubs = has_hubs(graph);
    // Through hubs every monitor is a few hops from the source, so the earliest hold little of the
    // evidence, and Pinto's tree, which can afford them all, does better.
    if screened.trusted.len() > 2 * MAX_WITNESSES && has_hubs {
        return misfit.weigh(pinto::posterior(network, screened, anchors, prior, MAX_WORK));
    }
    let mut witnesses = witnesses(graph, screened);
    if 2.0 * graph.link_count() as f64 >= MESHED_DEGREE * graph.node_count() as f64 {
        let is_near =
            |receipt: &&Receipt| receipt.ms_since(screened.trusted[0]) <= NEAR_HOPS * screened.delay_ms;
        witnesses.truncate(witnesses.iter().filter(is_near).count().max(MESHED_WITNESSES));
    }
    let monitors: Vec<Node> = witnesses.iter().map(|receipt| receipt.monitor).collect();
    let mut search = Search {
        predictor: Predictor::new(network, monitors.clone()),
        times_ms: witnesses.iter().map(|receipt| receipt.ms_since(screened.trusted[0])).collect(),
        prior,
        misfit,
        spread: 0.0,
        fits: BTreeMap::new(),
        best: f64::NEG_INFINITY,
    };
    let ranked: Vec<Node> = screened
        .ranked
        .iter()
        .map(|&(node, _)| node)
        .filter(|&node| anchors[node as usize] == node)
        .collect();
    if search.fit_spread(&ranked).and_then(|()| search.explore(graph, &ranked, anchors)).is_none() {
        search.fits.clear();
    }
    // Nodes beside a hub are not alike, as those side by side in a mesh are, so the screen can rule them out.
    let fitted = search.fits.keys().filter(|_| !has_hubs);
    let unreached = fitted.flat_map(|&node| search.promising_beside(node, graph, anchors)).collect();
    let fits = search.fits.into_iter().map(|(node, fit)| {
        (node, (fit.evidence, fit.wrong_clocks.iter().map(|&place| monitors[place]).collect()))
    });
    misfit.weigh(Posterior { fits: fits.collect(), unreached, weight: 1.0 })
}

/// Whether the node at the end of a link has, on average, over twice the mean degree.
fn has_hubs(graph: &Graph) -> bool {
    let degrees = || graph.relays().map(|relay| graph.neighbors(relay).len() as f64);
    let (ends, squares) = (degrees().sum::<f64>(), degrees().map(|degree| degree * degree).sum::<f64>());
    squares * graph.relay_count() as f64 > 2.0 * ends * ends
}

/// The monitors that saw it early, and those that should have: one that is late counts against
/// the candidates beside it.
pub(super) fn witnesses(graph: &Graph, screened: &Screened) -> Vec<Receipt> {
    let mean_degree = (2 * graph.link_count() / graph.node_count()).max(SPARSE_DEGREE);
    let count = (MAX_WITNESSES * SPARSE_DEGREE / mean_degree).max(MIN_WITNESSES);
    let mut keyed: Vec<(f64, Receipt)> = (screened.trusted.iter().zip(&screened.expected_ms))
        .map(|(&receipt, expected_ms)| (expected_ms.min(receipt.ms_since(screened.trusted[0])), receipt))
        .collect();
    keyed.sort_by(|a, b| a.0.total_cmp(&b.0));
    keyed.into_iter().take(count).map(|(_, receipt)| receipt).collect()
}

struct Search<'a> {
    predictor: Predictor<'a>,
    times_ms: Vec<f64>,
    prior: &'a DelayPrior,
    misfit: Misfit,
    /// The jitter as a share of the hop delay, which decides how much parallel paths matter.
    spread: f64,
    fits: BTreeMap<Node, Fit>,
    best: f64,
}

impl Search<'_> {
    /// Starts with hops that take equally long, and lets the fit say how far from equal they are.
    fn fit_spread(&mut self, ranked: &[Node]) -> Option<()> {
        self.spread = f64::EPSILON;
        let pilots = ranked.iter().take(PILOTS).map(|&node| Some((node, self.fit(node)?.evidence)));
        let (pilot, evidence) = (pilots.collect::<Option<Vec<_>>>()?.into_iter())
            .max_by(|a, b| a.1.log_likelihood.total_cmp(&b.1.log_likelihood))?;
        self.spread = evidence.spread;
        self.spread = self.fit(pilot)?.evidence.spread;
        Some(())
    }

    /// Takes turns between the screen's ranking and the neighbours of the best candidates so far.
    fn explore(&mut self, graph: &Graph, ranked: &[Node], anchors: &[Node]) -> Option<()> {
        let mut places = vec![usize::MAX; graph.node_count()];
        ranked.iter().enumerate().for_each(|(place, &node)| places[node as usize] = place);
        let (mut ranked, mut misses) = (ranked.iter().copied(), 0);
        // The fitted candidates that may have neighbours left, best last.
        let mut open: Vec<(f64, Node)> = Vec::new();
        while self.predictor.work < MAX_WORK || self.fits.len() < MIN_CANDIDATES {
            let listed =
                if misses < PATIENCE { ranked.find(|node| !self.fits.contains_key(node)) } else { None };
            if let Some(node) = listed {
                let score = self.admit(node, &mut open)?;
                misses = if self.is_in_the_running(score) { 0 } else { misses + 1 };
            }
            let mut beside = None;
            while let (None, Some(&(_, node))) = (beside, open.last()) {
                beside =
                    self.promising_beside(node, graph, anchors).min_by_key(|&next| places[next as usize]);
                if beside.is_none() {
                    open.pop();
                }
            }
            match beside {
                Some(node) => drop(self.admit(node, &mut open)?),
                None if listed.is_none() => break,
                None => {}
            }
        }
        Some(())
    }

    fn is_in_the_running(&self, score: f64) -> bool {
        score >= self.best - MAX_TRAIL / self.misfit.weight(self.spread)
    }

    /// The neighbours of a fitted candidate that are yet to be fitted, if it is in the running.
    fn promising_beside(&self, node: Node, graph: &Graph, anchors: &[Node]) -> impl Iterator<Item = Node> {
        let is_promising = self.is_in_the_running(self.fits[&node].evidence.log_likelihood);
        graph.neighbors(node).iter().copied().filter(move |&next| {
            is_promising
                && graph.is_relay(next)
                && anchors[next as usize] == next
                && !self.fits.contains_key(&next)
        })
    }

    fn admit(&mut self, node: Node, open: &mut Vec<(f64, Node)>) -> Option<f64> {
        let fit = self.fit(node)?;
        let score = fit.evidence.log_likelihood;
        self.best = self.best.max(score);
        self.fits.insert(node, fit);
        open.insert(open.partition_point(|&(other, _)| other < score), (score, node));
        Some(score)
    }

    fn fit(&mut self, node: Node) -> Option<Fit> {
        let prediction = self.predictor.predict(node, self.spread)?;
        self.predictor.work += 2_000 + self.times_ms.len().pow(3) / 20;
        Some(fit(&prediction, &self.times_ms, self.prior))
    }
}
