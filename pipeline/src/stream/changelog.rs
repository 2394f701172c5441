//! Snapshots in a compacted topic: chunks, then a manifest, then tombstones for the one before.
//!
//! A snapshot counts once its manifest is there, so a large one can be spread over many commits.
//! The task's bookmark stands there too, always behind its last snapshot.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use serde::de::DeserializeOwned;

use crate::backend::link::{Failure, Link, Outgoing, Tail};
use crate::stored::codec;
use crate::stored::snapshot::{Bookmark, Key, Manifest};
use crate::topic::Partition;

/// With its key it fits a page of the embedded store, whose sizes are powers of two.
const CHUNK_BYTES: usize = 511 * 1024;
/// During a hand-over nothing else is waiting.
const HURRIED_RECORDS_A_COMMIT: usize = 32;
/// The last snapshot is near the end, so the search starts there and widens.
const FIRST_TAIL_SPAN: i64 = 64;
const WIDENING: i64 = 4;

/// How often and how fast snapshots are stored, which trades the work that goes on them for the time to replay.
#[derive(Clone, Copy)]
pub(crate) struct Cadence {
    /// Input that is worth replaying, however small the state.
    pub(crate) min_replay_bytes: usize,
    /// A snapshot is due after this many times its own size in input.
    replay_in_snapshots: f64,
    records_a_commit: usize,
}

impl Cadence {
    /// A commit carries 2 MiB, which delays the output that goes with it but little.
    pub(crate) const CLUSTER: Self =
        Self { min_replay_bytes: 4 << 20, replay_in_snapshots: 2.0, records_a_commit: 4 };
    /// A local disk takes a snapshot cheaply, and no other worker answers during a replay.
    pub(crate) const LOCAL: Self = Self { replay_in_snapshots: 0.2, records_a_commit: 32, ..Self::CLUSTER };

    /// The input after which a snapshot of this size is stored again.
    pub(super) fn replay_bytes(self, snapshot_bytes: usize) -> usize {
        self.min_replay_bytes.max((self.replay_in_snapshots * snapshot_bytes as f64) as usize)
    }
}

/// A task's state as it was before the record at `offset`.
pub(super) struct Snapshot {
    pub(super) offset: i64,
    pub(super) bytes: Vec<u8>,
}

/// One task's part of a changelog partition.
pub(super) struct Changelog {
    partition: Partition,
    owner: Partition,
    bookmark_key: Vec<u8>,
    /// The keys of the chunks in the log, which the next snapshot replaces.
    stored_keys: Vec<Vec<u8>>,
    /// Keys, with where their values stand in `unsent_bytes`.
    unsent: VecDeque<(Vec<u8>, Option<Range<usize>>)>,
    unsent_bytes: Vec<u8>,
    records_a_commit: usize,
}

impl Changelog {
    /// Finds the owner's last whole snapshot, if it `has_state`, and its bookmark.
    pub(super) fn open(
        link: &mut dyn Link,
        partition: Partition,
        owner: Partition,
        has_state: bool,
    ) -> Result<(Self, Option<Snapshot>, Option<Bookmark>), Failure> {
        let mut span = FIRST_TAIL_SPAN;
        loop {
            let Tail { records, is_whole } = link.tail(partition, span)?;
            let bookmark = last_bookmark(&records, owner)?;
            let latest: BTreeMap<_, _> = records.into_iter().collect();
            match assemble(&latest, owner)? {
                Found::Nothing | Found::Part if !is_whole && (has_state || bookmark.is_none()) => {
                    span = span.saturating_mul(WIDENING);
                }
                Found::Part => return Err(unreadable(owner, "chunks are missing from its changelog")),
                found => {
                    // Chunks of a snapshot that a crash cut short are swept up with the rest.
                    let is_own_chunk = |key: &[u8]| {
                        Key::decode(key).is_ok_and(|key| key.owner == owner && key.chunk.is_some())
                    };
                    let stored_keys = latest
                        .into_iter()
                        .filter(|(key, value)| value.is_some() && is_own_chunk(key))
                        .map(|(key, _)| key);
                    let log = Self {
                        partition,
                        owner,
                        bookmark_key: Bookmark::key(owner),
                        stored_keys: stored_keys.collect(),
                        unsent: VecDeque::new(),
                        unsent_bytes: Vec::new(),
                        records_a_commit: 1,
                    };
                    let snapshot = if let Found::Whole(snapshot) = found { Some(snapshot) } else { None };
                    return Ok((log, snapshot, bookmark));
                }
            }
        }
    }

