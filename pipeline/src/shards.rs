//! The verify stage of a file run: a batch of claims is taken region by region, on every core.
//!
//! Regions share nothing, so the order among them is free. Staying with one keeps its state in the cache.

use std::io;
use std::sync::{Mutex, PoisonError};

use geocert_operators::classify::Checked;
use geocert_operators::verify::Verify;
use geocert_operators::{Emitted, Operator};
use geocert_schemas::{Settings, Timestamp};

use crate::codec;
use crate::order::{Limits, Ordered};

const SHARDS: usize = 128;
/// A batch has this many encoded bytes for each device that has state, within these bounds.
const BATCH_BYTES_A_DEVICE: usize = 128;
const BATCH_BYTES: [usize; 2] = [4 << 20, 48 << 20];

struct Shard {
    verify: Ordered<Verify>,
    /// Encoded claims, in event order.
    batch: Vec<u8>,
    checked: Emitted<Checked>,
}

pub(crate) struct Shards {
    settings: Settings,
    limits: Limits,
    hold_s: f64,
    shards: Vec<Option<Shard>>,
    batch_bytes: usize,
    devices: usize,
}

impl Shards {
    pub(crate) fn new(settings: &Settings, limits: Limits) -> Self {
        let (hold_s, shards) = (Verify::new(settings).hold_s(), (0..SHARDS).map(|_| None).collect());
        Self { settings: settings.clone(), limits, hold_s, shards, batch_bytes: 0, devices: 0 }
    }

    /// Adds the next encoded claim to the batch.
    pub(crate) fn push(&mut self, region: u64, claim: &[u8]) {
        // Regions are a column and a row, so this keeps those of one city apart.
        let slot = &mut self.shards[((region >> 32) * 11 + region % (1 << 32)) as usize % SHARDS];
        let new = || Shard {
            verify: Ordered::new(Verify::new(&self.settings), self.limits),
            batch: Vec::new(),
            checked: Emitted::default(),
        };
        slot.get_or_insert_with(new).batch.extend_from_slice(claim);
        self.batch_bytes += claim.len();
    }

    pub(crate) fn is_full(&self) -> bool {
        self.batch_bytes >= (self.devices * BATCH_BYTES_A_DEVICE).clamp(BATCH_BYTES[0], BATCH_BYTES[1])
    }

    pub(crate) fn repeats(&self) -> u64 {
        self.shards.iter().flatten().map(|shard| shard.checked.repeats).sum()
    }

    /// Runs the batch, given that no claim before `watermark` is to come. Returns the next stage's watermark.
    pub(crate) fn advance(
        &mut self,
        watermark: Timestamp,
        mut each: impl FnMut(Checked),
    ) -> io::Result<Timestamp> {
        // Each shard may use the room that all of them left, so a limit is passed by one batch at most.
        let bytes: usize = self.shards.iter().flatten().map(|shard| shard.verify.pending_bytes()).sum();
        for Shard { verify, .. } in self.shards.iter_mut().flatten() {
            verify.set_limits(Limits {
                devices: verify.devices() + self.limits.devices.saturating_sub(self.devices),
                bytes: (verify.pending_bytes() + self.limits.bytes).saturating_sub(bytes),
            });
        }
        let busy = self.shards.iter().flatten().filter(|shard| !shard.batch.is_empty()).count();
        let threads = std::thread::available_parallelism().map_or(1, usize::from).min(busy);
        let queue = Mutex::new(self.shards.iter_mut().flatten());
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let work = || std::iter::from_fn(next).try_for_each(|shard| shard.run(watermark));
        std::thread::scope(|scope| {
            let others: Vec<_> = (1..threads).map(|_| scope.spawn(work)).collect();
            let joined = |other: std::thread::ScopedJoinHandle<'_, _>| {
                other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            };
            others.into_iter().map(joined).fold(work(), Result::and)
        })
        .map_err(io::Error::other)?;
        (self.batch_bytes, self.devices) =
            (0, self.shards.iter().flatten().map(|shard| shard.verify.devices()).sum());
        self.shards
            .iter_mut()
            .flatten()
            .for_each(|shard| shard.checked.records.drain(..).for_each(&mut each));
        Ok(watermark.minus_s(self.hold_s))
    }
}

impl Shard {
    fn run(&mut self, watermark: Timestamp) -> Result<(), codec::DecodeError> {
        let mut claims = &self.batch[..];
        while !claims.is_empty() {
            self.verify.push_in_order(codec::take(&mut claims)?, &mut self.checked);
        }
        self.verify.advance(watermark, &mut self.checked);
        // A shard that was busy once does not keep its room for ever.
        let used_bytes = self.batch.len();
        self.batch.clear();
        self.batch.shrink_to(2 * used_bytes);
        Ok(())
    }
}
