//! The enrich stage of a file run, on as many threads as the input allows.

use std::io;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{Scope, ScopedJoinHandle};

use geocert_operators::enrich::{Channel, Enricher};
use geocert_operators::identity::Registry;
use geocert_operators::{Claim, Lessons};
use geocert_schemas::input::{Block, Options, Skimmers};
use geocert_schemas::{Fault, Notification, Timestamp};

use super::arrival::arrival;
use super::shards::{SHARDS, shard_of};
use super::sort::{SORT_BYTES, Sorter, Store};

/// One thread cuts the blocks, and it cannot keep more than these busy.
pub(super) const MAX_SKIMMERS: usize = 8;
const BLOCKS_A_SKIMMER: usize = 3;

/// What the threads share.
pub(super) struct Intake {
    pub(super) enricher: Enricher,
    pub(super) claims: Store,
    pub(super) started: Timestamp,
}

/// What one thread has taken.
pub(super) struct Pile {
    pub(super) sorter: Sorter<Claim>,
    pub(super) lessons: Lessons,
}

impl Default for Pile {
    fn default() -> Self {
        Self { sorter: Sorter::new(SHARDS, SORT_BYTES), lessons: Lessons::default() }
    }
}

impl Intake {
    /// The inner error rejects the notification alone; the outer one is a temporary file's.
    pub(super) fn take(
        &self,
        notification: Notification,
        registry: &Registry,
        pile: &mut Pile,
    ) -> io::Result<Result<(), Fault>> {
        let arrived = arrival(&notification, self.started);
        pile.lessons.name_gateways(&notification);
        let mut stored = Ok(Ok(()));
        match self.enricher.enrich_against(notification, Channel::Trusted, arrived, registry.for_file()) {
            Ok(ref mut claim) => self.enricher.address(claim, |addressed| {
                if let Err(cause) = pile.sorter.push(shard_of(addressed.region), addressed, &self.claims) {
                    stored = Err(cause);
                }
            }),
            Err(fault) => stored = Ok(Err(fault)),
        }
        stored
    }
}

/// Threads that take blocks in turn. Each starts with its first block, so a small file starts none.
pub(super) struct Crew<'scope, 'env> {
    scope: &'scope Scope<'scope, 'env>,
    job: (&'env Intake, &'env Options, &'env Registry),
    idle: std::slice::IterMut<'env, Pile>,
    working: Vec<Skimmer<'scope>>,
    size: usize,
    given: usize,
    taken_back: usize,
}

struct Skimmer<'scope> {
    blocks: Sender<Block>,
    skimmed: Receiver<Block>,
    thread: ScopedJoinHandle<'scope, io::Result<()>>,
}

impl<'scope, 'env> Crew<'scope, 'env> {
    /// It has a thread for each pile.
    pub(super) fn new(
        scope: &'scope Scope<'scope, 'env>,
        job: (&'env Intake, &'env Options, &'env Registry),
        piles: &'env mut [Pile],
    ) -> Self {
        let (size, idle) = (piles.len(), piles.iter_mut());
        Self { scope, job, idle, working: Vec::new(), size, given: 0, taken_back: 0 }
    }

    fn start(&mut self, pile: &'env mut Pile) {
        let (intake, options, registry) = self.job;
        let ((blocks, given), (done, skimmed)) = (channel::<Block>(), channel());
        let thread = self.scope.spawn(move || {
            // After a failure it leaves all to the reader, which is then likely to meet the same and stop.
            let mut stored = Ok(());
            for mut block in given {
                block.skim(options, |notification| {
                    stored.is_ok()
                        && (intake.take(notification, registry, pile).map(|taken| taken.is_ok()))
                            .map_err(|cause| stored = Err(cause))
                            .unwrap_or(false)
                });
                let _reader_has_stopped = done.send(block);
            }
            stored
        });
        self.working.push(Skimmer { blocks, skimmed, thread });
    }

    /// Fails if any could not store what it took.
    pub(super) fn dismiss(self) -> io::Result<()> {
        self.working.into_iter().try_for_each(|Skimmer { blocks, thread, .. }| {
            drop(blocks);
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }
}

impl Skimmers for Crew<'_, '_> {
    fn give(&mut self, block: Block) {
        self.idle.next().into_iter().for_each(|pile| self.start(pile));
        let _dismissing_shows_its_panic = self.working[self.given % self.size].blocks.send(block);
        self.given += 1;
    }

    fn are_busy(&self) -> bool {
        self.given - self.taken_back >= BLOCKS_A_SKIMMER * self.size
    }

    fn take_back(&mut self) -> Option<Block> {
        (self.taken_back < self.given).then_some(())?;
        self.taken_back += 1;
        self.working[(self.taken_back - 1) % self.size].skimmed.recv().ok()
    }
}