    /// Queues a snapshot for the coming commits.
    pub(super) fn queue(&mut self, Snapshot { offset, bytes }: Snapshot) {
        let (checksum, start) = (xxhash_rust::xxh3::xxh3_64(&bytes), self.unsent_bytes.len());
        // A snapshot can be much of a worker's memory, so it is not copied unless another is on its way.
        if start == 0 {
            self.unsent_bytes = bytes
        } else {
            self.unsent_bytes.extend(bytes)
        }
        let (end, mut keys) = (self.unsent_bytes.len(), Vec::new());
        for (index, chunk) in (0..).zip((start..end).step_by(CHUNK_BYTES)) {
            let key = Key { owner: self.owner, chunk: Some((checksum, index)) }.encode();
            self.unsent.push_back((key.clone(), Some(chunk..end.min(chunk + CHUNK_BYTES))));
            keys.push(key);
        }
        self.unsent_bytes.extend(codec::encode(&Manifest { offset, checksum, chunks: keys.len() as u32 }));
        self.unsent
            .push_back((Key { owner: self.owner, chunk: None }.encode(), Some(end..self.unsent_bytes.len())));
        let replaced = std::mem::replace(&mut self.stored_keys, keys);
        self.unsent.extend(
            replaced.into_iter().filter(|key| !self.stored_keys.contains(key)).map(|key| (key, None)),
        );
    }

    /// Chooses the records for the next commit: at least one, and otherwise no more than `max_bytes`.
    pub(super) fn portion(&mut self, cadence: Cadence, is_hurried: bool, max_bytes: usize) {
        let most = if is_hurried { HURRIED_RECORDS_A_COMMIT } else { cadence.records_a_commit };
        let mut bytes = 0;
        let fitting = self.unsent.iter().take(most).take_while(|(_, value)| {
            bytes += value.as_ref().map_or(0, Range::len);
            bytes <= max_bytes
        });
        self.records_a_commit = fitting.count().max(1);
    }

    pub(super) fn is_sending(&self) -> bool {
        !self.unsent.is_empty()
    }

    /// The records for the next commit.
    pub(super) fn next_records(&self) -> impl Iterator<Item = Outgoing<'_>> {
        let next = self.unsent.iter().take(self.records_a_commit);
        next.map(|(key, value)| self.record(key, value.clone().map(|value| &self.unsent_bytes[value])))
    }

    /// The record of an encoded bookmark.
    pub(super) fn bookmark<'a>(&'a self, value: &'a [u8]) -> Outgoing<'a> {
        self.record(&self.bookmark_key, Some(value))
    }

    fn record<'a>(&self, key: &'a [u8], value: Option<&'a [u8]>) -> Outgoing<'a> {
        Outgoing {
            topic: self.partition.topic,
            partition: Some(self.partition.number),
            key: Some(key),
            value,
        }
    }

    /// The records of [`Changelog::next_records`] were committed.
    pub(super) fn sent(&mut self) {
        self.unsent.drain(..self.unsent.len().min(self.records_a_commit));
        if self.unsent.is_empty() {
            self.unsent_bytes = Vec::new();
        }
    }
}

/// Finds the owner's bookmark without reading its snapshot.
pub(super) fn find_bookmark(
    mut tail: impl FnMut(i64) -> Result<Tail, Failure>,
    owner: Partition,
) -> Result<Option<Bookmark>, Failure> {
    let mut span = WIDENING;
    loop {
        let Tail { records, is_whole } = tail(span)?;
        match last_bookmark(&records, owner)? {
            None if !is_whole => span = span.saturating_mul(WIDENING),
            found => return Ok(found),
        }
    }
}

fn last_bookmark(
    records: &[(Vec<u8>, Option<Vec<u8>>)],
    owner: Partition,
) -> Result<Option<Bookmark>, Failure> {
    let key = Bookmark::key(owner);
    restore(owner, records.iter().rfind(|record| record.0 == key).and_then(|record| record.1.as_deref()))
}

enum Found {
    Nothing,
    Part,
    Whole(Snapshot),
}

fn assemble(latest: &BTreeMap<Vec<u8>, Option<Vec<u8>>>, owner: Partition) -> Result<Found, Failure> {
    // Under keys that cannot be read the state would seem absent, and the task would start empty.
    latest
        .keys()
        .try_for_each(|key| codec::Message::open(key).map(drop))
        .map_err(|cause| unreadable(owner, cause))?;
    let value = |chunk| latest.get(&Key { owner, chunk }.encode())?.as_deref();
    let Some(manifest) = value(None) else { return Ok(Found::Nothing) };
    let Manifest { offset, checksum, chunks } =
        codec::decode(manifest).map_err(|cause| unreadable(owner, cause))?;
    let Some(parts) = (0..chunks).map(|index| value(Some((checksum, index)))).collect::<Option<Vec<_>>>()
    else {
        return Ok(Found::Part);
    };
    let bytes = parts.concat();
    if xxhash_rust::xxh3::xxh3_64(&bytes) != checksum {
        return Err(unreadable(owner, "its checksum is wrong"));
    }
    Ok(Found::Whole(Snapshot { offset, bytes }))
}

/// The state in a snapshot, whichever release stored it.
pub(super) fn restore<T: DeserializeOwned>(
    owner: Partition,
    snapshot: Option<&[u8]>,
) -> Result<Option<T>, Failure> {
    snapshot.map(codec::decode).transpose().map_err(|cause| unreadable(owner, cause))
}

pub(super) fn unreadable(owner: Partition, cause: impl std::fmt::Display) -> Failure {
    Failure::unreadable(format_args!("the stored state of partition {}", owner.number), cause)
}
