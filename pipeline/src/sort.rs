//! Puts any amount of input in event order, spilling sorted runs to temporary files.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};
use std::marker::PhantomData;
use std::ops::Range;

use geocert_operators::Event;
use geocert_schemas::Timestamp;

use crate::codec;
use crate::order::{content_order, event_order};

/// Input beyond this much, encoded, is sorted through temporary files.
pub(crate) const SORT_MEMORY_BYTES: usize = 64 << 20;
/// Open files are limited, so this many runs are merged into one.
const MAX_RUNS: usize = 400;
const FILE_BUFFER_BYTES: usize = 64 * 1024;
const HEADER_BYTES: usize = 28;

/// What the sort knows of a record without decoding it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Header {
    pub(crate) time: Timestamp,
    /// The first bytes of the device's name, which settle nearly every tie in time.
    device_prefix: u64,
    pub(crate) key: u64,
}

impl Header {
    /// A claim and its border copies differ in their keys, so they need not be decoded to be ordered.
    fn rank(&self) -> (Timestamp, u64, u64) {
        (self.time, self.device_prefix, self.key)
    }
}

/// Records wait in their encoding: it is a third of their size, and is what a run holds.
pub(crate) struct Sorter<E> {
    memory_bytes: usize,
    encoded: Vec<u8>,
    index: Vec<(Header, Range<u32>)>,
    runs: Vec<Run>,
    records: PhantomData<E>,
}

impl<E: Event> Sorter<E> {
    pub(crate) fn new(memory_bytes: usize) -> Self {
        Self { memory_bytes, encoded: Vec::new(), index: Vec::new(), runs: Vec::new(), records: PhantomData }
    }

    pub(crate) fn push(&mut self, record: &E) -> io::Result<()> {
        let start = self.encoded.len() as u32;
        codec::append(record, &mut self.encoded);
        let prefix = record.names().0.bytes().take(8).zip((0..8).rev());
        let device_prefix = prefix.fold(0, |prefix, (byte, place)| prefix | u64::from(byte) << (8 * place));
        self.index.push((
            Header { time: record.time(), device_prefix, key: record.key() },
            start..self.encoded.len() as u32,
        ));
        if self.encoded.len() + size_of_val(&*self.index) >= self.memory_bytes {
            self.spill(false)
        } else {
            Ok(())
        }
    }

    /// Gives every record, still encoded, in time order and each key's in event order.
    pub(crate) fn finish<F: From<io::Error>>(
        mut self,
        mut each: impl FnMut(Header, &[u8]) -> Result<(), F>,
    ) -> Result<(), F> {
        if self.runs.is_empty() {
            self.sort();
            return self
                .index
                .iter()
                .try_for_each(|(header, bytes)| each(*header, slice(&self.encoded, bytes)));
        }
        self.spill(true)?;
        drop((self.encoded, self.index));
        merge::<E, F>(self.runs, each)
    }

    fn sort(&mut self) {
        self.index.sort_unstable_by_key(|(header, _)| header.rank());
        for tied in self.index.chunk_by_mut(|a, b| a.0.rank() == b.0.rank()).filter(|tied| tied.len() > 1) {
            tied.sort_by_cached_key(|(_, bytes)| decode::<E>(slice(&self.encoded, bytes)).map(InOrder).ok());
        }
    }

    /// Keeps the latest few back, so that nearly ordered input makes one long run.
    fn spill(&mut self, is_last: bool) -> io::Result<()> {
        self.sort();
        let kept_from = self
            .index
            .get(self.index.len() - self.index.len() / 32)
            .filter(|_| !is_last)
            .map(|(header, _)| header.rank());
        let end =
            match self.index.partition_point(|(header, _)| kept_from.is_none_or(|rank| header.rank() < rank))
            {
                end if end > self.index.len() / 2 => end,
                _ => self.index.len(),
            };
        let Some((first, _)) = self.index.first() else { return Ok(()) };
        let mut run = self.runs.pop_if(|run| run.last.rank() < first.rank()).map_or_else(Run::new, Ok)?;
        self.index
            .drain(..end)
            .try_for_each(|(header, bytes)| run.write(header, slice(&self.encoded, &bytes)))?;
        self.runs.push(run);

        let mut kept = Vec::new();
        for (_, bytes) in &mut self.index {
            let start = kept.len() as u32;
            kept.extend_from_slice(slice(&self.encoded, bytes));
            *bytes = start..kept.len() as u32;
        }
        self.encoded.clear();
        self.encoded.append(&mut kept);
        if self.runs.len() == MAX_RUNS {
            let mut merged = Run::new()?;
            merge::<E, _>(std::mem::take(&mut self.runs), |header, bytes| merged.write(header, bytes))?;
            self.runs.push(merged);
        }
        Ok(())
    }
}

fn slice<'a>(encoded: &'a [u8], bytes: &Range<u32>) -> &'a [u8] {
    &encoded[bytes.start as usize..bytes.end as usize]
}

pub(crate) fn decode<E: Event>(mut bytes: &[u8]) -> io::Result<E> {
    codec::take(&mut bytes).map_err(io::Error::other)
}

