//! The records that have been observed, and wait for the end of their hold.

use std::borrow::Cow;
use std::collections::VecDeque;

use geocert_operators::Operator;
use serde::ser::SerializeSeq;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::waiting::Entry;

/// Fewer than this are not worth packing. The tests' towns are small, and must meet pages too.
const LOOSE_RECORDS: usize = if cfg!(test) { 8 } else { 1 << 14 };
const PAGE_RECORDS: usize = if cfg!(test) { 3 } else { 128 };

/// A queue in event order. If it is long, all but its ends are packed, in under half the room.
pub(super) struct Held<O: Operator> {
    /// The oldest page, unpacked. It is empty only if there are no pages.
    opened: VecDeque<Entry<O::Input>>,
    pages: VecDeque<Page>,
    newest: VecDeque<Entry<O::Input>>,
}

/// [`PAGE_RECORDS`] records.
struct Page {
    bytes: Box<[u8]>,
    /// A bit for each.
    answered: u128,
}

impl Page {
    fn entries<O: Operator>(&self) -> impl Iterator<Item = Entry<O::Input>> {
        let mut bytes = &self.bytes[..];
        (0..PAGE_RECORDS).map(move |place| Entry {
            input: O::PACKING.and_then(|(_, unpack)| unpack(&mut bytes)).expect("this process packed it"),
            answered: self.answered >> place & 1 == 1,
        })
    }
}

impl<O: Operator> Default for Held<O> {
    fn default() -> Self {
        Self { opened: VecDeque::new(), pages: VecDeque::new(), newest: VecDeque::new() }
    }
}

impl<O: Operator> Held<O> {
    fn len(&self) -> usize {
        self.opened.len() + self.pages.len() * PAGE_RECORDS + self.newest.len()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.front().is_none()
    }

    pub(super) fn front(&self) -> Option<&Entry<O::Input>> {
        self.opened.front().or(self.newest.front())
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = Cow<'_, Entry<O::Input>>> {
        let packed = self.pages.iter().flat_map(Page::entries::<O>).map(Cow::Owned);
        self.opened.iter().map(Cow::Borrowed).chain(packed).chain(self.newest.iter().map(Cow::Borrowed))
    }

    pub(super) fn push_back(&mut self, entry: Entry<O::Input>) {
        let newest = &mut self.newest;
        // A ring touches all of its room in time, so doubling it would cost real memory.
        newest.reserve_exact(if newest.len() == newest.capacity() { newest.len() / 8 + 4 } else { 0 });
        newest.push_back(entry);
        let Some((pack, _)) = O::PACKING else { return };
        while self.newest.len() >= PAGE_RECORDS && self.len() >= LOOSE_RECORDS {
            let room_bytes = self.pages.back().map_or(0, |page| page.bytes.len() / 4 * 5);
            let (mut bytes, mut answered) = (Vec::with_capacity(room_bytes), 0);
            for (place, entry) in self.newest.drain(..PAGE_RECORDS).enumerate() {
                pack(&entry.input, &mut bytes);
                answered |= u128::from(entry.answered) << place;
            }
            // A copy, since the allocator may keep the whole of a block that shrinks.
            self.pages.push_back(Page { bytes: bytes[..].into(), answered });
            self.open_page();
        }
    }

    pub(super) fn pop_front_if(
        &mut self,
        is_due: impl FnOnce(&mut Entry<O::Input>) -> bool,
    ) -> Option<Entry<O::Input>> {
        let oldest = if self.opened.is_empty() { &mut self.newest } else { &mut self.opened };
        oldest.pop_front_if(is_due).inspect(|_| self.open_page())
    }

    fn open_page(&mut self) {
        if let Some(page) = self.pages.pop_front_if(|_| self.opened.is_empty()) {
            self.opened.extend(page.entries::<O>());
        }
    }

    /// Takes out the record that compares equal. Only an operator that packs nothing may seek one.
    pub(super) fn remove(
        &mut self,
        compare: impl FnMut(&Entry<O::Input>) -> std::cmp::Ordering,
    ) -> Option<Entry<O::Input>> {
        self.newest.remove(self.newest.binary_search_by(compare).ok()?)
    }

    pub(super) fn retain(&mut self, keep: impl Fn(&Entry<O::Input>) -> bool) {
        let Self { opened, pages, newest } = std::mem::take(self);
        let packed = pages.into_iter().flat_map(|page| page.entries::<O>().collect::<Vec<_>>());
        *self = opened.into_iter().chain(packed).chain(newest).filter(keep).collect();
    }

    pub(super) fn mark_answered(&mut self) {
        self.opened.iter_mut().chain(&mut self.newest).for_each(|entry| entry.answered = true);
        self.pages.iter_mut().for_each(|page| page.answered = u128::MAX);
    }
}

impl<O: Operator> FromIterator<Entry<O::Input>> for Held<O> {
    fn from_iter<I: IntoIterator<Item = Entry<O::Input>>>(entries: I) -> Self {
        let mut held = Self::default();
        entries.into_iter().for_each(|entry| held.push_back(entry));
        held
    }
}

/// It is stored as a plain list, since packed bytes carry no version.
impl<O: Operator> Serialize for Held<O> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut list = serializer.serialize_seq(Some(self.len()))?;
        self.iter().try_for_each(|entry| list.serialize_element(&entry))?;
        list.end()
    }
}

impl<'de, O: Operator> Deserialize<'de> for Held<O> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::deserialize(deserializer).map(Self::from_iter)
    }
}

#[cfg(test)]
mod tests {
    use geocert_operators::Claim;
    use geocert_operators::verify::Verify;
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::stored::codec;

    #[test]
    fn it_holds_and_stores_what_a_plain_queue_does() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let (mut held, mut plain) = (Held::<Verify>::default(), VecDeque::new());
        let mut most_pages = 0;
        for step in 0..3000 {
            let is_growing = step / 100 % 2 == 0;
            match rng.random_range(0..100) {
                0 => {
                    held.retain(|entry| !entry.input.region.is_multiple_of(3));
                    plain.retain(|entry: &Entry<Box<Claim>>| !entry.input.region.is_multiple_of(3));
                }
                1 => held = codec::decode(&codec::encode(&plain)).unwrap(),
                2 => {
                    held.mark_answered();
                    plain.iter_mut().for_each(|entry| entry.answered = true);
                }
                roll if (roll < 75) == is_growing => {
                    let claim = Claim { region: step, id: step.to_string().into(), ..Claim::default() };
                    plain.push_back(Entry { input: Box::new(claim), answered: rng.random() });
                    held.push_back(plain.back().unwrap().clone());
                }
                roll => assert_eq!(
                    held.pop_front_if(|_| roll % 8 > 0).map(|entry| entry.input),
                    plain.pop_front_if(|_| roll % 8 > 0).map(|entry| entry.input)
                ),
            }
            assert_eq!(held.front().map(|entry| &entry.input), plain.front().map(|entry| &entry.input));
            assert_eq!(codec::encode(&held), codec::encode(&plain), "step {step}");
            most_pages = most_pages.max(held.pages.len());
        }
        assert!(most_pages > 10);
    }
}
