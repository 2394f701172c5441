//! Holds notifications back until the registry is known as it stood when they came.
//!
//! The registry's end is asked for after they were read, so it lies beyond every change that was stored before them.
//! No clock is compared, and one question serves all that a poll brings.

use std::collections::VecDeque;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;
use std::time::Duration;

use geocert_schemas::Timestamp;

use crate::backend::link::{Failure, Incoming, Link, Rebalance};
use crate::registry::live::LiveRegistry;

const MAX_BYTES: usize = 4 << 20;
/// Long enough for a dead broker's partition to get a new leader.
const PATIENCE: Duration = Duration::from_secs(15);
/// With no input the registry is looked at this often, for its requests to forget.
const IDLE_PERIOD_S: f64 = 1.0;

pub(super) struct Inbox {
    registry: Arc<LiveRegistry>,
    /// Each with where its value stands in `values`.
    records: VecDeque<(Incoming<'static>, Range<usize>)>,
    values: Vec<u8>,
    looked: Timestamp,
}

impl Inbox {
    pub(super) fn new(registry: Arc<LiveRegistry>) -> Self {
        Self { registry, records: VecDeque::new(), values: Vec::new(), looked: Timestamp::MIN }
    }

    /// Whether the link's positions are ahead of what has been passed on.
    pub(super) fn has_leftovers(&self) -> bool {
        !self.records.is_empty()
    }

    /// As [`Link::poll`]. What `each` did not take last time comes first, and then nothing is read.
    pub(super) fn poll(
        &mut self,
        link: &mut dyn Link,
        wait: Duration,
        max_bytes: usize,
        each: &mut dyn FnMut(Incoming<'_>) -> ControlFlow<()>,
    ) -> Result<Option<Rebalance>, Failure> {
        let rebalance =
            if self.has_leftovers() { None } else { self.fill(link, wait, max_bytes.min(MAX_BYTES))? };
        while let Some((record, value)) = self.records.pop_front() {
            if each(Incoming { value: &self.values[value], ..record }).is_break() {
                break;
            }
        }
        Ok(rebalance)
    }

    fn fill(
        &mut self,
        link: &mut dyn Link,
        wait: Duration,
        max_bytes: usize,
    ) -> Result<Option<Rebalance>, Failure> {
        let Self { records, values, .. } = self;
        values.clear();
        let rebalance = link.poll(wait, &mut |Incoming { from, offset, value, arrived, stamp }| {
            let place = values.len()..values.len() + value.len();
            values.extend_from_slice(value);
            records.push_back((Incoming { from, offset, value: &[], arrived, stamp }, place));
            let bytes = values.len() + records.len() * size_of::<Incoming<'_>>();
            if bytes < max_bytes { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        let now = link.now();
        if self.has_leftovers() {
            self.registry.catch_up(PATIENCE).map_err(|cause| Failure::Restart(cause.to_string()))?;
            self.looked = now;
        } else if now.seconds_since(self.looked).abs() >= IDLE_PERIOD_S {
            let _nothing_waits_for_it = self.registry.catch_up(Duration::ZERO);
            self.looked = link.now();
        }
        Ok(rebalance)
    }
}