struct Run {
    file: BufWriter<File>,
    last: Header,
}

impl Run {
    fn new() -> io::Result<Self> {
        Ok(Self {
            file: BufWriter::with_capacity(FILE_BUFFER_BYTES, tempfile::tempfile()?),
            last: Header::default(),
        })
    }

    fn write(&mut self, header: Header, record: &[u8]) -> io::Result<()> {
        self.last = header;
        for word in [header.time.micros().cast_unsigned(), header.device_prefix, header.key] {
            self.file.write_all(&word.to_le_bytes())?;
        }
        self.file.write_all(&(record.len() as u32).to_le_bytes())?;
        self.file.write_all(record)
    }
}

/// A run, at its next record.
struct Head<E> {
    file: BufReader<File>,
    header: Header,
    record: Vec<u8>,
    records: PhantomData<E>,
}

impl<E> Head<E> {
    fn step(&mut self) -> io::Result<bool> {
        if self.file.fill_buf()?.is_empty() {
            return Ok(false);
        }
        let mut bytes = [0; HEADER_BYTES];
        self.file.read_exact(&mut bytes)?;
        let [time, device_prefix, key] = [0, 1, 2].map(|word| u64::from_le_bytes(bytes.as_chunks().0[word]));
        self.header = Header { time: Timestamp::from_micros(time.cast_signed()), device_prefix, key };
        self.record.resize(u32::from_le_bytes(bytes.as_chunks().0[6]) as usize, 0);
        self.file.read_exact(&mut self.record).map(|()| true)
    }
}

fn merge<E: Event, F: From<io::Error>>(
    runs: Vec<Run>,
    mut each: impl FnMut(Header, &[u8]) -> Result<(), F>,
) -> Result<(), F> {
    let mut heads = BinaryHeap::new();
    for run in runs {
        let mut file = run.file.into_inner().map_err(io::IntoInnerError::into_error)?;
        file.rewind()?;
        let file = BufReader::with_capacity(FILE_BUFFER_BYTES, file);
        let mut head =
            Head::<E> { file, header: Header::default(), record: Vec::new(), records: PhantomData };
        if head.step()? {
            heads.push(head);
        }
    }
    while let Some(mut head) = heads.peek_mut() {
        each(head.header, &head.record)?;
        if !head.step()? {
            PeekMut::pop(head);
        }
    }
    Ok(())
}

struct InOrder<E>(E);

/// Makes a type's order that of one comparison.
macro_rules! ordered_by {
    ($type:ident, |$a:ident, $b:ident| $compare:expr) => {
        impl<E: Event> Ord for $type<E> {
            fn cmp(&self, other: &Self) -> Ordering {
                let ($a, $b) = (self, other);
                $compare
            }
        }

        impl<E: Event> PartialOrd for $type<E> {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }

        impl<E: Event> PartialEq for $type<E> {
            fn eq(&self, other: &Self) -> bool {
                self.cmp(other).is_eq()
            }
        }

        impl<E: Event> Eq for $type<E> {}
    };
}

ordered_by!(InOrder, |a, b| event_order(&a.0, &b.0).then_with(|| content_order(&a.0, &b.0)));
// The heap gives its greatest first.
ordered_by!(Head, |a, b| b.header.rank().cmp(&a.header.rank()).then_with(|| {
    let decoded = |head: &Head<E>| decode::<E>(&head.record).map(InOrder).ok();
    decoded(b).cmp(&decoded(a))
}));

#[cfg(test)]
mod tests {
    use geocert_operators::Claim;
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn each_keys_records_come_in_the_order_of_a_plain_sort() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        for (seconds, is_nearly_sorted) in [(20, false), (1500, false), (3, true)] {
            let claim = |number: i64| Claim {
                time: Timestamp::from_seconds(
                    rng.random_range(0..seconds) + if is_nearly_sorted { number / 2 } else { 0 },
                ),
                device: format!(
                    "{}{}",
                    "a-long-shared-prefix".repeat(rng.random_range(0..2)),
                    rng.random_range(0..9)
                )
                .into(),
                id: rng.random_range(0..12).to_string().into(),
                nonce: Some(rng.random_range(0..3)),
                region: rng.random_range(0..3),
                ..Claim::default()
            };
            let claims: Vec<Claim> = (0..3000).map(claim).collect();
            let mut expected = claims.clone();
            expected.sort_by(|a, b| {
                a.region.cmp(&b.region).then(event_order(a, b)).then_with(|| content_order(a, b))
            });
            for memory_bytes in [500, 100_000, usize::MAX] {
                let (mut sorter, mut sorted) = (Sorter::new(memory_bytes), Vec::<Claim>::new());
                claims.iter().for_each(|claim| sorter.push(claim).unwrap());
                assert!(!is_nearly_sorted || memory_bytes != 100_000 || sorter.runs.len() == 1);
                sorter.finish(|_, bytes| decode(bytes).map(|claim| sorted.push(claim))).unwrap();
                assert!(sorted.is_sorted_by_key(|claim| claim.time));
                sorted.sort_by_key(|claim| claim.region);
                assert_eq!(sorted, expected);
            }
        }
    }
}
