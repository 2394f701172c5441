//! What stands in a changelog: snapshots with their keys and manifests, and bookmarks.

use geocert_operators::versioned;
use geocert_schemas::Timestamp;
use serde::{Deserialize, Serialize};

use super::codec::{self, DecodeError};
use crate::topic::Partition;

/// Under other keys a stored snapshot would seem absent, and compaction would never remove it. So keys
/// stay in the first format, whatever their values are in.
const KEY_FORMAT: u8 = 1;

#[derive(Debug, Deserialize, PartialEq, Serialize)]
pub(crate) struct Key {
    /// The partition whose state it is.
    pub(crate) owner: Partition,
    /// The snapshot's checksum and the chunk's index; `None` is the manifest.
    pub(crate) chunk: Option<(u64, u32)>,
}

impl Key {
    pub(crate) fn encode(&self) -> Vec<u8> {
        let mut bytes = vec![KEY_FORMAT];
        codec::append(self, &mut bytes);
        bytes
    }

    pub(crate) fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
        codec::decode(bytes)
    }
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(remote = "Self")]
pub(crate) struct Manifest {
    pub(crate) offset: i64,
    pub(crate) checksum: u64,
    pub(crate) chunks: u32,
}

versioned!(Manifest = 1);

/// A copy of a committed offset, which the broker neither expires nor deletes with the topic.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Serialize)]
#[serde(remote = "Self")]
pub(crate) struct Bookmark {
    pub(crate) offset: i64,
    pub(crate) landmark: Option<Landmark>,
    pub(crate) watermark: Option<Timestamp>,
}

versioned!(Bookmark = 1);

impl Bookmark {
    /// The key of the owner's manifest, and one more byte.
    pub(crate) fn key(owner: Partition) -> Vec<u8> {
        [&Key { owner, chunk: None }.encode()[..], b"b"].concat()
    }
}

/// A record that was read. A partition that has another in its place is not the same partition.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
pub(crate) struct Landmark {
    pub(crate) offset: i64,
    pub(crate) digest: u64,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::topic::{Inner, Topic};

    #[test]
    fn a_key_has_the_bytes_of_the_first_release() {
        let key = Key { owner: Topic::Inner(Inner::Checked).partition(5), chunk: Some((7, 3)) };
        let expected = [
            &[1][..],
            &[9, 0, 0, 0],
            &[1, 0, 0, 0],
            &[5, 0, 0, 0],
            &[1, 7, 0, 0, 0, 0, 0, 0, 0],
            &[3, 0, 0, 0],
        ];
        assert_eq!(key.encode(), expected.concat());
    }
}
