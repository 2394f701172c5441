//! Puts any amount of input in event order, spilling sorted runs to temporary files.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};
use std::ops::Range;

use geocert_operators::Event;
use geocert_schemas::Timestamp;

use crate::codec;
use crate::order::{content_order, event_order};

/// Open files are limited, so this many runs are merged into one.
const MAX_RUNS: usize = 200;
const FILE_BUFFER_BYTES: usize = 128 * 1024;

/// Records wait in their encoding: it is a third of their size, and is what a run holds.
pub(crate) struct Sorter<E> {
    memory_bytes: usize,
    encoded: Vec<u8>,
    index: Vec<Slot>,
    runs: Vec<File>,
    records: std::marker::PhantomData<E>,
}

struct Slot {
    time: Timestamp,
    /// The first bytes of the device's name, which settle nearly every tie in time.
    device_prefix: u128,
    bytes: Range<usize>,
}

impl<E: Event> Sorter<E> {
    pub(crate) fn new(memory_bytes: usize) -> Self {
        Self {
            memory_bytes,
            encoded: Vec::new(),
            index: Vec::new(),
            runs: Vec::new(),
            records: std::marker::PhantomData,
        }
    }

    pub(crate) fn push(&mut self, record: &E) -> io::Result<()> {
        let start = self.encoded.len();
        codec::append(record, &mut self.encoded);
        let (device, mut prefix) = (record.names().0.as_bytes(), [0; 16]);
        let length = device.len().min(prefix.len());
        prefix[..length].copy_from_slice(&device[..length]);
        self.index.push(Slot {
            time: record.time(),
            device_prefix: u128::from_be_bytes(prefix),
            bytes: start..self.encoded.len(),
        });
        if self.encoded.len() + size_of_val(&*self.index) >= self.memory_bytes {
            self.spill()
        } else {
            Ok(())
        }
    }

    /// Every record, in order.
    pub(crate) fn finish(mut self) -> io::Result<Box<dyn Iterator<Item = io::Result<E>> + Send>> {
        if self.runs.is_empty() {
            self.sort();
            return Ok(Box::new(self.index.into_iter().map(move |slot| decode(&self.encoded[slot.bytes]))));
        }
        self.spill()?;
        Ok(Box::new(Merge::of(self.runs)?))
    }

    fn sort(&mut self) {
        let key = |slot: &Slot| (slot.time, slot.device_prefix);
        self.index.sort_unstable_by_key(key);
        for tied in self.index.chunk_by_mut(|a, b| key(a) == key(b)).filter(|tied| tied.len() > 1) {
            tied.sort_by_cached_key(|slot| decode::<E>(&self.encoded[slot.bytes.clone()]).map(InOrder).ok());
        }
    }

    fn spill(&mut self) -> io::Result<()> {
        self.sort();
        self.runs.push(write_run(self.index.drain(..).map(|slot| Ok(&self.encoded[slot.bytes])))?);
        self.encoded.clear();
        if self.runs.len() == MAX_RUNS {
            let merged = Merge::<E>::of(std::mem::take(&mut self.runs))?.map(|record| {
                let mut bytes = Vec::new();
                codec::append(&record?, &mut bytes);
                Ok(bytes)
            });
            self.runs.push(write_run(merged)?);
        }
        Ok(())
    }
}

fn decode<E: Event>(mut bytes: &[u8]) -> io::Result<E> {
    codec::take(&mut bytes).map_err(io::Error::other)
}

fn write_run(records: impl Iterator<Item = io::Result<impl AsRef<[u8]>>>) -> io::Result<File> {
    let mut run = BufWriter::with_capacity(FILE_BUFFER_BYTES, tempfile::tempfile()?);
    for record in records {
        let record = record?;
        run.write_all(&(record.as_ref().len() as u32).to_le_bytes())?;
        run.write_all(record.as_ref())?;
    }
    let mut file = run.into_inner().map_err(io::IntoInnerError::into_error)?;
    file.rewind()?;
    Ok(file)
}

struct InOrder<E>(E);

impl<E: Event> Ord for InOrder<E> {
    fn cmp(&self, other: &Self) -> Ordering {
        event_order(&self.0, &other.0).then_with(|| content_order(&self.0, &other.0))
    }
}

impl<E: Event> PartialOrd for InOrder<E> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<E: Event> PartialEq for InOrder<E> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<E: Event> Eq for InOrder<E> {}

struct Merge<E> {
    runs: Vec<BufReader<File>>,
    /// Each unfinished run's next record. Boxed, so that the heap moves only pointers.
    heads: BinaryHeap<Reverse<(Box<InOrder<E>>, usize)>>,
    scratch: Vec<u8>,
}

impl<E: Event> Merge<E> {
    fn of(runs: Vec<File>) -> io::Result<Self> {
        let mut runs: Vec<_> =
            runs.into_iter().map(|run| BufReader::with_capacity(FILE_BUFFER_BYTES, run)).collect();
        let (mut heads, mut scratch) = (BinaryHeap::new(), Vec::new());
        for (number, run) in runs.iter_mut().enumerate() {
            heads.extend(
                read_record(run, &mut scratch)?.map(|record| Reverse((Box::new(InOrder(record)), number))),
            );
        }
        Ok(Self { runs, heads, scratch })
    }
}

impl<E: Event> Iterator for Merge<E> {
    type Item = io::Result<E>;

    fn next(&mut self) -> Option<io::Result<E>> {
        let mut head = self.heads.peek_mut()?;
        Some(read_record(&mut self.runs[head.0.1], &mut self.scratch).map(|next| match next {
            Some(next) => std::mem::replace(&mut head.0.0.0, next),
            None => PeekMut::pop(head).0.0.0,
        }))
    }
}

fn read_record<E: Event>(run: &mut BufReader<File>, scratch: &mut Vec<u8>) -> io::Result<Option<E>> {
    if run.fill_buf()?.is_empty() {
        return Ok(None);
    }
    let mut length = [0; 4];
    run.read_exact(&mut length)?;
    scratch.resize(u32::from_le_bytes(length) as usize, 0);
    run.read_exact(scratch)?;
    decode(scratch).map(Some)
}

#[cfg(test)]
mod tests {
    use geocert_operators::Claim;
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn spilling_and_merging_give_the_order_of_a_plain_sort() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let claims: Vec<Claim> = (0..3000)
            .map(|_| Claim {
                time: Timestamp::from_seconds(rng.random_range(0..20)),
                device: format!(
                    "{}{}",
                    "a-long-shared-prefix".repeat(rng.random_range(0..2)),
                    rng.random_range(0..9)
                )
                .into(),
                id: rng.random_range(0..12).to_string().into(),
                nonce: Some(rng.random_range(0..3)),
                ..Claim::default()
            })
            .collect();
        let mut expected = claims.clone();
        expected.sort_by(|a, b| event_order(a, b).then_with(|| content_order(a, b)));
        for memory_bytes in [1_000, 100_000, usize::MAX] {
            let mut sorter = Sorter::new(memory_bytes);
            claims.iter().for_each(|claim| sorter.push(claim).unwrap());
            assert_eq!(sorter.finish().unwrap().map(Result::unwrap).collect::<Vec<Claim>>(), expected);
        }
    }
}
