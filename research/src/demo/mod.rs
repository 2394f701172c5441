//! A simulated city under attack, run through every stage in one process.

mod scene;

use geocert_operators::enrich::Channel;
use geocert_operators::locate::Locator;
use geocert_pipeline::local::Stages;
use geocert_schemas::{Outcome, Settings, SourceReport, Timestamp};

#[doc(hidden)]
pub use self::scene::Scene;
use crate::city::Plan;

/// The demo's city and stages, in memory.
pub struct Demo {
    scene: Scene,
    stages: Stages,
    locator: Locator,
    now: Timestamp,
}

impl Demo {
    /// A city of this many devices, which runs for most of a year.
    pub fn new(devices: u32, seed: u64) -> Result<Self, Box<dyn std::error::Error + Send + Sync>> {
        let now = Plan::default().start;
        let scene = Scene::new(devices, seed, now)?;
        let locator = Locator::new(scene.mesh.clone(), &scene.settings.locate);
        Ok(Self { stages: Stages::new(&scene.settings), locator, scene, now })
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
            if let Ok(claim) = self.stages.enricher().enrich(report.notification, channel, self.now) {
                self.stages.push(claim);
            }
        }
        let floods = std::iter::from_fn(|| self.scene.next_flood(self.now));
        let sources = floods.filter_map(|seen| Some(self.locator.locate(&seen.first()?.incident, &seen)));
        (self.stages.advance(self.now).collect(), sources.collect())
    }
}
