//! The mean and covariance of first-arrival times from one candidate.
//!
//! A node first hears a flood at the least of its neighbours' times plus a hop. Clark's moments of
//! the lesser of two Gaussians carry this outward from the source. On a tree that is exact, and the
//! covariance is Pinto's; parallel paths make arrivals earlier, steadier and less correlated.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::f64::consts::{FRAC_1_SQRT_2, TAU};
use std::ops::Range;

use geocert_schemas::graph::Node;

use super::corridor::Corridors;
use super::distances::Network;
use super::paces::Paces;

/// Smaller loadings are folded into a node's own noise, which keeps the lists short on meshes.
const MIN_LOADING: f32 = 0.03;
/// A route that trails by more than this many standard deviations is ignored.
const MAX_LEAD_DEVIATIONS: f64 = 3.0;
/// Beyond this spread a Gaussian hop would often be negative, which no real one is.
const MAX_SPREAD: f64 = 0.5;
/// The most loadings for one candidate (64 MiB), reached on paths of some thousands of hops.
const MAX_LOADINGS: usize = 8 << 20;
/// The work of reaching one node or link, in units of one loading.
const VISIT_WORK: usize = 12;
const UNSETTLED: u32 = u32::MAX;

/// How much of one independent unit of noise, named by its number, goes into a time.
type Loading = (u32, f32);

/// What a candidate predicts for the monitors.
pub(super) struct Prediction {
    /// Each monitor's expected time, in hop delays.
    pub hops: Vec<f64>,
    /// Their covariance, row by row, in units of the jitter squared.
    pub covariance: Vec<f64>,
}

/// A node's arrival time: a mean in hop delays, plus noise in units of the jitter.
struct Arrival {
    node: Node,
    mean: f64,
    /// The last is its own.
    loadings: Range<usize>,
    /// Its places in `Predictor::winners`.
    winners: Range<usize>,
}

/// A neighbour, the arc to it, and the chance that its copy comes first.
type Winner = (Node, usize, f32);

/// The links by which the last flood may have come to one node.
pub(super) struct Inflow<'a> {
    pub node: Node,
    pub hops: f32,
    pub arcs: &'a [Winner],
    /// The places of the monitors whose times move with this node's, each with how much.
    pub reach: &'a [(usize, f64)],
}

/// Works out predictions, reusing its memory.
pub(super) struct Predictor<'a> {
    network: &'a Network<'a>,
    monitors: Vec<Node>,
    corridors: Corridors<'a>,
    /// For each node of the corridor that is not settled, the earliest that it is queued for. Zero for the others.
    queued: Vec<f64>,
    /// Each node's place in `arrivals`.
    places: Vec<u32>,
    arrivals: Vec<Arrival>,
    loadings: Vec<Loading>,
    winners: Vec<Winner>,
    race: Race,
    /// A count of the steps taken so far, by which a search bounds its time.
    pub work: usize,
}

impl<'a> Predictor<'a> {
    pub(super) fn new(network: &'a Network<'a>, monitors: Vec<Node>) -> Self {
        Self {
            network,
            corridors: Corridors::new(network, &monitors),
            monitors,
            queued: vec![0.0; network.graph.node_count()],
            places: vec![UNSETTLED; network.graph.node_count()],
            arrivals: Vec::new(),
            loadings: Vec::new(),
            winners: Vec::new(),
            race: Race::default(),
            work: 0,
        }
    }

    /// `spread` is the jitter as a share of the hop delay. There is no prediction if the paths are too long.
    pub(super) fn predict(&mut self, source: Node, spread: f64) -> Option<Prediction> {
        self.predict_by(self.network.paces, source, spread, false)
    }

