//! What a region has learned of its radio, from credible witnesses asked about credible devices.
//!
//! Only witnesses found by their place teach it, whatever they turn out to say. Liars who list one another
//! from afar therefore count for their share of the pairs that were asked, and not of the sightings.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::model::Model;
use super::parameters::{DEVICE_MEMORY, FAINT, ORDINARY_DEVICE, RARE, REMEMBERED_ASKINGS, SETTINGS_WORTH};

/// Distances fall in rings of doubling area. The last ends at 2.8 times the data sheet's range.
const RINGS: usize = 11;
/// The ring that ends at that range.
const RANGE_RING: usize = 7;
/// Witnesses are always sought to the end of this one, at a quarter of the range.
const NEAREST_REACH_RING: usize = 3;
/// A link is fully proven by this many sightings in a row.
pub(super) const LONGEST_STREAK: u8 = 3;
/// With fewer askings than this, the curve is still mostly the settings'.
const ASKINGS_TO_HAVE_LEARNED: f32 = 50.0;

/// The settings' curve in the middle of each ring: 1 / (1 + (ranges / 0.7)³).
const FIRST_CURVE: [f32; RINGS] = {
    let (mut curve, mut ring, mut cube) = ([0.0; RINGS], 0, 0.001_31);
    while ring < RINGS {
        curve[ring] = 1.0 / (1.0 + cube);
        (ring, cube) = (ring + 1, cube * 2.0 * std::f32::consts::SQRT_2);
    }
    curve
};

/// Askings, and how many of them were answered with a sighting.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
struct Count {
    asked: f32,
    heard: f32,
}

impl Count {
    fn add(&mut self, is_heard: bool, weight: f32) {
        self.asked += weight;
        self.heard += if is_heard { weight } else { 0.0 };
    }

    fn chance(self, first: f32) -> f32 {
        (self.heard + SETTINGS_WORTH * first) / (self.asked + SETTINGS_WORTH)
    }
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(super) struct Radio {
    by_distance: [Count; RINGS],
    /// Of links between devices that stay put, by the sightings in a row before, less one.
    by_streak: [Count; LONGEST_STREAK as usize],
    /// What follows from the counts, until they change.
    #[serde(skip)]
    curve: OnceLock<Curve>,
}

impl Radio {
    pub(super) fn learn_distance(&mut self, away_m: f32, is_heard: bool, weight: f32, model: &Model) {
        if let Some(count) = self.by_distance.get_mut(ring(position(away_m / model.range_m))) {
            count.add(is_heard, weight);
            self.curve.take();
        }
    }

    pub(super) fn learn_streak(&mut self, streak: u8, is_heard: bool, weight: f32) {
        if let Some(count) = self.by_streak.get_mut(usize::from(streak).wrapping_sub(1)) {
            count.add(is_heard, weight);
            self.curve.take();
        }
    }

    /// Lets the old count for less, so that a radio that changes is followed.
    pub(super) fn make_room(&mut self) {
        for counts in [&mut self.by_distance[..], &mut self.by_streak[..]] {
            if askings(counts) > REMEMBERED_ASKINGS {
                counts.iter_mut().for_each(|it| *it = Count { asked: it.asked / 2.0, heard: it.heard / 2.0 });
                self.curve.take();
            }
        }
    }

    pub(super) fn has_learned(&self) -> bool {
        askings(&self.by_distance) >= ASKINGS_TO_HAVE_LEARNED
    }

    /// Forgets a curve that was fitted under other settings, as a restored state would have.
    pub(super) fn adopt(&mut self, model: &Model) {
        if self
            .curve
            .get()
            .is_some_and(|it| (it.range_m, it.first_chance) != (model.range_m, model.first_chance))
        {
            self.curve.take();
        }
    }

    pub(super) fn curve(&self, model: &Model) -> &Curve {
        self.curve.get_or_init(|| self.fit(model))
    }

