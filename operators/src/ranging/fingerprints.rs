//! Places at which the gateways once heard what they hear now.

use std::f64::consts::PI;

use geocert_schemas::settings::Fingerprints;
use geocert_schemas::{DeviceKey, Position, names};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::posterior::distance_m;

/// A message is placed by this many of the likest fingerprints, so that no one of them decides.
const NEIGHBORS: usize = 8;
/// A gateway that heard nothing counts as this much under the network's weakest readings, which
/// are the lowest of this share: about one fade further down.
const UNHEARD_DB: u8 = 4;
const WEAKEST_SHARE: f64 = 0.02;
/// A fingerprint's weight falls by a factor of e with this much unlikeness, which is about what
/// one weak gateway more or less makes.
const UNLIKENESS_SCALE: f64 = 0.08;
/// Path loss counts for as much as one fingerprint that is this unlike. So it takes over where
/// nothing is similar.
const PATH_LOSS_UNLIKENESS: f64 = 0.25;
/// Path loss keeps at least this share, since a place that nobody has been to may sound the same.
const MIN_PATH_LOSS_SHARE: f64 = 0.1;
/// How far a device may be from a fingerprint of the same readings, and from one with none in
/// common. They are shares of path loss's error, and so follow the network's scale.
const BLURS: [f64; 2] = [0.05, 0.55];

/// One gateway's reading, kept small.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
pub(super) struct Mark {
    pub(super) gateway: ShortKey,
    /// Decibels over -200 dBm.
    level: u8,
}

/// Half of a key. A region's gateways and teachers are too few to share one by chance.
pub(super) type ShortKey = [u8; 4];

pub(super) fn short(key: DeviceKey) -> ShortKey {
    ((key.0 ^ key.0 >> 32) as u32).to_le_bytes()
}

impl Mark {
    pub(super) fn new(gateway: DeviceKey, rssi: f64) -> Self {
        Self { gateway: short(gateway), level: (rssi + 200.5) as u8 }
    }

    /// A key that puts the loudest first.
    pub(super) fn weakness(self) -> u8 {
        u8::MAX - self.level
    }

    pub(super) fn rssi(self) -> f64 {
        f64::from(self.level) - 200.0
    }
}

/// The readings that make a message's fingerprint: its loudest.
pub(super) fn loudest(mut marks: Vec<Mark>) -> Vec<Mark> {
    marks.sort_by_key(|mark| (mark.weakness(), mark.gateway));
    marks.truncate(Fingerprints::MAX_READINGS);
    marks
}

/// The level that stands for a gateway that heard nothing. It follows from the network's readings.
pub(super) fn silence(marks: impl Iterator<Item = Mark>) -> u8 {
    let mut counts = [0_u32; 256];
    marks.for_each(|mark| counts[usize::from(mark.level)] += 1);
    let mut weakest = (WEAKEST_SHARE * f64::from(counts.iter().sum::<u32>())) as i64;
    let level = counts.iter().position(|&count| {
        weakest -= i64::from(count);
        weakest < 0
    });
    (level.unwrap_or(0) as u8).saturating_sub(UNHEARD_DB)
}

/// A survey's fingerprints.
#[derive(Debug)]
pub(super) struct Surveyed {
    points: Vec<(Position, Box<[Mark]>)>,
    silence: u8,
}

impl Surveyed {
    pub(super) fn new(fingerprints: &Fingerprints) -> Self {
        let mark = |(id, rssi): (&str, f32)| Mark::new(names::key(id), rssi.into());
        let points: Vec<(_, Box<[_]>)> = fingerprints
            .iter()
            .map(|(place, heard)| (place, heard.into_iter().map(mark).collect()))
            .collect();
        Self { silence: silence(points.iter().flat_map(|(_, marks)| marks.iter().copied())), points }
    }

    pub(super) fn likest(&self, marks: &[Mark]) -> Likest {
        let mut likest = Likest::new(marks, self.silence, false);
        for (number, (place, marks)) in (0_u32..).zip(&self.points) {
            likest.offer(number.to_le_bytes(), *place, marks.iter().copied());
        }
        likest
    }
}

/// The search for the fingerprints most like one message's.
#[derive(Debug)]
pub(super) struct Likest {
    /// The message's gateways and their decibels over silence, hashed by the first byte of the key.
    /// A free slot has none.
    heard: [(ShortKey, u8); 256],
    total_db: u32,
    /// Whether the places are devices' claims, and not a survey's.
    pub(super) is_hearsay: bool,
    silence: u8,
    /// Likest first.
    found: SmallVec<[Match; NEIGHBORS + 1]>,
}

