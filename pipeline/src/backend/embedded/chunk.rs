//! A run of records that were stored together: their time, their count, then each behind its length.

use geocert_schemas::Timestamp;

const HEAD_BYTES: usize = 12;
/// redb's pages come in powers of two, and need room for their own head.
pub(super) const CHUNK_BYTES: usize = (128 << 10) - 256;

/// A chunk that is being filled.
pub(super) struct Chunk {
    bytes: Vec<u8>,
    count: u32,
}

impl Default for Chunk {
    fn default() -> Self {
        Self { bytes: vec![0; HEAD_BYTES], count: 0 }
    }
}

impl Chunk {
    pub(super) fn has_room(&self, value: &[u8]) -> bool {
        self.bytes.len() + 4 + value.len() <= CHUNK_BYTES
    }

    pub(super) fn push(&mut self, value: &[u8]) {
        self.bytes.extend((value.len() as u32).to_le_bytes());
        self.bytes.extend(value);
        self.count += 1;
    }

    /// Its count, and its bytes as they are stored.
    pub(super) fn seal(&mut self, now: Timestamp) -> (i64, &[u8]) {
        self.bytes[..8].copy_from_slice(&now.micros().to_le_bytes());
        self.bytes[8..HEAD_BYTES].copy_from_slice(&self.count.to_le_bytes());
        (self.count.into(), &self.bytes)
    }
}

/// A stored chunk's records, each with its offset.
pub(super) struct Records<'a> {
    pub(super) arrived: Timestamp,
    offsets: std::ops::Range<i64>,
    rest: &'a [u8],
}

impl<'a> Records<'a> {
    /// `end` is the offset after its last. `None` unless the bytes are just as many records as they say.
    pub(super) fn open(end: i64, bytes: &'a [u8]) -> Option<Self> {
        let (micros, rest) = bytes.split_first_chunk()?;
        let (count, rest) = rest.split_first_chunk()?;
        let count = u32::from_le_bytes(*count);
        (0..count).try_fold(rest, |rest, _| Some(split_record(rest)?.1))?.is_empty().then_some(Self {
            arrived: Timestamp::from_micros(i64::from_le_bytes(*micros)),
            offsets: end.checked_sub(count.into())?..end,
            rest,
        })
    }
}

impl<'a> Iterator for Records<'a> {
    type Item = (i64, &'a [u8]);

    fn next(&mut self) -> Option<Self::Item> {
        let value;
        (value, self.rest) = split_record(self.rest)?;
        Some((self.offsets.next()?, value))
    }
}

fn split_record(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (length, rest) = bytes.split_first_chunk()?;
    rest.split_at_checked(u32::from_le_bytes(*length) as usize)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn records_read_back_and_a_cut_chunk_is_refused(values: Vec<Vec<u8>>, cut: prop::sample::Index) {
            let mut chunk = Chunk::default();
            values.iter().for_each(|value| chunk.push(value));
            let (count, bytes) = chunk.seal(Timestamp::from_seconds(7));
            let records = Records::open(100 + count, bytes).unwrap();
            prop_assert_eq!(records.arrived, Timestamp::from_seconds(7));
            prop_assert!(records.eq((100..).zip(values.iter().map(Vec::as_slice))));
            prop_assert!(Records::open(100 + count, &bytes[..cut.index(bytes.len())]).is_none());
        }
    }
}
