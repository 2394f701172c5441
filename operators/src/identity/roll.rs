//! Names with their keys and roles, as those have changed over time.

use geocert_schemas::{DeviceKey, DeviceRole, PublicKey, Registration, Timestamp, names};
use sha2::{Digest, Sha256};
use smallvec::SmallVec;

use crate::DenseMap;

/// What an entry has replaced is kept this long, for input that has yet to be read.
pub const HISTORY_S: f64 = 7.0 * 86_400.0;
/// Fusion tells devices apart by this many of their keys' first bits, so a name that shares them is a lookalike.
const TELLING_BITS: u32 = 40;
/// A map that grows is copied, so it is many small ones.
const SHARDS: usize = 64;

/// It holds no names, only their hashes.
#[derive(Debug, Default)]
pub struct Roll {
    /// By the telling bits of a name's key. Oldest first, whatever their names.
    shards: Vec<DenseMap<u64, SmallVec<[Version; 1]>>>,
    /// How many were trusted from each time on.
    trusted: Vec<(Timestamp, i64)>,
}

#[derive(Debug)]
pub(super) struct Version {
    name: NameHash,
    since: Timestamp,
    /// False once it has been removed.
    is_listed: bool,
    pub(super) role: Option<DeviceRole>,
    /// Each with the end of its time.
    pub(super) keys: Box<[(PublicKey, Timestamp)]>,
}

/// Unlike a `DeviceKey`, it cannot be matched on purpose.
type NameHash = [u8; 14];

fn name_hash(name: &str) -> NameHash {
    let digest = Sha256::digest(names::plain(name).as_bytes());
    std::array::from_fn(|index| digest[index])
}

fn place(key: DeviceKey) -> (usize, u64) {
    let telling = key.0 >> (u64::BITS - TELLING_BITS);
    (telling as usize % SHARDS, telling)
}

fn in_force(versions: &[Version], name: NameHash, point: Timestamp) -> Option<&Version> {
    versions.iter().rfind(|it| it.name == name && it.since <= point).filter(|it| it.is_listed)
}

impl Roll {
    /// Adds a line of a file, which has always held. What it leaves unsaid stays as an earlier line had it.
    pub fn list(&mut self, entry: &Registration) {
        let mut version = Version::new(&entry.device, Some(entry), Timestamp::MIN);
        if let (Some(earlier), _) = self.find(&entry.device, names::key(&entry.device), Timestamp::MIN) {
            version.role = version.role.or(earlier.role);
            if version.keys.is_empty() {
                version.keys = earlier.keys.clone();
            }
        }
        self.insert(&entry.device, version);
    }

    /// Replaces a device's entry from a time on, or removes it.
    pub fn change(&mut self, device: &str, entry: Option<&Registration>, since: Timestamp) {
        self.insert(device, Version::new(device, entry, since));
    }

    fn insert(&mut self, device: &str, version: Version) {
        let (shard, telling) = place(names::key(device));
        self.shards.resize_with(SHARDS, DenseMap::default);
        let (versions, name, since) = (self.shards[shard].or_default(telling), version.name, version.since);
        let is_trusted = |version: &Version| i64::from(version.role == Some(DeviceRole::Trusted));
        let gain = is_trusted(&version) - in_force(versions, name, Timestamp::MAX).map_or(0, is_trusted);
        // The last word on a name stands, though the clock that dated it was behind.
        versions.retain(|other| other.name != name || other.since < since);
        // The end of a quarantine is dated ahead, and must not push out what still holds.
        let horizon = if version.is_listed { since.minus_s(HISTORY_S) } else { Timestamp::MIN };
        let oldest = versions.iter().rfind(|it| it.name == name && it.since <= horizon).map(|it| it.since);
        versions.retain(|other| other.name != name || Some(other.since) >= oldest);
        versions.push(version);
        if gain != 0 {
            self.count_trusted(gain, since);
        }
    }

    fn count_trusted(&mut self, gain: i64, since: Timestamp) {
        let from = self.trusted.partition_point(|&(time, _)| time < since);
        if self.trusted.get(from).is_none_or(|&(time, _)| time > since) {
            self.trusted.insert(from, (since, self.trusted[..from].last().map_or(0, |&(_, count)| count)));
        }
        self.trusted[from..].iter_mut().for_each(|(_, count)| *count += gain);
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.shards.is_empty()
    }

    /// The name's entry at a point in time, and whether another name that looks like it has one.
    pub(super) fn find(&self, name: &str, key: DeviceKey, point: Timestamp) -> (Option<&Version>, bool) {
        let (shard, telling) = place(key);
        let Some(versions) = self.shards.get(shard).and_then(|shard| shard.get(telling)) else {
            return (None, false);
        };
        let name = name_hash(name);
        let is_lookalike =
            |other: &Version| other.name != name && in_force(versions, other.name, point).is_some();
        (in_force(versions, name, point), versions.iter().any(is_lookalike))
    }

    pub(super) fn has_trusted(&self, point: Timestamp) -> bool {
        let known = &self.trusted[..self.trusted.partition_point(|&(time, _)| time <= point)];
        known.last().is_some_and(|&(_, count)| count > 0)
    }
}

impl Version {
    fn new(device: &str, entry: Option<&Registration>, since: Timestamp) -> Self {
        let keys = entry.into_iter().flat_map(|entry| {
            let old = entry.old_keys.iter().map(|old| (old.key, old.until));
            entry.key.map(|key| (key, Timestamp::MAX)).into_iter().chain(old)
        });
        // Collected as it comes, one key would get the room of four.
        let mut exact = Vec::with_capacity(keys.clone().count());
        exact.extend(keys);
        let (is_listed, role) = (entry.is_some(), entry.and_then(|entry| entry.role));
        Self { name: name_hash(device), since, is_listed, role, keys: exact.into() }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn at_any_point_of_its_history_it_answers_as_the_changes_up_to_then() {
        const NAMES: [&str; 4] = ["a", "AA:BB:CC:00:00:01", "warden-31877", "DP5VNON8"];
        let (mut rng, mut roll, mut changes) = (ChaCha8Rng::seed_from_u64(1), Roll::default(), Vec::new());
        let mut now = Timestamp::default();
        for _ in 0..2000 {
            now = now.plus_s(f64::from(rng.random_range(0..3)) * HISTORY_S / 20.0);
            let name = NAMES[rng.random_range(0..NAMES.len())];
            let mut entry = Registration::new(name);
            entry.role = [None, Some(DeviceRole::Trusted), Some(DeviceRole::Banned)][rng.random_range(0..3)];
            let entry = rng.random_bool(0.8).then_some(entry);
            roll.change(name, entry.as_ref(), now);
            changes.push((now, name, entry.map(|entry| entry.role)));

            let point = now.minus_s(rng.random_range(0.0..HISTORY_S));
            let expected = NAMES.map(|name| changes.iter().rfind(|it| it.1 == name && it.0 <= point)?.2);
            let found = NAMES.map(|name| roll.find(&names::plain(name), names::key(name), point));
            assert_eq!(found.map(|(entry, _)| entry.map(|entry| entry.role)), expected);
            assert_eq!(found.map(|it| it.1), [false, false, expected[3].is_some(), expected[2].is_some()]);
            assert_eq!(roll.has_trusted(point), expected.contains(&Some(Some(DeviceRole::Trusted))));
        }
        let (shard, telling) = place(names::key("a"));
        assert!(roll.shards[shard].get(telling).unwrap().len() < 20, "its history is never let go");
    }
}
