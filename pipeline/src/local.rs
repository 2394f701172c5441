//! Every stage in one process, without Kafka.

use std::io;

use geocert_operators::classify::{Checked, Classify};
use geocert_operators::enrich::{Channel, Enricher};
use geocert_operators::verify::Verify;
use geocert_operators::{Claim, Emitted};
use geocert_schemas::{Fault, Notification, Outcome, Settings, Timestamp};

use crate::order::{Limits, Ordered};
use crate::sort::Sorter;

/// Input beyond this much, encoded, is sorted through temporary files.
const SORT_MEMORY_BYTES: usize = 128 << 20;
/// One process stands in for a whole stage, so it gets several partitions' memory.
const PARTITIONS_WORTH: usize = 8;
/// Checked claims reach the classify stage in batches of this many.
const BATCH_RECORDS: usize = 512;

/// The verify and classify stages, fed with claims that are already in event order.
pub struct Stages {
    enricher: Enricher,
    verify: Ordered<Verify>,
    classify: Ordered<Classify>,
    checked: Emitted<Checked>,
    outcomes: Emitted<Outcome>,
}

impl Stages {
    /// Stages that have seen nothing.
    pub fn new(settings: &Settings) -> Self {
        let limits = Limits {
            devices: settings.stream.max_devices,
            bytes: (settings.stream.max_waiting_mib << 20) * PARTITIONS_WORTH,
        };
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
    pub fn push(&mut self, claim: Claim) {
        for copy in self.enricher.border_copies(&claim) {
            self.verify.push(copy, &mut self.checked);
        }
        self.verify.push(claim, &mut self.checked);
    }

    /// Declares that nothing more will come before `watermark`, and gives the outcomes that are due.
    pub fn advance(&mut self, watermark: Timestamp) -> impl Iterator<Item = Outcome> + '_ {
        self.verify.advance(watermark, &mut self.checked);
        for checked in self.checked.records.drain(..) {
            self.classify.push(checked, &mut self.outcomes);
        }
        self.classify.advance(self.verify.answered_to(), &mut self.outcomes);
        self.outcomes.records.drain(..)
    }

    /// How many repeats have been dropped.
    pub fn repeats(&self) -> u64 {
        self.checked.repeats + self.outcomes.repeats
    }

    fn push_in_order(&mut self, claim: Claim) {
        for copy in self.enricher.border_copies(&claim) {
            self.verify.push_in_order(copy, &mut self.checked);
        }
        self.verify.push_in_order(claim, &mut self.checked);
    }
}

/// A run over a finite input in any order, which counts as trusted.
pub struct FileRun {
    stages: Stages,
    sorter: Sorter<Claim>,
    started: Timestamp,
}

impl FileRun {
    /// A run that has read nothing.
    pub fn new(settings: &Settings) -> Self {
        Self {
            stages: Stages::new(settings),
            sorter: Sorter::new(SORT_MEMORY_BYTES),
            started: Timestamp::now(),
        }
    }

    /// Takes one notification. The inner error rejects it alone; the outer one is a temporary file's.
    pub fn push(&mut self, notification: Notification) -> io::Result<Result<(), Fault>> {
        let mut arrived = self.started;
        if notification.time > arrived {
            // Standard input may be a live feed, so the clock is read again where it could matter.
            arrived = Timestamp::now();
        }
        match self.stages.enricher.enrich(notification, Channel::Trusted, arrived) {
            Ok(claim) => self.sorter.push(&claim).map(Ok),
            Err(fault) => Ok(Err(fault)),
        }
    }

    /// Ends the input and gives every outcome, in event order. Returns the count of repeats.
    pub fn finish<E: From<io::Error>>(
        self,
        mut each: impl FnMut(Outcome) -> Result<(), E>,
    ) -> Result<u64, E> {
        let Self { mut stages, sorter, .. } = self;
        for (number, claim) in sorter.finish()?.enumerate() {
            let claim = claim?;
            if number % BATCH_RECORDS == 0 {
                stages.advance(claim.time).try_for_each(&mut each)?;
            }
            stages.push_in_order(claim);
        }
        stages.advance(Timestamp::MAX).try_for_each(&mut each)?;
        Ok(stages.repeats())
    }
}

/// The outcomes of notifications that are in memory. Rejected ones and repeats have none.
pub fn certify_all(
    settings: &Settings,
    notifications: impl IntoIterator<Item = Notification>,
) -> io::Result<Vec<Outcome>> {
    let mut run = FileRun::new(settings);
    for notification in notifications {
        let _rejected = run.push(notification)?;
    }
    let mut outcomes = Vec::new();
    run.finish(|outcome| {
        outcomes.push(outcome);
        io::Result::Ok(())
    })?;
    Ok(outcomes)
}
