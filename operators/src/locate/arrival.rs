//! The mean and covariance of first-arrival times from one candidate.
//!
//! A node first hears a flood at the least of its neighbours' times plus a hop. Clark's moments of
//! the lesser of two Gaussians carry this outward from the source. On a tree that is exact, and the
//! covariance is Pinto's; parallel paths make arrivals earlier, steadier and less correlated.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::f64::consts::{FRAC_1_SQRT_2, TAU};
use std::ops::Range;

use geocert_schemas::graph::{Graph, Node};

use super::corridor;
use super::hop_cache::HopTable;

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
    mean: f64,
    loadings: Range<usize>,
}

/// Works out predictions, reusing its memory.
pub(super) struct Predictor<'a> {
    graph: &'a Graph,
    monitors: Vec<Node>,
    tables: Vec<HopTable>,
    /// The nodes of the corridor that are not yet queued.
    waiting: Vec<bool>,
    /// Each node's place in `arrivals`.
    places: Vec<u32>,
    arrivals: Vec<Arrival>,
    loadings: Vec<Loading>,
    race: Race,
    /// A count of the steps taken so far, by which a search bounds its time.
    pub work: usize,
}

impl<'a> Predictor<'a> {
    pub(super) fn new(graph: &'a Graph, monitors: Vec<Node>, tables: Vec<HopTable>) -> Self {
        Self {
            graph,
            monitors,
            tables,
            waiting: vec![false; graph.node_count()],
            places: vec![UNSETTLED; graph.node_count()],
            arrivals: Vec::new(),
            loadings: Vec::new(),
            race: Race::default(),
            work: 0,
        }
    }

    /// `spread` is the jitter as a share of the hop delay. There is no prediction if the paths are too long.
    pub(super) fn predict(&mut self, source: Node, spread: f64) -> Option<Prediction> {
        let corridor = corridor::mark(self.graph, source, &self.tables, &mut self.waiting, &mut self.work);
        self.arrivals.clear();
        self.loadings.clear();
        self.waiting[source as usize] = false;
        let mut pending = BinaryHeap::from([Reverse((0, source))]);
        while let Some(Reverse((_, node))) = pending.pop().filter(|_| self.loadings.len() < MAX_LOADINGS) {
            // Means are not negative, so they sort as their bits do.
            let mean_bits = self.settle(node, spread.min(MAX_SPREAD)).to_bits();
            for &neighbor in self.graph.neighbors(node).iter().filter(|_| self.graph.is_relay(node)) {
                if std::mem::take(&mut self.waiting[neighbor as usize]) {
                    pending.push(Reverse((mean_bits, neighbor)));
                }
            }
        }
        let prediction = self.at_monitors();
        for node in corridor {
            (self.waiting[node as usize], self.places[node as usize]) = (false, UNSETTLED);
        }
        prediction
    }

    /// Races the node's settled neighbours to it, earliest first, and returns its mean time.
    fn settle(&mut self, node: Node, spread: f64) -> f64 {
        let neighbors = self.graph.neighbors(node);
        let mut senders: smallvec::SmallVec<[&Arrival; 16]> = (neighbors.iter())
            .filter(|&&neighbor| self.graph.is_relay(neighbor))
            .filter_map(|&neighbor| self.arrivals.get(self.places[neighbor as usize] as usize))
            .collect();
        senders.sort_by(|a, b| a.mean.total_cmp(&b.mean));
        self.work += VISIT_WORK * (4 + neighbors.len());
        let place = self.arrivals.len() as u32;
        let mut arrival = Arrival { mean: 0.0, loadings: self.loadings.len()..self.loadings.len() };
        if let Some((first, others)) = senders.split_first() {
            self.race.start(first.mean, &self.loadings[first.loadings.clone()]);
            for other in others {
                self.race.enter(other.mean, &self.loadings[other.loadings.clone()], spread);
                self.work += self.race.paired.len();
            }
            arrival.mean = self.race.mean.max(first.mean);
            self.loadings.extend(&self.race.loadings);
            self.loadings.push((place, self.race.own_variance.sqrt() as f32));
            arrival.loadings.end = self.loadings.len();
            self.work += arrival.loadings.len() / 4;
        }
        drop(senders);
        let mean = arrival.mean;
        self.places[node as usize] = place;
        self.arrivals.push(arrival);
        mean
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
    fn start(&mut self, sent_mean: f64, sent_loadings: &[Loading]) {
        (self.mean, self.own_variance) = (sent_mean + 1.0, 1.0);
        sent_loadings.clone_into(&mut self.loadings);
    }

    fn enter(&mut self, sent_mean: f64, sent_loadings: &[Loading], spread: f64) {
        self.pair_with(sent_loadings);
        let unshared: f32 =
            self.paired.iter().map(|&(_, ours, theirs)| (ours - theirs) * (ours - theirs)).sum();
        let gap_variance = f64::from(unshared) + self.own_variance + 1.0;
        let gap_deviation = spread * gap_variance.sqrt();
        let lead = (sent_mean + 1.0 - self.mean) / gap_deviation;
        if lead > MAX_LEAD_DEVIATIONS {
            return;
        }
        let upset = 0.5 * libm::erfc(lead * FRAC_1_SQRT_2);
        let density = libm::exp(-0.5 * lead * lead) / TAU.sqrt();
        let gain = density - lead * upset;
        // The part of the minimum's variance that is not linear in the two times.
        let kink_variance =
            ((lead * lead + 1.0) * upset - lead * density - gain * gain - upset * upset).max(0.0);
        self.mean -= gap_deviation * gain;
        self.own_variance =
            (1.0 - upset) * (1.0 - upset) * self.own_variance + upset * upset + gap_variance * kink_variance;
        self.loadings.clear();
        for &(noise, ours, theirs) in &self.paired {
            let loading = ours + upset as f32 * (theirs - ours);
            if loading >= MIN_LOADING {
                self.loadings.push((noise, loading));
            } else {
                self.own_variance += f64::from(loading * loading);
            }
        }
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