    /// The same by other paces, along the routes of the network's own. [`Predictor::each_inflow`] needs the winners.
    pub(super) fn predict_by(
        &mut self,
        paces: &Paces,
        source: Node,
        spread: f64,
        keeps_winners: bool,
    ) -> Option<Prediction> {
        let (graph, corridor) = (self.network.graph, self.corridors.from(source, &mut self.work));
        self.arrivals.drain(..).for_each(|arrival| self.places[arrival.node as usize] = UNSETTLED);
        self.loadings.clear();
        self.winners.clear();
        corridor.iter().for_each(|&node| self.queued[node as usize] = f64::INFINITY);
        let mut pending = BinaryHeap::from([Reverse((0, source))]);
        while let Some(Reverse((_, node))) = pending.pop().filter(|_| self.loadings.len() < MAX_LOADINGS) {
            if std::mem::take(&mut self.queued[node as usize]) == 0.0 {
                continue;
            }
            let mean = self.settle(paces, node, spread.min(MAX_SPREAD), keeps_winners);
            for (next, _, pace) in paces.around(graph, node).filter(|_| graph.is_relay(node)) {
                let due = mean + f64::from(pace.mean);
                if due < self.queued[next as usize] {
                    self.queued[next as usize] = due;
                    // Means are not negative, so they sort as their bits do.
                    pending.push(Reverse((due.to_bits(), next)));
                }
            }
        }
        corridor.iter().for_each(|&node| self.queued[node as usize] = 0.0);
        self.at_monitors()
    }

    /// Races the node's settled neighbours to it, earliest first, and returns its mean time.
    fn settle(&mut self, paces: &Paces, node: Node, spread: f64, keeps_winners: bool) -> f64 {
        let graph = self.network.graph;
        let mut senders: smallvec::SmallVec<[(f64, &Arrival, usize); 16]> = (paces.around(graph, node))
            .filter(|&(neighbor, ..)| graph.is_relay(neighbor))
            .filter_map(|(neighbor, arc, pace)| {
                let sender = self.arrivals.get(self.places[neighbor as usize] as usize)?;
                Some((sender.mean + f64::from(pace.mean), sender, arc))
            })
            .collect();
        senders.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.work += VISIT_WORK * (4 + graph.neighbors(node).len());
        let (place, loaded, won) = (self.arrivals.len() as u32, self.loadings.len(), self.winners.len());
        let mut mean = 0.0;
        for (rank, &(due, sender, arc)) in senders.iter().enumerate() {
            let (sent, variance) = (&self.loadings[sender.loadings.clone()], paces.of(arc).variance.into());
            let chance = if rank == 0 {
                self.race.start(due, sent, variance)
            } else {
                self.race.enter(due, sent, variance, spread)
            };
            self.work += if rank == 0 { 0 } else { self.race.paired.len() };
            if keeps_winners && chance > 0.0 {
                self.winners[won..].iter_mut().for_each(|(.., earlier)| *earlier *= 1.0 - chance);
                self.winners.push((sender.node, arc, chance));
            }
        }
        if let Some((_, first, _)) = senders.first() {
            mean = self.race.mean.max(first.mean);
            self.loadings.extend(&self.race.loadings);
            self.loadings.push((place, self.race.own_variance.sqrt() as f32));
            self.work += (self.loadings.len() - loaded) / 4;
        }
        drop(senders);
        self.places[node as usize] = place;
        self.arrivals.push(Arrival {
            node,
            mean,
            loadings: loaded..self.loadings.len(),
            winners: won..self.winners.len(),
        });
        mean
    }

