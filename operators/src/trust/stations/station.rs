//! One station: what it says to its neighbours, and how its own numbers are judged.

use geocert_schemas::{DeviceKey, Doubt, Position, Timestamp};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::around::{Around, Word};
use super::bias::Bias;
use super::streaks::{Lean, Run};
use super::swing::Swing;

/// A number is doubted beyond this many times the usual size of its station's errors,
const LIMIT_IN_ERRORS: f64 = 3.75;
/// plus this many times as far as two of its neighbours go the same way.
const COMPANY_FACTOR: f64 = 2.0;
/// While the neighbours are further apart than they usually are, the limit grows, up to this many times.
const MAX_UNREST: f64 = 4.0;
/// However exact a station has been, its usual error is this share of its neighbours' swing.
const MIN_ERROR_IN_SWINGS: f64 = 0.05;
/// The readings that a station knows of ahead of their turn.
const MAX_COMING: usize = 3;
/// A reading stands for this many of its station's usual intervals,
const STANDS_INTERVALS: f64 = 1.5;
/// within these bounds.
const STANDS_S: [f64; 2] = [600.0, 3.0 * 3600.0];
/// Doubts that began within this many intervals of each other may be of one event.
const EVENT_INTERVALS: f64 = 3.0;
/// An indoor station's readings swing by less than this share of its neighbours',
const INDOOR_SWING: f64 = 0.3;
/// over this long at least,
const INDOOR_AFTER_S: f64 = 18.0 * 3600.0;
/// while theirs swing together, by this many times their usual error.
const SWING_IN_ERRORS: f64 = 3.0;
/// A station that has been shifted for this long may have been moved or mended, and learns its bias afresh.
const SHIFTED_S: f64 = 14.0 * 86_400.0;

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(super) struct Sample {
    pub time: Timestamp,
    pub value: f64,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(super) struct Station {
    pub at: Position,
    pub since: Timestamp,
    pub readings: u32,
    /// Nearest first.
    pub neighbors: Vec<DeviceKey>,
    last: Option<Sample>,
    /// Oldest first.
    coming: SmallVec<[Sample; MAX_COMING]>,
    interval_s: f64,
    /// The most decimal places that it has used, up to three.
    decimals: u8,
    bias: Bias,
    lean: Lean,
    run: Run,
    /// Of its own values, and of its neighbours' median.
    swings: [Swing; 2],
    /// Why its last reading was doubted, and since when it has been.
    doubted: Option<(Doubt, Timestamp)>,
}

fn decimals(value: f64) -> u8 {
    [1.0, 10.0, 100.0]
        .iter()
        .take_while(|&&scale| (value * scale - (value * scale).round()).abs() > 1e-3)
        .count() as u8
}

impl Station {
    pub(super) fn new(at: Position, since: Timestamp) -> Self {
        Self { at, since, ..Self::default() }
    }

    pub(super) fn last_time(&self) -> Timestamp {
        self.coming.last().or(self.last.as_ref()).map_or(self.since, |sample| sample.time)
    }

    pub(super) fn foresee(&mut self, sample: Sample) {
        if self.coming.len() < MAX_COMING {
            self.coming.push(sample);
        }
    }

    /// From its readings on both sides of that moment, or else the one that is near enough.
    pub(super) fn word_at(&self, time: Timestamp) -> Option<Word> {
        let stands_s = (STANDS_INTERVALS * self.interval_s).clamp(STANDS_S[0], STANDS_S[1]);
        let near = |sample: Option<&Sample>| {
            let (sample, away_s) = sample.map(|it| (it, it.time.seconds_since(time).abs()))?;
            (away_s <= stands_s).then(|| (away_s, [sample.value, sample.value - self.bias.at(sample.time)]))
        };
        let [value, level] = match (near(self.last.as_ref()), near(self.coming.first())) {
            (Some((before_s, before)), Some((after_s, after))) if before_s > 0.0 => {
                [0, 1].map(|it| before[it] + (after[it] - before[it]) * before_s / (before_s + after_s))
            }
            (before, after) => before.or(after)?.1,
        };
        Some(Word { value, level, usual_error: self.bias.usual_error(), doubted: self.doubted })
    }

    pub(super) fn judge(&mut self, sample: Sample, words: &[Word], tolerance: f64) -> Option<Doubt> {
        let last = self.last.replace(sample);
        let since_s = last.map_or(0.0, |last| sample.time.seconds_since(last.time));
        self.coming.retain(|coming| coming.time > sample.time);
        self.readings = self.readings.wrapping_add(1);
        self.interval_s +=
            (since_s.min(STANDS_S[1]) - self.interval_s) / f64::from(self.readings.clamp(2, 9) - 1);
        self.decimals = self.decimals.max(decimals(sample.value));
        if last.is_none_or(|last| last.value != sample.value) {
            self.run = Run::default();
        }
        let doubt = self.weigh(sample, since_s, words, tolerance);
        self.doubted = doubt.map(|doubt| (doubt, self.doubted.map_or(sample.time, |(_, since)| since)));
        if self.doubted.is_some_and(|(doubt, since)| {
            doubt == Doubt::Shifted && sample.time.seconds_since(since) > SHIFTED_S
        }) {
            (self.bias, self.lean, self.doubted) = Default::default();
        }
        doubt
    }

    fn weigh(
        &mut self,
        Sample { time, value }: Sample,
        since_s: f64,
        words: &[Word],
        tolerance: f64,
    ) -> Option<Doubt> {
        let around = Around::of(words)?;
        let expected = around.level + self.bias.at(time);
        let (error, step) = (value - expected, libm::exp10(-f64::from(self.decimals)));
        let usual = self
            .bias
            .error_at(time, around.spread)
            .max(0.5 * step)
            .max(MIN_ERROR_IN_SWINGS * self.swings[1].width());
        let unrest = (around.unrest / around.usual_error.max(usual / MAX_UNREST)).clamp(1.0, MAX_UNREST);
        let own_limit = (LIMIT_IN_ERRORS * usual * unrest).max(tolerance);
        let company = self.company(time, words, |word| (word.level - around.level) * error.signum());
        let limits = error / (own_limit + COMPANY_FACTOR * company);
        let is_lone = limits.abs() > 1.0 && self.doubted.is_none();
        let is_shifted = self.lean.follow(error, own_limit, limits, self.readings);
        let is_stuck = self.run.follow(around.level, own_limit)
            && words.iter().filter(|word| word.value == value).count() < 2;

        // One spike must not hide for a day how little an indoor station swings.
        self.swings[0].add(if is_lone { expected } else { value }, since_s);
        self.swings[1].add(around.value, since_s);
        let [own, theirs] = self.swings;
        let is_indoor = own.covered_s >= INDOOR_AFTER_S
            && own.width() < INDOOR_SWING * theirs.width()
            && theirs.width() > (SWING_IN_ERRORS * around.usual_error).max(2.0 * step).max(tolerance);

        if !self.run.is_long() && !is_indoor && (is_lone || !self.lean.has_jumped()) {
            self.bias.learn(time, since_s, error.clamp(-own_limit, own_limit));
        }
        let doubts = [
            (is_stuck, Doubt::Stuck),
            (is_indoor, Doubt::Indoor),
            (is_shifted, Doubt::Shifted),
            (limits.abs() > 1.0, Doubt::Spike),
        ];
        doubts.into_iter().find_map(|(holds, doubt)| holds.then_some(doubt))
    }

    /// How far the second furthest neighbour goes the same way. What two others see too is an event, not a fault.
    fn company(&self, time: Timestamp, words: &[Word], how_far: impl Fn(&Word) -> f64) -> f64 {
        let began = self.doubted.map_or(time, |(_, since)| since);
        // The first to see an event are alone, and are doubted.
        let may_share = |word: &&Word| {
            word.doubted.is_none_or(|(doubt, since)| {
                matches!(doubt, Doubt::Spike | Doubt::Shifted)
                    && since.seconds_since(began).abs() <= EVENT_INTERVALS * self.interval_s
            })
        };
        let furthest = |[first, second]: [f64; 2], far: f64| [first.max(far), second.max(far.min(first))];
        words.iter().filter(may_share).map(how_far).fold([0.0; 2], furthest)[1]
    }
}
