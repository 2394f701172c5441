//! Holding a station's numbers against those of the stations around it, less its own bias. It needs nobody trusted.

mod around;
mod bias;
mod station;
mod streaks;
mod swing;

use std::collections::BTreeSet;

use geocert_schemas::{DeviceKey, Doubt, METRES_PER_DEGREE, Position, Timestamp};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use self::around::Word;
use self::station::{Sample, Station};
use crate::{DenseMap, versioned};

/// A station is held against this many of the nearest,
const NEIGHBORS: usize = 10;
/// which are sought again after this many readings,
const SEARCH_EVERY: u32 = 8;
/// among this many to its north and as many to its south.
const MAX_SEARCHED: usize = 1024;
/// A neighbour must be half as old as the station, or as this. So invented ones do not soon outvote it.
const SENIOR_S: f64 = 7.0 * 86_400.0;
/// A silent station is kept for this long, or for as long as it had been there if that is less,
const MEMORY_S: f64 = 7.0 * 86_400.0;
/// but for no less than this.
const MIN_MEMORY_S: f64 = 6.0 * 3600.0;
/// A station that reports from this far off has been moved, and starts afresh.
const MOVED_M: f64 = 100.0;
/// Further ones are not judged.
const MAX_STATIONS: usize = 1 << 16;
/// A number beyond this counts as this, so that no sum overflows.
const MAX_VALUE: f64 = 1e15;

/// One number from a device that stays put.
#[derive(Clone, Copy, Debug)]
pub(super) struct Measured {
    pub device: DeviceKey,
    pub time: Timestamp,
    pub at: Position,
    pub value: f64,
}

impl Measured {
    fn sample(&self) -> Sample {
        Sample { time: self.time, value: self.value.clamp(-MAX_VALUE, MAX_VALUE) }
    }
}

/// What the settings say of one reading.
#[derive(Clone, Copy, Debug)]
pub(super) struct Terms {
    pub range_m: f64,
    /// A number this close to what is expected is never doubted.
    pub tolerance: f64,
}

/// The stations of one region that measure one thing.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(remote = "Self")]
pub(super) struct Stations {
    all: DenseMap<DeviceKey, Station>,
    /// From south to north, in microdegrees.
    by_latitude: BTreeSet<(i32, DeviceKey)>,
}

versioned!(Stations = 1);

fn entry(device: DeviceKey, at: Position) -> (i32, DeviceKey) {
    ((at.lat * 1e6) as i32, device)
}

impl Stations {
    pub(super) fn is_empty(&self) -> bool {
        self.by_latitude.is_empty()
    }

    pub(super) fn has(&self, device: DeviceKey, at: Position) -> bool {
        self.all.get(device).is_some_and(|station| station.at.distance_m(at) <= MOVED_M)
    }

    /// Notes a number as it arrives, so that those still being held are checked against it too.
    pub(super) fn foresee(&mut self, measured: &Measured) {
        let &Measured { device, at, time, .. } = measured;
        if !self.has(device, at) {
            self.erase(device);
            if self.all.len() >= MAX_STATIONS {
                return;
            }
            self.by_latitude.insert(entry(device, at));
            *self.all.or_default(device) = Station::new(at, time);
        }
        self.all.get_mut(device).into_iter().for_each(|station| station.foresee(measured.sample()));
    }

    /// Judges a number in its turn, and learns from it.
    pub(super) fn judge(&mut self, measured: &Measured, terms: Terms) -> Option<Doubt> {
        let is_there = |it: &&Station| it.since <= measured.time && it.at.distance_m(measured.at) <= MOVED_M;
        let station = self.all.get(measured.device).filter(is_there)?;
        let is_due = station.readings < SEARCH_EVERY || station.readings.is_multiple_of(SEARCH_EVERY);
        let found = is_due.then(|| self.nearest(measured, station, terms.range_m));
        let words: SmallVec<[Word; NEIGHBORS]> = (found.as_ref().unwrap_or(&station.neighbors).iter())
            .filter_map(|&neighbor| self.all.get(neighbor)?.word_at(measured.time))
            .collect();
        let station = self.all.get_mut(measured.device)?;
        found.into_iter().for_each(|found| station.neighbors = found);
        station.judge(measured.sample(), &words, terms.tolerance)
    }

    fn nearest(&self, measured: &Measured, own: &Station, range_m: f64) -> Vec<DeviceKey> {
        let (here, now) = (entry(measured.device, own.at), measured.time);
        let senior = now.minus_s(now.seconds_since(own.since).min(SENIOR_S) / 2.0).max(own.since);
        let mut nearest: Vec<(f64, DeviceKey)> = Vec::with_capacity(NEIGHBORS + 1);
        let mut search = |others: &mut dyn Iterator<Item = &(i32, DeviceKey)>| {
            for &(latitude, device) in others.take(MAX_SEARCHED) {
                let within_m = nearest.get(NEIGHBORS - 1).map_or(range_m, |&(away_m, _)| away_m);
                if f64::from(latitude.abs_diff(here.0)) / 1e6 * METRES_PER_DEGREE > within_m {
                    return;
                }
                let other = self.all.get(device).filter(|it| it.since <= senior && it.word_at(now).is_some());
                if let Some(away_m) = other.map(|it| it.at.distance_m(own.at)).filter(|&it| it <= within_m) {
                    nearest.insert(
                        nearest.partition_point(|&(nearer_m, _)| nearer_m <= away_m),
                        (away_m, device),
                    );
                    nearest.truncate(NEIGHBORS);
                }
            }
        };
        search(&mut self.by_latitude.range(here..).skip(1));
        search(&mut self.by_latitude.range(..here).rev());
        nearest.into_iter().map(|(_, device)| device).collect()
    }

    pub(super) fn erase(&mut self, device: DeviceKey) {
        if let Some(station) = self.all.get(device) {
            self.by_latitude.remove(&entry(device, station.at));
            self.all.remove(device);
        }
    }

    pub(super) fn expire(&mut self, now: Timestamp) {
        self.all.retain(|station| {
            let last = station.last_time();
            now.seconds_since(last) <= last.seconds_since(station.since).clamp(MIN_MEMORY_S, MEMORY_S)
        });
        if self.all.len() < self.by_latitude.len() {
            self.by_latitude.retain(|&(_, device)| self.all.get(device).is_some());
        }
    }
}
