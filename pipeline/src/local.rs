//! Every stage in one process, without Kafka.

use std::io;
use std::sync::Arc;

use geocert_operators::classify::{Checked, Classify};
use geocert_operators::enrich::{Channel, Enricher};
use geocert_operators::verify::Verify;
use geocert_operators::{Claim, Emitted};
use geocert_schemas::{Fault, Notification, Outcome, Settings, Timestamp};

use crate::order::{Limits, Ordered};
use crate::shards::{SHARDS, Shards, shard_of};
use crate::sort::{SORT_BYTES, STORE_MEMORY_BYTES, Sorter, Store, merge};

/// One process stands in for a whole stage, so it gets several partitions' memory.
const PARTITIONS_WORTH: usize = 8;

fn limits(settings: &Settings) -> Limits {
    Limits {
        devices: settings.stream.max_devices,
        bytes: (settings.stream.max_waiting_mib << 20) * PARTITIONS_WORTH,
    }
}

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
        let limits = limits(settings);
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
}

/// A run over a finite input in any order, which counts as trusted.
pub struct FileRun {
    settings: Settings,
    enricher: Enricher,
    sorter: Sorter<Claim>,
    claims: Store,
    started: Timestamp,
}

impl FileRun {
    /// A run that has read nothing.
    pub fn new(settings: &Settings) -> Self {
        Self {
            settings: settings.clone(),
            enricher: Enricher::new(settings),
            sorter: Sorter::new(SHARDS, SORT_BYTES),
            claims: Store::new(STORE_MEMORY_BYTES),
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
        let mut stored = Ok(Ok(()));
        match self.enricher.enrich(notification, Channel::Trusted, arrived) {
            Ok(ref mut claim) => self.enricher.address(claim, |addressed| {
                if let Err(cause) = self.sorter.push(shard_of(addressed.region), addressed, &self.claims) {
                    stored = Err(cause);
                }
            }),
            Err(fault) => stored = Ok(Err(fault)),
        }
        stored
    }

    /// Ends the input and gives every outcome, in event order. Returns the count of repeats.
    pub fn finish<E: From<io::Error>>(
        self,
        mut each: impl FnMut(&Outcome) -> Result<(), E>,
    ) -> Result<u64, E> {
        let Self { settings, sorter, claims, .. } = self;
        let (limits, checked) = (limits(&settings), Store::new(STORE_MEMORY_BYTES));
        let verify = &Arc::new(Verify::new(&settings));
        let verified =
            Shards { verify, limits, claims: &claims, checked: &checked }.run(sorter.finish(&claims)?)?;
        drop(claims);

        let (mut classify, mut out) = (Ordered::new(Classify::new(&settings), limits), Emitted::default());
        merge(&checked, verified.segments, |records| {
            classify.push_in_order(records, &mut out);
            out.records.iter().try_for_each(&mut each)?;
            out.records.clear();
            Ok::<(), E>(())
        })?;
        Ok(verified.repeats + out.repeats)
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
        outcomes.push(outcome.clone());
        io::Result::Ok(())
    })?;
    Ok(outcomes)
}