    /// After a prediction, goes through the nodes that bear on a monitor's time.
    pub(super) fn each_inflow(&self, mut each: impl FnMut(Inflow<'_>)) {
        let mut reaches = vec![Vec::new(); self.arrivals.len()];
        for (place, &monitor) in self.monitors.iter().enumerate() {
            let arrival = &self.arrivals[self.places[monitor as usize] as usize];
            for &(noise, loading) in &self.loadings[arrival.loadings.clone()] {
                let own = self.loadings[self.arrivals[noise as usize].loadings.end - 1].1;
                reaches[noise as usize].push((place, f64::from(loading / own)));
            }
        }
        for (arrival, reach) in self.arrivals.iter().zip(&reaches).filter(|(_, reach)| !reach.is_empty()) {
            let arcs = &self.winners[arrival.winners.clone()];
            each(Inflow { node: arrival.node, hops: arrival.mean as f32, arcs, reach });
        }
    }

    fn at_monitors(&mut self) -> Option<Prediction> {
        let arrivals: Vec<&Arrival> = (self.monitors.iter())
            .map(|&monitor| self.arrivals.get(self.places[monitor as usize] as usize))
            .collect::<Option<_>>()?;
        let count = arrivals.len();
        let (mut covariance, mut dense) = (vec![0.0; count * count], vec![0.0; self.arrivals.len()]);
        for (row, arrival) in arrivals.iter().enumerate() {
            let own = &self.loadings[arrival.loadings.clone()];
            own.iter().for_each(|&(noise, loading)| dense[noise as usize] = f64::from(loading));
            for (column, other) in arrivals[..=row].iter().enumerate() {
                let theirs = &self.loadings[other.loadings.clone()];
                let shared =
                    theirs.iter().map(|&(noise, loading)| dense[noise as usize] * f64::from(loading)).sum();
                (covariance[row * count + column], covariance[column * count + row]) = (shared, shared);
                self.work += theirs.len() / 4;
            }
            own.iter().for_each(|&(noise, _)| dense[noise as usize] = 0.0);
        }
        Some(Prediction { hops: arrivals.iter().map(|arrival| arrival.mean).collect(), covariance })
    }
}

/// The earliest so far of the copies that one node receives.
#[derive(Default)]
struct Race {
    mean: f64,
    /// The noise that it shares with other nodes, in order.
    loadings: Vec<Loading>,
    own_variance: f64,
    /// Its loadings beside the latest entrant's.
    paired: Vec<(u32, f32, f32)>,
}

impl Race {
    /// Both take a copy that is `due`, over a link of this variance, and give the chance that it leads.
    fn start(&mut self, due: f64, sent_loadings: &[Loading], variance: f64) -> f32 {
        (self.mean, self.own_variance) = (due, variance);
        sent_loadings.clone_into(&mut self.loadings);
        1.0
    }

    fn enter(&mut self, due: f64, sent_loadings: &[Loading], variance: f64, spread: f64) -> f32 {
        self.pair_with(sent_loadings);
        let unshared: f32 =
            self.paired.iter().map(|&(_, ours, theirs)| (ours - theirs) * (ours - theirs)).sum();
        let gap_variance = f64::from(unshared) + self.own_variance + variance;
        let gap_deviation = spread * gap_variance.sqrt();
        let lead = (due - self.mean) / gap_deviation;
        if lead > MAX_LEAD_DEVIATIONS {
            return 0.0;
        }
        let upset = 0.5 * libm::erfc(lead * FRAC_1_SQRT_2);
        let density = libm::exp(-0.5 * lead * lead) / TAU.sqrt();
        let gain = density - lead * upset;
        // The part of the minimum's variance that is not linear in the two times.
        let kink_variance =
            ((lead * lead + 1.0) * upset - lead * density - gain * gain - upset * upset).max(0.0);
        self.mean -= gap_deviation * gain;
        self.own_variance = (1.0 - upset) * (1.0 - upset) * self.own_variance
            + upset * upset * variance
            + gap_variance * kink_variance;
        self.loadings.clear();
        for &(noise, ours, theirs) in &self.paired {
            let loading = ours + upset as f32 * (theirs - ours);
            if loading >= MIN_LOADING {
                self.loadings.push((noise, loading));
            } else {
                self.own_variance += f64::from(loading * loading);
            }
        }
        upset as f32
    }

    fn pair_with(&mut self, mut theirs: &[Loading]) {
        self.paired.clear();
        let mut ours = self.loadings.as_slice();
        while let (Some(&(our_noise, our)), Some(&(their_noise, their))) = (ours.first(), theirs.first()) {
            let (take_ours, take_theirs) = (our_noise <= their_noise, their_noise <= our_noise);
            let (our, their) = (if take_ours { our } else { 0.0 }, if take_theirs { their } else { 0.0 });
            self.paired.push((our_noise.min(their_noise), our, their));
            (ours, theirs) = (&ours[usize::from(take_ours)..], &theirs[usize::from(take_theirs)..]);
        }
        self.paired.extend(ours.iter().map(|&(noise, our)| (noise, our, 0.0)));
        self.paired.extend(theirs.iter().map(|&(noise, their)| (noise, 0.0, their)));
    }
}