    fn fit(&self, model: &Model) -> Curve {
        let rings = &self.by_distance;
        let mut chances = [0.0; RINGS + 1];
        for ring in 0..RINGS {
            chances[ring] = rings[ring].chance(model.first_chance * FIRST_CURVE[ring]);
        }
        let is_last = |&ring: &usize| {
            let next = rings[ring + 1];
            chances[ring] < RARE && next.heard < RARE * next.asked + 1.0
        };
        let last = (NEAREST_REACH_RING..RINGS - 1).find(is_last).unwrap_or(RINGS - 1);
        // As many links are taken to lie beyond the reach as in its last ring.
        let mut longer = [rings[last].heard; RINGS + 1];
        (0..=last).rev().for_each(|ring| longer[ring] = longer[ring + 1] + rings[ring].heard);
        let reach = furthest(&chances[..last + 2], RARE / 2.0).clamp(last as f32 - 0.75, last as f32);
        Curve {
            range_m: model.range_m,
            first_chance: model.first_chance,
            reach_m: model.range_m * ranges(reach),
            close_m: model.range_m * ranges(furthest(&chances[..last + 2], FAINT).clamp(reach - 3.0, reach)),
            tail_m: model.range_m * ranges(last as f32),
            chances,
            longer,
            holds: std::array::from_fn(|index| {
                let streak = index as f32 + 1.0;
                self.by_streak[index].chance(streak / (streak + 0.5))
            }),
        }
    }
}

fn askings(counts: &[Count]) -> f32 {
    counts.iter().map(|count| count.asked).sum()
}

/// A region's radio at one moment, ready to be asked.
#[derive(Clone, Debug)]
pub(super) struct Curve {
    range_m: f32,
    first_chance: f32,
    /// How far witnesses are sought.
    pub(super) reach_m: f32,
    /// How far, for a claim that is believed.
    pub(super) close_m: f32,
    /// Where the last ring within reach ends.
    tail_m: f32,
    /// In the middle of each ring, and nothing beyond the last.
    chances: [f32; RINGS + 1],
    /// The sightings from beyond the start of each ring.
    longer: [f32; RINGS + 1],
    holds: [f32; LONGEST_STREAK as usize],
}

impl Curve {
    /// The chance that an ordinary listener hears a device this far away.
    #[inline]
    pub(super) fn chance(&self, away_m: f32) -> f32 {
        interpolated(&self.chances, position(away_m / self.range_m) + ONE_RING / 2)
    }

    /// The share of honest sightings that come from further than this. It is never zero.
    pub(super) fn share_beyond(&self, away_m: f32) -> f32 {
        let away_m = away_m.clamp(0.0, 1e4 * self.range_m);
        let within_reach = interpolated(&self.longer, position(away_m / self.range_m) + ONE_RING);
        let thinning = (self.tail_m / away_m).min(1.0);
        let relative = away_m / (0.6 * self.range_m);
        (within_reach * thinning * thinning * thinning + SETTINGS_WORTH / (1.0 + relative * relative))
            / (self.longer[0] + SETTINGS_WORTH)
    }

    /// The chance that a link between devices that stay put holds, after so many sightings in a row.
    pub(super) fn holds(&self, streak: u8) -> f32 {
        self.holds.get(usize::from(streak).wrapping_sub(1)).copied().unwrap_or(0.0)
    }

    /// The furthest that half of the beacons are heard; zero if they are nowhere.
    pub(super) fn half_range_m(&self) -> f32 {
        self.range_m * ranges(furthest(&self.chances, 0.5))
    }
}

/// The furthest position with this chance; that of no distance if there is none.
fn furthest(chances: &[f32], chance: f32) -> f32 {
    match chances.iter().rposition(|&it| it >= chance) {
        None => -RANGE_EXPONENT,
        Some(ring) => {
            let (here, next) = (chances[ring], chances.get(ring + 1).copied().unwrap_or(0.0));
            ring as f32 - 0.5 + (here - chance) / (here - next)
        }
    }
}

/// How much one device hears, or is heard, beside an ordinary one in its place.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub(super) struct Tendency {
    heard: f32,
    expected: f32,
}

impl Tendency {
    #[inline]
    pub(super) fn factor(self) -> f32 {
        ((self.heard + ORDINARY_DEVICE) / (self.expected + ORDINARY_DEVICE)).min(1.5)
    }

    pub(super) fn learn(&mut self, chance: f32, is_heard: bool, weight: f32) {
        let kept = 1.0 - weight * chance / DEVICE_MEMORY;
        self.heard = kept * self.heard + if is_heard { weight } else { 0.0 };
        self.expected = kept * self.expected + weight * chance;
    }
}

const ONE_RING: i32 = 1 << 23;
const MANTISSA: f32 = ONE_RING as f32;
const RANGE_EXPONENT: f32 = 127.0 - RANGE_RING as f32;

/// Where a distance in ranges stands among the rings; ring `n` ends at `n`. The bits of a float are its
/// logarithm, exact at each power of two and straight between, and the same on every machine.
#[inline]
fn position(ranges: f32) -> i32 {
    ((ranges * ranges).to_bits() & i32::MAX as u32) as i32 - RANGE_EXPONENT as i32 * ONE_RING
}

/// The inverse of [`position`].
#[inline]
fn ranges(position: f32) -> f32 {
    f32::from_bits(((position + RANGE_EXPONENT) * MANTISSA) as u32).sqrt()
}

fn ring(position: i32) -> usize {
    ((position + ONE_RING).max(0) / ONE_RING) as usize
}

#[inline]
fn interpolated(values: &[f32; RINGS + 1], index: i32) -> f32 {
    // In fixed point, which spares the slow conversions of floats.
    let index = index.clamp(0, (RINGS as i32) * ONE_RING - 1);
    let (before, share) = ((index / ONE_RING) as usize, (index % ONE_RING) as f32 / MANTISSA);
    values[before] + share * (values[before + 1] - values[before])
}
