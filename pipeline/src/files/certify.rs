//! Enrich, verify and classify over a finite input.

use std::io;
use std::sync::Arc;
use std::time::Instant;

use geocert_operators::classify::Classify;
use geocert_operators::enrich::{Channel, Enricher};
use geocert_operators::identity::Registry;
use geocert_operators::locate::Mesh;
use geocert_operators::verify::Verify;
use geocert_operators::{Claim, Emitted, Lessons};
use geocert_schemas::{Fault, Notification, Outcome, Settings, Timestamp};

use super::arrival::arrival;
use super::lineup::Lineup;
use super::shards::{Allowance, SHARDS, Shards, Verified, shard_of};
use super::sort::{SORT_BYTES, STORE_MEMORY_BYTES, Sorter, Store, merge};
use crate::order::{Limits, Ordered};
use crate::tally::Tally;

/// A run over a finite input in any order, which counts as trusted.
pub struct FileRun {
    settings: Settings,
    enricher: Enricher,
    sorter: Sorter<Claim>,
    claims: Store,
    started: Timestamp,
    lessons: Lessons,
    allowance: Allowance,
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
            lessons: Lessons::default(),
            allowance: Allowance::WHOLE_MACHINE,
        }
    }

    /// A run that takes one core, and fails with [`io::ErrorKind::TimedOut`] once the deadline has passed.
    pub(crate) fn beside_a_service(settings: &Settings, deadline: Instant) -> Self {
        Self { allowance: Allowance { max_threads: 1, deadline: Some(deadline) }, ..Self::new(settings) }
    }

    /// Takes one notification. The inner error rejects it alone; the outer one is a temporary file's.
    pub fn push(&mut self, notification: Notification) -> io::Result<Result<(), Fault>> {
        self.push_against(notification, &Registry::default())
    }

    /// The same, with the keys, roles and bans of a registry.
    #[doc(hidden)]
    pub fn push_against(
        &mut self,
        notification: Notification,
        registry: &Registry,
    ) -> io::Result<Result<(), Fault>> {
        let arrived = arrival(&notification, self.started);
        self.lessons.name_gateways(&notification);
        let mut stored = Ok(Ok(()));
        match self.enricher.enrich_against(notification, Channel::Trusted, arrived, registry.for_file()) {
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
    pub fn finish<E: From<io::Error>>(self, each: impl FnMut(&Outcome) -> Result<(), E>) -> Result<u64, E> {
        let mut tally = Tally::default();
        self.finish_into(&mut tally, each)?;
        Ok(tally.repeats)
    }

    /// As [`FileRun::finish`], and adds the outcomes, the repeats and what was learned to `tally`.
    pub fn finish_into<E: From<io::Error>>(
        self,
        tally: &mut Tally,
        mut each: impl FnMut(&Outcome) -> Result<(), E>,
    ) -> Result<(), E> {
        let (limits, allowance) = (Limits::of_process(&self.settings), self.allowance);
        let (mut classify, mut out) =
            (Ordered::new(Classify::new(&self.settings), limits), Emitted::default());
        let checked = Store::new(STORE_MEMORY_BYTES);
        let verified = self.verify(&checked)?;
        let mut lineup = Lineup::default();
        let mut give = |outcome: &Outcome| {
            tally.count_outcome(outcome);
            each(outcome)
        };
        merge(&checked, verified.segments, |records| {
            allowance.check_time()?;
            classify.push_in_order(records, &mut out);
            lineup.pass(&mut out.records, classify.held_from(), &mut give)
        })?;
        classify.advance(Timestamp::MAX, &mut out);
        lineup.pass(&mut out.records, None, &mut give)?;
        tally.repeats += verified.repeats + out.repeats;
        [verified.lessons, out.lessons].iter().for_each(|lessons| tally.lessons.add(lessons));
        Ok(())
    }

    /// Ends the input, and gives only what the devices told of their neighbours under `locate.learn_graph`.
    #[doc(hidden)]
    pub fn into_mesh(self) -> io::Result<Mesh> {
        Ok(self.verify(&Store::new(STORE_MEMORY_BYTES))?.mesh)
    }

    fn verify(self, checked: &Store) -> io::Result<Verified> {
        let Self { settings, sorter, claims, mut lessons, allowance, .. } = self;
        let (limits, verify) = (Limits::of_process(&settings), &Arc::new(Verify::new(&settings)));
        let verified =
            Shards { verify, limits, allowance, claims: &claims, checked }.run(sorter.finish(&claims)?)?;
        lessons.add(&verified.lessons);
        Ok(Verified { lessons, ..verified })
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_beside_a_service_gives_up_at_its_deadline() {
        let mut run = FileRun::beside_a_service(&Settings::default(), Instant::now());
        let sent = r#"{"device": "a", "time": "2020-03-01T10:00:00Z", "lat": 42, "lon": 8}"#;
        run.push(serde_json::from_str(sent).unwrap()).unwrap().unwrap();
        assert_eq!(run.finish(|_| io::Result::Ok(())).unwrap_err().kind(), io::ErrorKind::TimedOut);
    }
}
