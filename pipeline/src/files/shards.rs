//! The verify stage of a file run: the regions are taken one after another, on every core.
//!
//! Regions share nothing, so the order among them is free. Staying with one from its first claim to its
//! last keeps its state in the cache, and no other region's in memory.

use std::io;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use geocert_operators::classify::Checked;
use geocert_operators::locate::Mesh;
use geocert_operators::verify::Verify;
use geocert_operators::{Emitted, Lessons};
use geocert_schemas::Timestamp;

use super::sort::{Segment, Sorter, Store, merge};
use crate::order::{Limits, Ordered, WARMED_TURNS};

const SHARDS_A_SIDE: u64 = 16;
pub(crate) const SHARDS: usize = SHARDS_A_SIDE.pow(2) as usize;
/// Checked claims come almost in order, so short segments lose nothing.
const SEGMENT_BYTES: usize = 128 << 10;

/// Regions are a column and a row, so this keeps those of one city apart.
pub(crate) fn shard_of(region: u64) -> usize {
    ((region >> 32) % SHARDS_A_SIDE * SHARDS_A_SIDE + region % SHARDS_A_SIDE) as usize
}

/// What a run may take.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    pub(crate) threads: usize,
    pub(crate) deadline: Option<Instant>,
}

impl Allowance {
    pub(crate) fn whole_machine() -> Self {
        Self { threads: std::thread::available_parallelism().map_or(1, usize::from), deadline: None }
    }

    pub(crate) fn check_time(self) -> io::Result<()> {
        let is_over = self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        if is_over { Err(io::ErrorKind::TimedOut.into()) } else { Ok(()) }
    }
}

/// What came of some shards.
#[derive(Default)]
pub(crate) struct Verified {
    /// Of checked claims.
    pub(crate) segments: Vec<Segment>,
    pub(crate) repeats: u64,
    pub(crate) lessons: Lessons,
    pub(crate) mesh: Mesh,
}

impl Verified {
    fn and(mut self, other: Self) -> Self {
        self.segments.extend(other.segments);
        self.lessons.add(&other.lessons);
        self.mesh.join(other.mesh);
        Self { repeats: self.repeats + other.repeats, ..self }
    }
}

pub(crate) struct Shards<'a> {
    pub(crate) verify: &'a Arc<Verify>,
    /// For each shard.
    pub(crate) limits: Limits,
    pub(crate) allowance: Allowance,
    pub(crate) claims: &'a Store,
    pub(crate) checked: &'a Store,
}

impl Shards<'_> {
    pub(crate) fn run(&self, shards: [Vec<Segment>; SHARDS]) -> io::Result<Verified> {
        let mut shards: Vec<_> = shards.into_iter().filter(|segments| !segments.is_empty()).collect();
        // The largest are taken first, so that the threads end together.
        shards.sort_by_cached_key(|segments| segments.iter().map(Segment::bytes).sum::<u64>());
        let threads = self.allowance.threads.min(shards.len());
        let queue = Mutex::new(shards);
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let work = || {
            std::iter::from_fn(next)
                .try_fold(Verified::default(), |all, shard| Ok(all.and(self.run_one(shard)?)))
        };
        std::thread::scope(|scope| {
            let others: Vec<_> = (1..threads).map(|_| scope.spawn(work)).collect();
            others.into_iter().fold(work(), |all: io::Result<Verified>, other| {
                let other = other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                Ok(all?.and(other?))
            })
        })
    }

    fn run_one(&self, claims: Vec<Segment>) -> io::Result<Verified> {
        let (mut verify, mut out) =
            (Ordered::sharing(Arc::clone(self.verify), self.limits), Emitted::default());
        let (mut sorter, mut mesh) = (Sorter::<Checked>::new(1, SEGMENT_BYTES), Mesh::default());
        let mut keep = |out: &mut Emitted<Box<Checked>>| {
            out.neighborhoods.drain(..).for_each(|told| mesh.add(told));
            out.records.drain(..).try_for_each(|checked| sorter.push(0, &checked, self.checked))
        };
        merge(self.claims, claims, WARMED_TURNS, |claims| {
            self.allowance.check_time()?;
            verify.push_in_order(claims, &mut out);
            keep(&mut out)
        })?;
        verify.advance(Timestamp::MAX, &mut out);
        keep(&mut out)?;
        let segments = sorter.finish(self.checked)?.flatten().collect();
        Ok(Verified { segments, repeats: out.repeats, lessons: out.lessons, mesh })
    }
}
