//! A map for many large values. They stand side by side, and only a small index has empty places.
//!
//! Built on indexmap, whose entries hold their hashes and whose index is twice as wide, it costs `certify`
//! with `fusion` 1% to 2% more CPU time and 11% more peak memory on one core, for 100,000 simulated
//! devices. `cargo bench -p geocert-operators --bench dense` compares the two maps' speed.

use std::hash::{BuildHasher, Hash};

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::prefetch::prefetch;

/// Its order depends on its history, so no outcome may depend on that order.
#[derive(Clone, Debug)]
pub struct DenseMap<K, V> {
    entries: Vec<Keyed<K, V>>,
    seats: HashTable<u32>,
    hasher: RandomState,
}

/// The key comes first, so that it shares its cache line with the start of the value.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[repr(C)]
struct Keyed<K, V>(K, V);

/// Where an entry stood when this was noted. Removals may have moved it since.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(crate) struct Seat(u32);

impl<K, V> Default for DenseMap<K, V> {
    fn default() -> Self {
        Self { entries: Vec::new(), seats: HashTable::new(), hasher: RandomState::default() }
    }
}

impl<K: Copy + Eq + Hash, V> DenseMap<K, V> {
    /// How many entries there are.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    #[inline(always)]
    fn seat(&self, key: K) -> Option<usize> {
        let is_its = |&seat: &u32| self.entries[seat as usize].0 == key;
        self.seats.find(self.hasher.hash_one(key), is_its).map(|&seat| seat as usize)
    }

    /// The key's value.
    #[inline(always)]
    pub fn get(&self, key: K) -> Option<&V> {
        Some(&self.entries[self.seat(key)?].1)
    }

    pub(crate) fn get_mut(&mut self, key: K) -> Option<&mut V> {
        let seat = self.seat(key)?;
        Some(&mut self.entries[seat].1)
    }

    /// Looks in the key's last known seat first.
    #[inline(always)]
    pub(crate) fn get_from(&self, seat: Seat, key: K) -> Option<&V> {
        match self.entries.get(seat.0 as usize) {
            Some(Keyed(there, value)) if *there == key => Some(value),
            _ => self.get(key),
        }
    }

    pub(crate) fn get_mut_from(&mut self, seat: Seat, key: K) -> Option<&mut V> {
        let is_there = self.entries.get(seat.0 as usize).is_some_and(|entry| entry.0 == key);
        if is_there { Some(&mut self.entries[seat.0 as usize].1) } else { self.get_mut(key) }
    }

    pub(crate) fn get_seated(&self, key: K) -> Option<(Seat, &V)> {
        self.seat(key).map(|seat| (Seat(seat as u32), &self.entries[seat].1))
    }

    /// What is most likely the key's value, found without waiting for it. For prefetching only.
    #[inline(always)]
    pub fn guess(&self, key: K) -> Option<&V> {
        self.guess_from(Seat(*self.seats.find(self.hasher.hash_one(key), |_| true)?))
    }

    #[inline(always)]
    pub(crate) fn guess_from(&self, seat: Seat) -> Option<&V> {
        self.entries.get(seat.0 as usize).map(|Keyed(key, value)| {
            prefetch(key);
            value
        })
    }

    /// The key's value, which is added if it is new.
    #[inline]
    pub fn or_default(&mut self, key: K) -> &mut V
    where
        V: Default,
    {
        self.seated(key, V::default).1
    }

    #[inline(always)]
    pub(crate) fn seated(&mut self, key: K, new: impl FnOnce() -> V) -> (Seat, &mut V) {
        let seat = self.seat(key).unwrap_or_else(|| self.push(Keyed(key, new())));
        (Seat(seat as u32), &mut self.entries[seat].1)
    }

    fn push(&mut self, entry: Keyed<K, V>) -> usize {
        let Self { entries, seats, hasher } = self;
        let seat = entries.len();
        // Doubling the room would waste much of it.
        entries.reserve_exact(if seat == entries.capacity() { seat / 8 + 1 } else { 0 });
        let hash = hasher.hash_one(entry.0);
        entries.push(entry);
        seats.insert_unique(hash, seat as u32, |&seat| hasher.hash_one(entries[seat as usize].0));
        seat
    }

    pub(crate) fn values_mut(&mut self) -> impl Iterator<Item = &mut V> {
        self.entries.iter_mut().map(|Keyed(_, value)| value)
    }

    /// Takes the key's entry out.
    pub fn remove(&mut self, key: K) {
        self.seat(key).into_iter().for_each(|seat| self.vacate(seat));
    }

    /// The last entry takes the seat, so that no other moves.
    fn vacate(&mut self, seat: usize) {
        let Self { entries, seats, hasher } = self;
        let last = entries.len() - 1;
        let [leaving, moving] = [seat, last].map(|seat| hasher.hash_one(entries[seat].0));
        if let Ok(found) = seats.find_entry(leaving, |&other| other as usize == seat) {
            found.remove();
        }
        if let Some(moved) = seats.find_mut(moving, |&other| other as usize == last) {
            *moved = seat as u32;
        }
        entries.swap_remove(seat);
    }

    /// Keeps the values that `keep` approves, and gives back room that is no longer needed.
    pub fn retain(&mut self, mut keep: impl FnMut(&mut V) -> bool) {
        for seat in (0..self.len()).rev() {
            if !keep(&mut self.entries[seat].1) {
                self.vacate(seat);
            }
        }
        let Self { entries, seats, hasher } = self;
        if entries.capacity() > entries.len() / 2 * 3 {
            entries.shrink_to_fit();
        }
        seats.shrink_to(2 * entries.len(), |&seat| hasher.hash_one(entries[seat as usize].0));
    }
}

impl<K: Copy + Eq + Hash, V> FromIterator<(K, V)> for DenseMap<K, V> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let mut map = Self::default();
        entries.into_iter().for_each(|(key, value)| _ = map.seated(key, || value));
        map
    }
}

impl<K: Serialize, V: Serialize> Serialize for DenseMap<K, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.entries.serialize(serializer)
    }
}

impl<'de, K: Copy + Eq + Hash + Deserialize<'de>, V: Deserialize<'de>> Deserialize<'de> for DenseMap<K, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (mut entries, hasher) = (Vec::<Keyed<K, V>>::deserialize(deserializer)?, RandomState::default());
        entries.shrink_to_fit();
        let hash = |&seat: &u32| hasher.hash_one(entries[seat as usize].0);
        let mut seats = HashTable::with_capacity(entries.len());
        (0..entries.len() as u32).for_each(|seat| _ = seats.insert_unique(hash(&seat), seat, hash));
        Ok(Self { entries, seats, hasher })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn it_holds_what_a_plain_map_holds_even_from_stale_seats_and_once_restored() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let (mut map, mut plain) = (DenseMap::<u8, u32>::default(), BTreeMap::new());
        for step in 0..4000 {
            let key = rng.random();
            match rng.random_range(0..100) {
                0 => {
                    map.retain(|value| *value % 3 != 0);
                    plain.retain(|_, value| *value % 3 != 0);
                }
                1 => map = serde_json::from_str(&serde_json::to_string(&map).unwrap()).unwrap(),
                2..30 => {
                    map.remove(key);
                    plain.remove(&key);
                }
                _ => {
                    *map.or_default(key) += step;
                    *plain.entry(key).or_default() += step;
                }
            }
            let (key, seat) = (rng.random(), Seat(rng.random_range(0..200)));
            assert_eq!((map.get_from(seat, key), map.len()), (plain.get(&key), plain.len()));
        }
    }
}
