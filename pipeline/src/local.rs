//! Every stage in one process, without Kafka.

use geocert_operators::classify::{Checked, Classify};
use geocert_operators::enrich::Enricher;
use geocert_operators::verify::Verify;
use geocert_operators::{Claim, Emitted, Neighborhood};
use geocert_schemas::{Outcome, Settings, Timestamp};

pub use crate::files::certify::{FileRun, certify_all};
use crate::order::{Limits, Ordered};

/// The verify and classify stages, for a live stream.
pub struct Stages {
    enricher: Enricher,
    verify: Ordered<Verify>,
    classify: Ordered<Classify>,
    checked: Emitted<Box<Checked>>,
    outcomes: Emitted<Outcome>,
}

impl Stages {
    /// Stages that have seen nothing.
    pub fn new(settings: &Settings) -> Self {
        let limits = Limits::of_process(settings);
        Self {
            enricher: Enricher::new(settings),
            verify: Ordered::new(Verify::new(settings), limits),
            classify: Ordered::new(Classify::new(settings), limits),
            checked: Emitted::default(),
            outcomes: Emitted::default(),
        }
    }

    /// The enricher that makes claims for these stages.
    pub fn enricher(&self) -> &Enricher {
        &self.enricher
    }

    /// Takes a live claim, in any order. It waits for [`Stages::advance`].
    pub fn push(&mut self, mut claim: Claim) {
        self.enricher.address(&mut claim, |addressed| {
            self.verify.push(Box::new(addressed.clone()), &mut self.checked)
        });
    }

    /// Declares that nothing more will come before `watermark`, and gives the outcomes that are due.
    pub fn advance(&mut self, watermark: Timestamp) -> impl Iterator<Item = Outcome> + '_ {
        self.checked.neighborhoods.clear();
        self.verify.advance(watermark, &mut self.checked);
        for checked in self.checked.records.drain(..) {
            self.classify.push(checked, &mut self.outcomes);
        }
        self.classify.advance(self.verify.answered_to(), &mut self.outcomes);
        self.outcomes.records.drain(..)
    }

    /// What devices told of their neighbours in the last [`Stages::advance`], with `locate.learn_graph`.
    #[doc(hidden)]
    pub fn neighborhoods(&mut self) -> impl Iterator<Item = Neighborhood> + '_ {
        self.checked.neighborhoods.drain(..)
    }

    /// How many repeats have been dropped.
    pub fn repeats(&self) -> u64 {
        self.checked.repeats + self.outcomes.repeats
    }
}
