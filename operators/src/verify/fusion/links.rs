//! What a device remembers of its witnesses.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::model::Model;
use super::radio::LONGEST_STREAK;
use super::report::ShortKey;

/// A device remembers this many witnesses, in 12 bytes each. One that finds no room adds no lasting belief.
pub(super) const MAX_LINKS: usize = 8;
/// How many intervals a credible witness is remembered after it last heard the device. Others go sooner.
pub(super) const LONGEST_PATIENCE: u8 = 11;
/// A proven link is given up after so many misses in a row.
const MISSES_TO_GIVE_UP: u8 = 60;
const STEPS_A_WEIGHT: f32 = 25.0;
const STEPS_A_RANGE: f32 = 64.0;

/// One witness's history with the device.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub(super) struct Link {
    /// The witness's key, in two parts to keep the link small.
    key_head: u32,
    key_tail: u8,
    /// The weight that its sightings have had already, for the device or against it.
    counted: i8,
    /// How far away it was when it last heard the device.
    heard_from: u8,
    /// Its last run of sightings; zero if it has never heard the device.
    pub(super) streak: u8,
    /// Its silences since then.
    pub(super) misses: u8,
    /// The intervals until it is forgotten.
    pub(super) patience: u8,
}

impl Link {
    pub(super) fn to(witness: ShortKey) -> Self {
        Self { key_head: (witness.0 >> 8) as u32, key_tail: witness.0 as u8, ..Self::default() }
    }

    #[inline]
    pub(super) fn witness(&self) -> ShortKey {
        ShortKey(u64::from(self.key_head) << 8 | u64::from(self.key_tail))
    }

    pub(super) fn is_new(&self) -> bool {
        self.streak == 0 && self.misses == 0
    }

    /// Whether it has heard the device, and that has counted neither way.
    pub(super) fn is_uncounted(&self) -> bool {
        self.streak > 0 && self.counted == 0
    }

    pub(super) fn counted(&self) -> f32 {
        f32::from(self.counted) / STEPS_A_WEIGHT
    }

    /// It rounds away from zero, or the remainder would count again and again.
    pub(super) fn count(&mut self, weight: f32) {
        self.counted = (weight * STEPS_A_WEIGHT + 0.99_f32.copysign(weight)) as i8;
    }

    pub(super) fn heard_from_m(&self, model: &Model) -> f32 {
        f32::from(self.heard_from) / STEPS_A_RANGE * model.range_m
    }

    pub(super) fn note_sighting(&mut self, away_m: f32, model: &Model) {
        self.heard_from = (away_m / model.range_m * STEPS_A_RANGE + 0.5) as u8;
        self.streak = if self.misses > 0 { 1 } else { LONGEST_STREAK.min(self.streak + 1) };
        self.misses = 0;
    }

    pub(super) fn note_silence(&mut self) {
        self.misses = self.misses.saturating_add(1);
        if self.misses > MISSES_TO_GIVE_UP {
            self.streak = 0;
        }
    }
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(super) struct Links(SmallVec<[Link; MAX_LINKS]>);

impl Links {
    /// The witness's link, which is added if it is worth this patience and there is room, or one worth less.
    pub(super) fn admit(&mut self, witness: ShortKey, patience: u8) -> Option<&mut Link> {
        let place = self.place(witness).or_else(|| {
            if self.0.len() < MAX_LINKS {
                self.0.push(Link::to(witness));
                return Some(self.0.len() - 1);
            }
            // The margin keeps witnesses of equal worth from taking turns, and so counting anew each time.
            let links = self.0.first_chunk_mut::<MAX_LINKS>()?;
            let least = links.iter().map(|link| link.patience).min().filter(|least| patience > least + 1)?;
            let place = links.iter().position(|link| link.patience == least)?;
            links[place] = Link::to(witness);
            Some(place)
        })?;
        let link = &mut self.0[place];
        link.patience = link.patience.max(patience);
        Some(link)
    }

    pub(super) fn get(&self, witness: ShortKey) -> Option<&Link> {
        self.0.get(self.place(witness)?)
    }

    #[inline]
    fn place(&self, witness: ShortKey) -> Option<usize> {
        let Link { key_head, key_tail, .. } = Link::to(witness);
        self.0.iter().position(|link| link.key_head == key_head && link.key_tail == key_tail)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Link> {
        self.0.iter()
    }

    /// Forgets those whose patience runs out in so many intervals.
    pub(super) fn age(&mut self, intervals: u8) {
        self.0.retain(|link| {
            link.patience = link.patience.saturating_sub(intervals);
            link.patience > 0
        });
    }

    pub(super) fn erase(&mut self, witness: ShortKey) {
        self.0.retain(|link| link.witness() != witness);
    }

    /// Forgets the sightings that might still come to count, since they were of another place.
    pub(super) fn forget_uncounted(&mut self) {
        self.0.retain(|link| !link.is_uncounted());
    }
}
