//! Naming the node at which a flood began, from the times at which monitors first saw it.
//!
//! A cheap screen ranks every node by how well hop counts fit the times, and sets aside clocks that
//! are far out. A full likelihood is then worked out for the nodes that can matter.

mod arrival;
mod clocks;
mod corridor;
mod delay;
mod fit;
mod flood;
mod hop_cache;
mod incident;
mod listed;
mod pendant;
mod pinto;
mod report;
mod screen;
mod search;
#[cfg(test)]
mod tests;

use geocert_schemas::graph::Graph;
use geocert_schemas::settings::{EstimatorName, LocateSettings};
use geocert_schemas::{Sighting, SourceReport};

use self::delay::DelayPrior;
pub use self::flood::flood;
use self::hop_cache::HopCache;
use self::incident::Incident;

/// Locates incidents on one graph.
#[derive(Debug)]
pub struct Locator {
    graph: Graph,
    parts: Vec<u32>,
    hops: HopCache,
    estimator: EstimatorName,
    delay: DelayPrior,
    monitor_weight: f64,
}

impl Locator {
    /// A locator for this graph.
    pub fn new(graph: Graph, settings: &LocateSettings) -> Self {
        Self {
            parts: graph.parts(),
            hops: HopCache::new(&graph),
            graph,
            estimator: settings.estimator,
            delay: DelayPrior::new(settings.hop_delay_ms, settings.jitter_ms),
            monitor_weight: settings.monitor_weight,
        }
    }

    /// Answers one incident.
    ///
    /// The answer depends on the graph, the settings and these sightings alone, in whatever order
    /// they come; `&mut` is for a cache of distances. Of one monitor's sightings the earliest counts.
    pub fn locate(&mut self, incident: &str, sightings: &[Sighting]) -> SourceReport {
        self.graph.with_names_of(sightings.iter().map(|sighting| sighting.monitor.as_str()), |graph| {
            let mut report = SourceReport { incident: incident.to_owned(), ..SourceReport::default() };
            let Some(incident) = Incident::gather(graph, &self.parts, sightings, &mut report) else {
                return report;
            };
            let screened = clocks::screen_without_wild_clocks(graph, &mut self.hops, &incident, &self.delay);
            let anchors = pendant::anchors(graph, &screened.trusted);
            let posterior = match self.estimator {
                EstimatorName::Arrival => {
                    search::posterior(graph, &mut self.hops, &screened, &anchors, &self.delay)
                }
                EstimatorName::Pinto => pinto::posterior(graph, &screened, &anchors, &self.delay),
            };
            let scene = report::Scene { graph, incident: &incident, screened: &screened, anchors: &anchors };
            scene.describe(&posterior, self.monitor_weight, &mut report);
            report
        })
    }
}
