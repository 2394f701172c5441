//! How a station differs from its neighbours at each hour of the day, as one in the afternoon sun does.

use geocert_schemas::Timestamp;
use serde::{Deserialize, Serialize};

const HOURS: usize = 24;
const HOUR_S: f64 = 3600.0;
const DAY_S: f64 = HOURS as f64 * HOUR_S;
/// An hour's bias is the mean of about this many days,
const DAYS: f32 = 3.0;
/// and the usual error that of a day, or of this many readings if they take longer.
const READINGS: f32 = 48.0;
/// Before its first lesson, a station may be out by this many times the spread of its neighbours.
const NEWCOMER_SPREADS: f64 = 4.0;

#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
struct Hour {
    bias: f32,
    /// The mean size of the errors that the bias leaves.
    error: f32,
    /// Of days on which it was learned.
    weight: f32,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(super) struct Bias {
    hours: [Hour; HOURS],
    /// What was last learned, which stands in for an hour that is still unknown.
    latest: f32,
    /// The mean size of the errors at all hours.
    error: f32,
    lessons: f32,
}

/// The two hours that a time lies between, each with its share.
fn between(time: Timestamp) -> [(usize, f32); 2] {
    let hours = time.seconds_since(time.floor_s(DAY_S)) / HOUR_S;
    let (first, share) = (hours as usize, hours.fract() as f32);
    [(first % HOURS, 1.0 - share), ((first + 1) % HOURS, share)]
}

impl Bias {
    fn mean(&self, time: Timestamp, of: impl Fn(&Hour) -> f32, otherwise: f32) -> f64 {
        let part = |&(hour, share): &(usize, f32)| {
            share * Some(&self.hours[hour]).filter(|hour| hour.weight > 0.0).map_or(otherwise, &of)
        };
        between(time).iter().map(part).sum::<f32>().into()
    }

    pub(super) fn at(&self, time: Timestamp) -> f64 {
        self.mean(time, |hour| hour.bias, self.latest)
    }

    pub(super) fn usual_error(&self) -> f64 {
        self.error.into()
    }

    /// The mean size of the error to expect, where the neighbours' values have this `spread`.
    pub(super) fn error_at(&self, time: Timestamp, spread: f64) -> f64 {
        let learned = 0.5
            * (self.usual_error() + self.mean(time, |hour| hour.error, self.error).max(self.usual_error()));
        learned + NEWCOMER_SPREADS * spread / f64::from(1.0 + self.lessons)
    }

    /// Takes the error of a reading that came `since_s` after the last.
    pub(super) fn learn(&mut self, time: Timestamp, since_s: f64, error: f64) {
        let (error, is_first) = (error as f32, self.lessons == 0.0);
        self.lessons += 1.0;
        // The first error is the bias itself.
        let size = if is_first { 0.0 } else { error.abs() };
        self.error += (size - self.error)
            / (self.lessons - 1.0).clamp(1.0, READINGS.max((DAY_S / since_s.max(1.0)) as f32));
        let (shares, days) = (between(time), (since_s / HOUR_S).clamp(1e-6, 1.0) as f32);
        for &(hour, share) in shares.iter().filter(|(_, share)| *share > 0.0) {
            let (hour, weight) = (&mut self.hours[hour], share * days);
            if hour.weight == 0.0 {
                (hour.bias, hour.error) = (self.latest, self.error);
            }
            hour.weight = (hour.weight + weight).min(DAYS);
            hour.bias += error * weight / hour.weight;
            hour.error += (size - hour.error) * weight / DAYS;
        }
        self.latest = self.at(time) as f32;
    }
}
