//! Enrich, verify and classify over a finite input.

use std::io;
use std::sync::Arc;
use std::time::Instant;

use geocert_operators::classify::Classify;
use geocert_operators::enrich::Enricher;
use geocert_operators::identity::Registry;
use geocert_operators::locate::Mesh;
use geocert_operators::verify::Verify;
use geocert_operators::{Emitted, Lessons};
use geocert_schemas::input::{Options, Skimmers};
use geocert_schemas::{Fault, Notification, Outcome, Settings, Timestamp};

use super::intake::{Crew, Intake, MAX_SKIMMERS, Pile};
use super::lineup::Lineup;
use super::relay::{Give, relay};
use super::shards::{Allowance, SHARDS, Shards, Verified};
use super::sort::{STORE_MEMORY_BYTES, Segment, Store, merge};
use crate::order::{Limits, Ordered};
use crate::tally::Tally;

/// A batch between two threads: large enough to be worth waking one, and small enough to stay in the cache.
const RELAYED_RECORDS: usize = 512;

/// Takes one notification, as [`FileRun::push`] does.
type Push<'a> = &'a mut dyn FnMut(Notification) -> io::Result<Result<(), Fault>>;

/// A run over a finite input in any order, which counts as trusted.
pub struct FileRun {
    settings: Settings,
    intake: Intake,
    /// The caller's, and then those of other threads.
    piles: Vec<Pile>,
    allowance: Allowance,
}

impl FileRun {
    /// A run that has read nothing.
    pub fn new(settings: &Settings) -> Self {
        Self {
            settings: settings.clone(),
            intake: Intake {
                enricher: Enricher::new(settings),
                claims: Store::new(STORE_MEMORY_BYTES),
                started: Timestamp::now(),
            },
            piles: vec![Pile::default()],
            allowance: Allowance::whole_machine(),
        }
    }

    /// A run that takes one core, and fails with [`io::ErrorKind::TimedOut`] once the deadline has passed.
    pub(crate) fn beside_a_service(settings: &Settings, deadline: Instant) -> Self {
        Self { allowance: Allowance { threads: 1, deadline: Some(deadline) }, ..Self::new(settings) }
    }

    /// Takes one notification. The inner error rejects it alone; the outer one is a temporary file's.
    pub fn push(&mut self, notification: Notification) -> io::Result<Result<(), Fault>> {
        self.push_against(notification, &Registry::default())
    }

    /// The same, with the keys, roles and bans of a registry.
    pub(crate) fn push_against(
        &mut self,
        notification: Notification,
        registry: &Registry,
    ) -> io::Result<Result<(), Fault>> {
        self.intake.take(notification, registry, &mut self.piles[0])
    }

    /// Lends `read` the means to take notifications against a registry: one at a time, and by the block on other threads.
    #[doc(hidden)]
    pub fn take_input<T>(
        &mut self,
        options: &Options,
        registry: &Registry,
        read: impl FnOnce(Push<'_>, &mut dyn Skimmers) -> T,
    ) -> io::Result<T> {
        self.piles.resize_with(1 + self.allowance.threads.min(MAX_SKIMMERS), Pile::default);
        let (intake, (own, others)) = (&self.intake, self.piles.split_at_mut(1));
        std::thread::scope(|scope| {
            let mut crew = Crew::new(scope, (intake, options, registry), others);
            let result =
                read(&mut |notification| intake.take(notification, registry, &mut own[0]), &mut crew);
            crew.dismiss().map(|()| result)
        })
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
        let stage = Ordered::new(Classify::new(&self.settings), Limits::of_process(&self.settings));
        let (allowance, checked) = (self.allowance, Store::new(STORE_MEMORY_BYTES));
        let Verified { segments, repeats, lessons, .. } = self.verify(&checked)?;
        let out = relay(
            allowance,
            |give| classify(stage, (&checked, segments), allowance, give),
            |outcomes| {
                outcomes.iter().try_for_each(|outcome| {
                    tally.count_outcome(outcome);
                    each(outcome)
                })
            },
        )?;
        tally.repeats += repeats + out.repeats;
        [lessons, out.lessons].iter().for_each(|lessons| tally.lessons.add(lessons));
        Ok(())
    }

    /// Ends the input, and gives only what the devices told of their neighbours under `locate.learn_graph`.
    #[doc(hidden)]
    pub fn into_mesh(self) -> io::Result<Mesh> {
        Ok(self.verify(&Store::new(STORE_MEMORY_BYTES))?.mesh)
    }

    fn verify(self, checked: &Store) -> io::Result<Verified> {
        let Self { settings, intake: Intake { claims, .. }, piles, allowance } = self;
        let (mut shards, mut lessons) = ([const { Vec::new() }; SHARDS], Lessons::default());
        for pile in piles {
            shards.iter_mut().zip(pile.sorter.finish(&claims)?).for_each(|(all, own)| all.extend(own));
            lessons.add(&pile.lessons);
        }
        let (limits, verify) = (Limits::of_process(&settings), &Arc::new(Verify::new(&settings)));
        let verified = Shards { verify, limits, allowance, claims: &claims, checked }.run(shards)?;
        lessons.add(&verified.lessons);
        Ok(Verified { lessons, ..verified })
    }
}

/// Gives the outcomes of the checked claims in event order, and returns the rest of what the stage emitted.
fn classify(
    mut stage: Ordered<Classify>,
    (checked, segments): (&Store, Vec<Segment>),
    allowance: Allowance,
    give: Give<'_, Outcome>,
) -> io::Result<Emitted<Outcome>> {
    let (mut lineup, mut out) = (Lineup::default(), Emitted::default());
    relay(
        allowance,
        |give| merge(checked, segments, RELAYED_RECORDS, give),
        |records| {
            allowance.check_time()?;
            stage.push_in_order(records, &mut out);
            lineup.sort(&mut out.records, stage.held_from());
            give(&mut out.records)
        },
    )?;
    stage.advance(Timestamp::MAX, &mut out);
    lineup.sort(&mut out.records, None);
    give(&mut out.records).map(|()| out)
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
