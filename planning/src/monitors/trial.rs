//! Measuring a placement by locating simulated floods.

use std::f64::consts::TAU;

use geocert_operators::locate::{Locator, flood};
use geocert_schemas::graph::{Graph, Node};
use geocert_schemas::settings::{EstimatorName, LocateSettings};
use geocert_schemas::{Sighting, Timestamp};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Accuracy depends only on the jitter's share of the delay, so any delay will do.
const HOP_DELAY_S: f64 = 0.04;
/// No hop is quicker than this share of the mean.
const MIN_HOP_SHARE: f64 = 0.01;

/// A seeded series of floods with Gaussian hop delays.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Trial {
    /// How many floods.
    pub incidents: u32,
    /// A hop's jitter as a share of its delay.
    pub spread: f64,
    /// Decides the sources and the delays.
    pub seed: u64,
}

/// The shares of a trial's floods whose source was...
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Accuracy {
    /// ...named first.
    pub exact: f64,
    /// ...among the first five candidates.
    pub in_top_5: f64,
    /// ...in the 90% set.
    pub in_credible_set: f64,
}

impl Trial {
    /// Each flood's source, and the seconds at which the nodes first hear it. As in the paper, sources
    /// are the relays that are not monitors, if there are any.
    pub fn floods<'a>(
        &self,
        graph: &'a Graph,
        monitors: &[Node],
    ) -> impl Iterator<Item = (Node, Vec<f64>)> + 'a {
        let mut is_monitor = vec![false; graph.node_count()];
        monitors.iter().for_each(|&monitor| is_monitor[monitor as usize] = true);
        let sources: Vec<Node> = graph.relays().filter(|&relay| !is_monitor[relay as usize]).collect();
        let (mut rng, spread) = (ChaCha8Rng::seed_from_u64(self.seed), self.spread);
        (0..self.incidents).map(move |_| {
            let source =
                sources.choose(&mut rng).copied().unwrap_or_else(|| rng.random_range(graph.relays()));
            (
                source,
                flood(graph, source, || HOP_DELAY_S * (1.0 + spread * normal(&mut rng)).max(MIN_HOP_SHARE)),
            )
        })
    }

    /// How well an estimator that is told nothing of the delays does with these monitors.
    pub fn accuracy(&self, graph: &Graph, monitors: &[Node], estimator: EstimatorName) -> Accuracy {
        let mut locator =
            Locator::new(graph.clone(), &LocateSettings { estimator, ..LocateSettings::default() });
        let mut hits = [0_u32; 3];
        for (source, arrivals_s) in self.floods(graph, monitors) {
            let sightings = monitors.iter().filter(|&&monitor| arrivals_s[monitor as usize].is_finite()).map(
                |&monitor| Sighting {
                    incident: String::new(),
                    monitor: graph.name(monitor).to_owned(),
                    time: Timestamp::default().plus_s(arrivals_s[monitor as usize]),
                },
            );
            let report = locator.locate("", &sightings.collect::<Vec<_>>());
            let place = report.candidates.iter().position(|candidate| candidate.node == graph.name(source));
            for (hit, within) in hits.iter_mut().zip([1, 5, report.credible_set.len()]) {
                *hit += u32::from(place.is_some_and(|place| place < within));
            }
        }
        let [exact, in_top_5, in_credible_set] =
            hits.map(|hit| f64::from(hit) / f64::from(self.incidents.max(1)));
        Accuracy { exact, in_top_5, in_credible_set }
    }
}

/// A standard normal draw, by Box and Muller's transform.
fn normal(rng: &mut ChaCha8Rng) -> f64 {
    (-2.0 * (1.0 - rng.random::<f64>()).ln()).sqrt() * (TAU * rng.random::<f64>()).cos()
}
