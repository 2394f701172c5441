//! A simulated city under attack, run through every stage in one process.

mod scene;

use geocert_operators::enrich::Channel;
use geocert_operators::identity::Registry;
use geocert_operators::locate::Tracer;
use geocert_pipeline::local::Stages;
use geocert_schemas::{Outcome, Settings, SourceReport, Timestamp};

#[doc(hidden)]
pub use self::scene::Scene;
use crate::city::Plan;

/// The demo's city and stages, in memory.
pub struct Demo {
    scene: Scene,
    stages: Stages,
    tracer: Tracer,
    registry: Registry,
    now: Timestamp,
}

impl Demo {
    /// A city of this many devices, which runs for most of a year.
    pub fn new(devices: u32, seed: u64) -> Result<Self, Box<dyn std::error::Error + Send + Sync>> {
        let now = Plan::default().start;
        let scene = Scene::new(devices, seed, now)?;
        let (tracer, registry) = Default::default();
        Ok(Self { stages: Stages::new(&scene.settings), tracer, registry, scene, now })
    }

    /// The settings that its stages run under.
    pub fn settings(&self) -> &Settings {
        &self.scene.settings
    }

    /// The time in the city.
    pub fn now(&self) -> Timestamp {
        self.now
    }

    /// Lets this much time pass, and gives what came out.
    pub fn advance(&mut self, seconds: f64) -> (Vec<Outcome>, Vec<SourceReport>) {
        self.now = self.now.plus_s(seconds);
        while let Some(report) = self.scene.next_report(self.now) {
            let channel = if report.is_trusted_input { Channel::Trusted } else { Channel::Raw };
            if let Ok(claim) = self.stages.enricher().enrich_against(
                report.notification,
                channel,
                self.now,
                self.registry.at(self.now),
            ) {
                self.stages.push(claim);
            }
        }
        let (outcomes, mut sources) = (self.stages.advance(self.now).collect(), Vec::new());
        self.stages.neighborhoods().for_each(|told| self.tracer.hear(told, &self.scene.settings));
        while let Some(seen) = self.scene.next_flood(self.now) {
            let (settings, Some(first)) = (&self.scene.settings, seen.first()) else { continue };
            let report = self.tracer.answer(None, settings, &first.incident, &seen, true);
            let until = self.now.plus_s(settings.locate.quarantine_s);
            report.quarantined.iter().for_each(|device| self.registry.quarantine(device, self.now, until));
            sources.push(report);
        }
        (outcomes, sources)
    }
}