#[derive(Clone, Copy, Debug)]
struct Match {
    /// The Sørensen distance: 0 for the same readings, 1 for no gateway in common.
    unlikeness: f64,
    source: ShortKey,
    place: Position,
}

impl Likest {
    pub(super) fn new(marks: &[Mark], silence: u8, is_hearsay: bool) -> Self {
        let mut likest =
            Self { heard: [([0; 4], 0); 256], total_db: 0, is_hearsay, silence, found: SmallVec::new() };
        for mark in marks {
            let over_db = likest.over_db(*mark);
            let mut slot = mark.gateway[0];
            while likest.heard[usize::from(slot)].1 > 0 {
                slot = slot.wrapping_add(1);
            }
            likest.heard[usize::from(slot)] = (mark.gateway, over_db);
            likest.total_db += u32::from(over_db);
        }
        likest
    }

    fn over_db(&self, mark: Mark) -> u8 {
        mark.level.saturating_sub(self.silence).max(1)
    }

    fn heard_db(&self, gateway: ShortKey) -> u8 {
        let mut slot = gateway[0];
        loop {
            let (known, over_db) = self.heard[usize::from(slot)];
            if (over_db == 0) | (known == gateway) {
                return over_db;
            }
            slot = slot.wrapping_add(1);
        }
    }

    /// Keeps a fingerprint if it is among the likest, and the likest of its source.
    pub(super) fn offer(&mut self, source: ShortKey, place: Position, marks: impl Iterator<Item = Mark>) {
        let (mut common_db, mut total_db) = (0, self.total_db);
        for mark in marks {
            common_db += u32::from(self.over_db(mark).min(self.heard_db(mark.gateway)));
            total_db += u32::from(self.over_db(mark));
        }
        let unlikeness = 1.0 - f64::from(2 * common_db) / f64::from(total_db);
        if unlikeness >= self.found.get(NEIGHBORS - 1).map_or(1.0, |last| last.unlikeness) {
            return;
        }
        self.found.retain(|known| known.source != source || known.unlikeness <= unlikeness);
        if self.found.iter().all(|known| known.source != source) {
            let rank = self.found.partition_point(|known| known.unlikeness <= unlikeness);
            self.found.insert(rank, Match { unlikeness, source, place });
            self.found.truncate(NEIGHBORS);
        }
    }

    pub(super) fn has_any(&self) -> bool {
        !self.found.is_empty()
    }

    /// Where they put the device, in the plane about `origin`. Path loss alone is out by `error_m`.
    pub(super) fn spots(&self, origin: Position, reach_m: f64, error_m: f64) -> Spots {
        let weight = |unlikeness: f64| libm::exp(-unlikeness / UNLIKENESS_SCALE);
        let spot = |found: &Match| Spot {
            centre: origin.offset_m(found.place),
            blur_m: error_m * (BLURS[0] + (BLURS[1] - BLURS[0]) * found.unlikeness),
            share: weight(found.unlikeness),
        };
        let mut spots: Spots = self.found.iter().map(spot).collect();
        spots.retain(|spot| distance_m(spot.centre, [0.0; 2]) < reach_m);
        let total = spots.iter().map(|spot| spot.share).sum::<f64>() + weight(PATH_LOSS_UNLIKENESS);
        spots.iter_mut().for_each(|spot| spot.share *= (1.0 - MIN_PATH_LOSS_SHARE) / total);
        spots
    }
}

pub(super) type Spots = SmallVec<[Spot; NEIGHBORS]>;

/// All but the spot that says most for a device being within `radius_m` of `place`.
pub(super) fn without_best(spots: &[Spot], place: [f64; 2], radius_m: f64) -> Spots {
    let mut others = Spots::from_slice(spots);
    others.sort_by(|a, b| a.share_of(place, radius_m).total_cmp(&b.share_of(place, radius_m)));
    others.pop();
    others
}

/// The ground about one fingerprint, and the chance that the device is there.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spot {
    pub(super) centre: [f64; 2],
    /// Half of the chance lies within this distance, and the rest in a heavy tail.
    pub(super) blur_m: f64,
    pub(super) share: f64,
}

impl Spot {
    /// The chance that falls on a square of this side, roughly.
    pub(super) fn share_of(&self, centre: [f64; 2], side_m: f64) -> f64 {
        let (east_m, north_m) = (centre[0] - self.centre[0], centre[1] - self.centre[1]);
        let (area, blur) = (side_m * side_m, self.blur_m * self.blur_m + side_m * side_m / 6.0);
        self.share * area * blur / (PI * (east_m * east_m + north_m * north_m + blur).powi(2))
    }
}
