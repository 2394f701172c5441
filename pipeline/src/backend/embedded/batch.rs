//! What is stored together, or not at all.

use std::collections::BTreeMap;

use super::chunk::Chunk;
use crate::backend::link::Outgoing;
use crate::topic::Topic;

#[derive(Default)]
pub(super) struct Batch {
    pub(super) chunks: BTreeMap<Topic, Vec<Chunk>>,
    /// A changelog's keys, each with its new value or none.
    pub(super) states: Vec<(Topic, Vec<u8>, Option<Vec<u8>>)>,
    /// The committed offsets of readers, by name.
    pub(super) offsets: Vec<(String, Topic, i64)>,
    /// Set if it builds on what was read: it is refused once the file has been opened again.
    pub(super) era: Option<u64>,
    /// Whether anyone outside acts on it, so that it must be on disk first. The rest reaches the disk with
    /// the next that must, and until then a crash only has the work done again.
    pub(super) is_durable: bool,
    pub(super) bytes: usize,
}

impl Batch {
    pub(super) fn add(&mut self, record: Outgoing<'_>) {
        if record.topic.is_changelog() {
            self.bytes += record.value.map_or(0, <[u8]>::len);
            let key = record.key.unwrap_or_default().to_vec();
            self.states.push((record.topic, key, record.value.map(<[u8]>::to_vec)));
        } else {
            self.append(record.topic, record.value.unwrap_or_default());
        }
    }

    /// With one partition a log has no use for keys.
    pub(super) fn append(&mut self, topic: Topic, value: &[u8]) {
        let chunks = self.chunks.entry(topic).or_default();
        let mut chunk = chunks.pop_if(|last| last.has_room(value)).unwrap_or_default();
        chunk.push(value);
        chunks.push(chunk);
        self.bytes += value.len();
        self.is_durable |= !matches!(topic, Topic::Inner(_));
    }
}
