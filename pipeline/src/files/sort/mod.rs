//! Puts any amount of input in event order: a [`Sorter`] makes sorted segments, and [`merge`] reads them.

mod frame;
mod merge;
mod store;

use std::io;
use std::marker::PhantomData;

use geocert_operators::{Event, Pack};
use geocert_schemas::Timestamp;

pub(crate) use self::merge::merge;
pub(crate) use self::store::{Segment, Store};

/// A store keeps this much in memory, so that small inputs need no temporary file.
pub(crate) const STORE_MEMORY_BYTES: usize = 32 << 20;
/// Input in no known order is sorted this much at a time.
pub(crate) const SORT_BYTES: usize = 8 << 20;

/// Sorts records into segments. Each lane's records are kept apart from the others'.
pub(crate) struct Sorter<E> {
    lanes: Vec<Lane>,
    unsorted_bytes: usize,
    max_unsorted_bytes: usize,
    sorted: Vec<u8>,
    records: PhantomData<E>,
}

#[derive(Default)]
struct Lane {
    frames: Vec<u8>,
    /// Each frame's time and start.
    index: Vec<(Timestamp, usize)>,
    segments: Vec<Segment>,
}

impl<E: Event + Pack> Sorter<E> {
    pub(crate) fn new(lanes: usize, max_unsorted_bytes: usize) -> Self {
        Self {
            lanes: (0..lanes).map(|_| Lane::default()).collect(),
            unsorted_bytes: 0,
            max_unsorted_bytes,
            sorted: Vec::new(),
            records: PhantomData,
        }
    }

    pub(crate) fn push(&mut self, lane: usize, record: &E, store: &Store) -> io::Result<()> {
        let Lane { frames, index, .. } = &mut self.lanes[lane];
        let start = frames.len();
        frame::append(record, frames);
        index.push((record.time(), start));
        self.unsorted_bytes += frames.len() - start;
        if self.unsorted_bytes >= self.max_unsorted_bytes { self.seal(store) } else { Ok(()) }
    }

    /// The segments of each lane.
    pub(crate) fn finish(mut self, store: &Store) -> io::Result<impl Iterator<Item = Vec<Segment>> + use<E>> {
        self.seal(store)?;
        let lanes: Vec<_> = self.lanes.into_iter().map(|lane| lane.segments).collect();
        Ok(lanes.into_iter())
    }

    fn seal(&mut self, store: &Store) -> io::Result<()> {
        for Lane { frames, index, segments } in &mut self.lanes {
            let frame = |start: usize| &frames[start..start + frame::length(&frames[start..])];
            index.sort_by_key(|&(time, _)| time);
            for tied in index.chunk_by_mut(|a, b| a.0 == b.0).filter(|tied| tied.len() > 1) {
                tied.sort_by(|a, b| frame::order::<E>(frame(a.1), frame(b.1)));
            }
            self.sorted.clear();
            index.iter().for_each(|&(_, start)| self.sorted.extend_from_slice(frame(start)));
            if let Some(&(first_time, _)) = index.first() {
                segments.push(store.put(first_time, &self.sorted)?);
            }
            // A lane that was busy once does not keep its room for ever.
            frames.shrink_to(4 * frames.len());
            index.shrink_to(4 * index.len());
            frames.clear();
            index.clear();
        }
        self.unsorted_bytes = 0;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use geocert_operators::Claim;
    use geocert_schemas::Reading;
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::order::{content_order, event_order};

    #[test]
    fn each_lanes_records_come_in_the_order_of_a_plain_sort() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        for (seconds, is_nearly_sorted) in [(20, false), (1500, false), (3, true)] {
            let claim = |number: i64| Claim {
                time: Timestamp::from_seconds(
                    rng.random_range(-1..seconds) + if is_nearly_sorted { number / 2 } else { 0 },
                ),
                device: format!(
                    "{}{}",
                    &"a-long-shared-prefix"[..[0, 2, 3, 6, 7, 20][rng.random_range(0..6)]],
                    rng.random_range(0..9)
                )
                .into(),
                id: rng.random_range(0..12).to_string().into(),
                // A few are longer than any read.
                readings: [("note", Reading::Text("x".repeat(usize::from(number % 997 == 0) << 17).into()))]
                    .into_iter()
                    .collect(),
                nonce: Some(rng.random_range(0..3)),
                region: rng.random_range(0..4),
                ..Claim::default()
            };
            let claims: Vec<Claim> = (0..3000).map(claim).collect();
            let lane = |claim: &Claim| claim.region as usize % 2;
            let mut expected = claims.clone();
            expected.sort_by(|a, b| {
                (lane(a).cmp(&lane(b)).then(event_order(a, b)).then(a.region.cmp(&b.region)))
                    .then_with(|| content_order(a, b))
            });
            for (unsorted_bytes, memory_bytes) in [(500, 0), (200_000, 150_000), (usize::MAX, usize::MAX)] {
                let (mut sorter, store) = (Sorter::new(2, unsorted_bytes), Store::new(memory_bytes));
                claims.iter().for_each(|claim| sorter.push(lane(claim), claim, &store).unwrap());
                let mut sorted = Vec::<Claim>::new();
                for segments in sorter.finish(&store).unwrap() {
                    merge(&store, segments, 32, |claims| {
                        sorted.append(claims);
                        io::Result::Ok(())
                    })
                    .unwrap();
                }
                assert!(sorted == expected);
            }
        }
    }
}
