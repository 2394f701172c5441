//! Locating in a stream, where the graph may be learned as it goes.

use geocert_schemas::graph::Graph;
use geocert_schemas::settings::LocateSettings;
use geocert_schemas::{DeviceKey, Settings, Sighting, SourceReport, SourceStatus};
use serde::{Deserialize, Serialize};

use super::Locator;
use super::experience::Experience;
use super::incident::without_graph;
use super::mesh::Mesh;
use crate::{Neighborhood, versioned};

/// With a larger share of its monitors unknown, the source may well be missing from the graph too.
const MAX_UNKNOWN_SHARE: f64 = 0.1;

/// What has been learned of the network.
#[derive(Debug, Default, Deserialize, Serialize)]
#[serde(remote = "Self")]
pub struct Tracer {
    mesh: Mesh,
    experience: Experience,
    #[serde(skip)]
    locator: Option<Locator>,
    /// Whether `locator` has been held against the mesh since that last changed.
    #[serde(skip)]
    is_current: bool,
}

versioned!(Tracer = 1);

impl Tracer {
    /// Takes a device's word of whom it hears.
    pub fn hear(&mut self, told: Neighborhood, settings: &Settings) {
        self.mesh.add(told);
        self.mesh.prune(settings);
        self.is_current = false;
    }

    /// Takes these devices, whose keys are in order, out of the learned graph.
    pub fn erase(&mut self, keys: &[DeviceKey]) {
        self.mesh.erase(keys);
        (self.locator, self.is_current) = (None, false);
    }

    /// Answers an incident on the `given` graph, which never changes, or else on the learned one. The answer's
    /// `quarantined` says whom the settings put in quarantine; doing so is for the caller.
    pub fn answer(
        &mut self,
        given: Option<&Graph>,
        settings: &Settings,
        incident: &str,
        sightings: &[Sighting],
        teaches: bool,
    ) -> SourceReport {
        self.refresh(given, settings);
        let Some(locator) = &mut self.locator else { return without_graph(incident, sightings) };
        let mut report = if teaches {
            locator.locate_and_learn(incident, sightings)
        } else {
            locator.locate(incident, sightings)
        };
        if teaches {
            self.experience = locator.experience();
        }
        report.quarantined = culprits(&report, &settings.locate);
        report
    }

    fn refresh(&mut self, given: Option<&Graph>, settings: &Settings) {
        if std::mem::replace(&mut self.is_current, true) || (given.is_some() && self.locator.is_some()) {
            return;
        }
        // A locator is slow until it has worked out its distances, so it is kept while the graph stays the same.
        self.locator = given.cloned().or_else(|| self.mesh.graph(settings)).map(|graph| {
            let kept = self.locator.take().filter(|locator| locator.graph.has_shape_of(&graph));
            kept.unwrap_or_else(|| Locator::with_experience(graph, &settings.locate, &self.experience))
        });
    }
}

fn culprits(report: &SourceReport, settings: &LocateSettings) -> Vec<String> {
    let is_sound = settings.quarantine_s > 0.0
        && matches!(report.status, SourceStatus::Located | SourceStatus::Tied)
        && report.unknown_monitors.len() as f64 <= MAX_UNKNOWN_SHARE * f64::from(report.sightings);
    let is_sure = |probability: f64| probability >= settings.quarantine_probability && probability > 0.5;
    let sources = report.sources.iter().zip(&report.source_probabilities);
    sources
        .filter(|&(_, &probability)| is_sound && is_sure(probability))
        .map(|(name, _)| name.clone())
        .collect()
}
