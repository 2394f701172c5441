//! What a region remembers of the claims that gateways heard.

use std::collections::VecDeque;

use geocert_schemas::settings::Fingerprints;
use geocert_schemas::{DeviceKey, Position};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::fingerprints::{Likest, Mark, ShortKey, short, silence};
use super::fit::{Fit, Kind, Row};
use super::trend::Sample;
use crate::versioned;

/// The most claims that a region remembers, at 50 to 90 bytes each. The oldest goes first.
const MAX_LESSONS: usize = 512;
/// The most of one device, so that it takes sixteen to fill the memory.
const MAX_LESSONS_OF_A_DEVICE: usize = 32;
/// The fit is renewed when one lesson in this many is new, which makes its cost small and constant.
const REFIT_SHARE: usize = 8;
/// It takes this many other gateways to outvote one.
const MIN_OTHERS: usize = 2;
/// A gateway opposes a claim that is this many standard deviations too far for its reading.
const OPPOSING_SPREADS: f64 = 1.5;
/// Steps to a unit of log distance. A byte then reaches thousands of kilometres, to within 3%.
const LOG_STEPS: f64 = 16.0;

/// A region's latest claims that gateways heard, and the fit to them. It has no clock: gateways
/// and buildings stay, so a lesson goes only to make room.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(remote = "Self")]
pub(crate) struct Coverage {
    /// Boxed, since most regions have no gateway.
    learned: Option<Box<Learned>>,
}

versioned!(Coverage = 1);

#[derive(Clone, Debug, Deserialize, Serialize)]
struct Learned {
    lessons: VecDeque<Lesson>,
    /// How many of them came since the fit.
    unfitted: usize,
    fit: Fit,
    /// See [`silence`].
    silence: u8,
}

/// One decided claim.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub(super) struct Lesson {
    pub(super) teacher: ShortKey,
    /// Latitude and longitude, to about a metre.
    pub(super) place: [f32; 2],
    pub(super) is_certified: bool,
    /// The chance that it is true.
    pub(super) credit: f32,
    pub(super) readings: SmallVec<[Reading; Fingerprints::MAX_READINGS]>,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(super) struct Reading {
    mark: Mark,
    kind: Kind,
    /// The claimed distance.
    log_steps: u8,
}

impl Reading {
    pub(super) fn new(mark: Mark, kind: Kind, distance_m: f64) -> Self {
        Self { mark, kind, log_steps: (LOG_STEPS * libm::log(distance_m) + 0.5) as u8 }
    }

    fn sample(&self) -> Sample {
        Sample { rssi: self.mark.rssi(), log_m: f64::from(self.log_steps) / LOG_STEPS }
    }
}

impl Lesson {
    fn marks(&self) -> impl Iterator<Item = Mark> {
        self.readings.iter().map(|reading| reading.mark)
    }

    /// `weight` is its own, in devices, were it true.
    fn rows(&self, weight: f64, fit: &Fit) -> impl Iterator<Item = Row> {
        let is_in_doubt = !self.is_certified && self.readings.len() > MIN_OTHERS;
        let opposes = move |reading: &Reading| {
            is_in_doubt
                && fit.of(reading.mark.gateway, reading.kind).0.excess(reading.sample()) > OPPOSING_SPREADS
        };
        let opponents = self.readings.iter().filter(|reading| opposes(reading)).count();
        self.readings.iter().map(move |reading| {
            // A misplaced gateway keeps the claims that would expose it from being certified. So
            // for its position it is enough that none of the others opposes them.
            let is_unopposed = is_in_doubt && opponents == usize::from(opposes(reading));
            Row {
                mark: reading.mark,
                kind: reading.kind,
                sample: reading.sample(),
                site_weight: if self.is_certified { weight } else { 0.0 },
                position_weight: if self.is_certified || is_unopposed { weight } else { 0.0 },
                trend_weight: weight * f64::from(self.credit) / self.readings.len() as f64,
            }
        })
    }
}

impl Coverage {
    pub(crate) fn is_empty(&self) -> bool {
        self.learned.is_none()
    }

    /// `None` until it has learned something.
    pub(super) fn fit(&self) -> Option<&Fit> {
        self.learned.as_ref().map(|learned| &learned.fit)
    }

    /// Among other devices' certified claims. A device's own would only bear it out.
    pub(super) fn likest(&self, marks: &[Mark], sender: Option<ShortKey>) -> Option<Likest> {
        let learned = self.learned.as_ref()?;
        let mut likest = Likest::new(marks, learned.silence, true);
        for lesson in learned.lessons.iter().filter(|it| it.is_certified && Some(it.teacher) != sender) {
            let [lat, lon] = lesson.place.map(f64::from);
            likest.offer(lesson.teacher, Position { lat, lon }, lesson.marks());
        }
        Some(likest)
    }

    /// The fit is of many devices, and loses this one's part when it is next renewed.
    pub(crate) fn erase(&mut self, device: DeviceKey) {
        self.learned.iter_mut().for_each(|learned| learned.lessons.retain(|it| it.teacher != short(device)));
    }

    pub(super) fn add(&mut self, lesson: Lesson, start: &Fit) {
        let learned = self.learned.get_or_insert_with(|| {
            Box::new(Learned { lessons: VecDeque::new(), unfitted: 0, fit: start.clone(), silence: 0 })
        });
        if let Some(index) = learned.displaced_by(&lesson) {
            learned.lessons.remove(index);
        }
        learned.lessons.push_back(lesson);
        learned.unfitted += 1;
        if learned.unfitted * REFIT_SHARE >= learned.lessons.len() {
            learned.refit(start);
        }
    }
}

impl Learned {
    /// A device at its cap gives up its nearest lesson, so that those of its other places stay.
    fn displaced_by(&self, new: &Lesson) -> Option<usize> {
        let (mut count, mut nearest) = (0, (f32::INFINITY, 0));
        for (index, old) in self.lessons.iter().enumerate().filter(|(_, old)| old.teacher == new.teacher) {
            let degrees = (old.place[0] - new.place[0]).abs() + (old.place[1] - new.place[1]).abs();
            count += 1;
            if degrees < nearest.0 {
                nearest = (degrees, index);
            }
        }
        if count >= MAX_LESSONS_OF_A_DEVICE {
            Some(nearest.1)
        } else {
            (self.lessons.len() >= MAX_LESSONS).then_some(0)
        }
    }

    fn refit(&mut self, start: &Fit) {
        let mut lessons: Vec<_> = self.lessons.iter().collect();
        lessons.sort_by_key(|lesson| lesson.teacher);
        let fit = &self.fit;
        let rows = lessons.chunk_by(|a, b| a.teacher == b.teacher).flat_map(|of_one| {
            // Together they weigh the fourth root of their number: 2.4 devices at the cap.
            let weight = libm::pow(of_one.len() as f64, -0.75);
            of_one.iter().flat_map(move |lesson| lesson.rows(weight, fit))
        });
        self.fit = self.fit.renewed(start, rows.collect());
        self.silence = silence(self.lessons.iter().flat_map(Lesson::marks));
        self.unfitted = 0;
    }
}
