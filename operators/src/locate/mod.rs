//! Naming the nodes at which a flood began, from the times at which monitors first saw it.
//!
//! A cheap screen ranks every node by how well hop counts fit the times, and sets aside clocks that
//! are far out. A full likelihood is then worked out for the nodes that can matter. Where the times call for
//! several sources, that is done for each with the monitors that it reached first.

mod answer;
mod arrival;
mod clocks;
mod corridor;
mod delay;
mod distances;
mod experience;
mod fit;
mod flood;
mod incident;
mod listed;
mod mesh;
mod misfit;
mod paces;
mod pendant;
mod pinto;
mod report;
mod rough;
mod screen;
mod search;
mod several;
#[cfg(test)]
mod tests;
mod tracer;

use geocert_schemas::graph::Graph;
use geocert_schemas::settings::{EstimatorName, LocateSettings};
use geocert_schemas::{Sighting, SourceReport};

use self::answer::Inquiry;
use self::delay::DelayPrior;
use self::distances::{Distances, Network};
use self::experience::{Experience, Learned, Lesson};
pub use self::flood::flood;
use self::incident::Incident;
#[doc(hidden)]
pub use self::mesh::Mesh;
use self::misfit::Misfit;
use self::paces::Paces;
#[doc(hidden)]
pub use self::tracer::Tracer;

/// Locates incidents on one graph.
#[derive(Debug)]
pub struct Locator {
    graph: Graph,
    parts: Vec<u32>,
    given: Paces,
    learned: Learned,
    /// Unless the given ones are used.
    paces: Option<Paces>,
    distances: Distances,
    estimator: EstimatorName,
    delay: DelayPrior,
    monitor_weight: f64,
}

impl Locator {
    /// A locator for this graph.
    pub fn new(graph: Graph, settings: &LocateSettings) -> Self {
        Self::with_experience(graph, settings, &Experience::default())
    }

    /// The same, which carries on from what another has learned.
    fn with_experience(graph: Graph, settings: &LocateSettings, experience: &Experience) -> Self {
        let given = Paces::given(&graph, settings.hop_delay_ms);
        let learned = Learned::from_experience(experience, &graph, &given);
        Self {
            parts: graph.parts(),
            paces: learned.paces(&graph, &given).filter(|_| settings.estimator == EstimatorName::Arrival),
            given,
            learned,
            distances: Distances::default(),
            graph,
            estimator: settings.estimator,
            delay: DelayPrior::new(settings.hop_delay_ms, settings.jitter_ms),
            monitor_weight: settings.monitor_weight,
        }
    }

    fn experience(&self) -> Experience {
        self.learned.experience(&self.graph, &self.given)
    }

    /// Answers one incident, and learns nothing from it.
    ///
    /// The answer depends on the graph, the settings, what has been learned and these sightings alone, in whatever
    /// order they come. Of one monitor's sightings the earliest counts.
    pub fn locate(&mut self, incident: &str, sightings: &[Sighting]) -> SourceReport {
        self.answer(incident, sightings).0
    }

    /// The same, and learns from it how slow the links are. That bears on later answers.
    pub fn locate_and_learn(&mut self, incident: &str, sightings: &[Sighting]) -> SourceReport {
        let (report, lesson) = self.answer(incident, sightings);
        let network = Network::new(&self.graph, self.paces.as_ref().unwrap_or(&self.given), &self.distances);
        if lesson.is_some_and(|lesson| self.learned.learn(&network, &self.given, &lesson)) {
            (self.paces, self.distances) =
                (self.learned.paces(&self.graph, &self.given), Distances::default());
        }
        report
    }

    fn answer(&mut self, incident: &str, sightings: &[Sighting]) -> (SourceReport, Option<Lesson>) {
        self.graph.with_names_of(sightings.iter().map(|sighting| sighting.monitor.as_str()), |graph| {
            let mut report = SourceReport { incident: incident.to_owned(), ..SourceReport::default() };
            let inquiry = Inquiry {
                network: &Network::new(graph, self.paces.as_ref().unwrap_or(&self.given), &self.distances),
                estimator: self.estimator,
                prior: &self.delay,
                misfit: Misfit { has_learned_paces: self.paces.is_some() },
                monitor_weight: self.monitor_weight,
            };
            let incident = Incident::gather(graph, &self.parts, sightings, &mut report);
            let lesson = incident.and_then(|incident| inquiry.answer(&incident, &mut report));
            (report, lesson)
        })
    }
}
