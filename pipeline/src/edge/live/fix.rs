//! As much of an outcome as the console shows, in a few bytes. It holds no names and no attributes.

use geocert_schemas::{
    Carried, Doubt, Name, Outcome, Position, Reading, Reason, Timestamp, Verdict, Witnesses,
};
use serde::{Deserialize, Serialize};

const UNITS_PER_DEGREE: f64 = 1e7;
const MAX_REASONS: usize = 8;
const NO_REASON: u8 = u8::MAX;
/// Stands for any code that this release does not know.
const LATER_REASON: u8 = u8::MAX - 1;

/// A position, to a centimetre.
#[derive(Clone, Copy)]
pub(crate) struct Point([i32; 2]);

impl From<Position> for Point {
    fn from(Position { lat, lon }: Position) -> Self {
        Self([lat, lon].map(|degrees| (degrees * UNITS_PER_DEGREE).round() as i32))
    }
}

impl From<Point> for Position {
    fn from(point: Point) -> Self {
        let [lat, lon] = point.0.map(|units| f64::from(units) / UNITS_PER_DEGREE);
        Self { lat, lon }
    }
}

#[derive(Clone, Copy, Deserialize, Serialize)]
#[serde(from = "Spelt", into = "Spelt")]
pub(crate) struct Fix {
    pub(crate) time: Timestamp,
    pub(crate) point: Point,
    pub(crate) verdict: Verdict,
    pub(crate) reliable: bool,
    /// Of the first reading that is not believed.
    doubt: Option<Doubt>,
    pub(crate) trust: f32,
    /// The judged reading. It is NaN unless that is a number.
    pub(crate) reading: f32,
    /// NaN where the strategy gives none.
    confidence: f32,
    /// Places in [`Reason::ALL`].
    reasons: [u8; MAX_REASONS],
    witnesses: Option<Witnesses>,
    estimate: Option<Point>,
}

/// A fix as a row of the tables gives it, and as the page gets it.
#[derive(Deserialize, Serialize)]
struct Spelt {
    time: Timestamp,
    lat: f64,
    lon: f64,
    verdict: Verdict,
    reasons: Vec<Name>,
    reliable: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    doubt: Option<Name>,
    trust: f32,
    #[serde(skip_serializing_if = "Option::is_none")]
    reading: Option<f32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    confidence: Option<f32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    witnesses: Option<Witnesses>,
    #[serde(skip_serializing_if = "Option::is_none")]
    estimate: Option<Position>,
}

impl Fix {
    /// `reading` names the one that is judged.
    pub(crate) fn new(carried: &Carried<Outcome>, reading: &str) -> Self {
        let outcome = carried.known();
        Self {
            time: outcome.time,
            point: outcome.position().into(),
            verdict: outcome.verdict,
            reliable: outcome.reliable,
            doubt: outcome.doubts.values().next().copied(),
            trust: outcome.trust as f32,
            reading: match outcome.readings.get(reading) {
                Some(&Reading::Number(number)) => number as f32,
                _ => f32::NAN,
            },
            confidence: outcome.confidence.map_or(f32::NAN, |confidence| confidence as f32),
            reasons: match carried.codes("reasons") {
                Some(codes) => packed(codes.iter().map(|code| number_of(code))),
                None => packed(outcome.reasons.iter().map(|&reason| reason as u8)),
            },
            witnesses: outcome.witnesses,
            estimate: outcome.estimate.map(Point::from),
        }
    }

    pub(crate) fn codes(&self) -> Vec<Name> {
        let code = |&number| Reason::ALL.get(usize::from(number)).map_or("unknown", |reason| reason.code());
        self.reasons
            .iter()
            .take_while(|&&number| number != NO_REASON)
            .map(code)
            .map(Name::const_new)
            .collect()
    }

    /// Whether the registry kept it from being judged.
    pub(crate) fn is_barred(&self) -> bool {
        [Reason::Banned as u8, Reason::Quarantined as u8].contains(&self.reasons[0])
    }

    /// The `spoofed_areas` view of the tables has the same rule.
    pub(crate) fn is_spoofed(&self) -> bool {
        self.reasons[0] == Reason::SpoofedArea as u8
    }
}

fn number_of(code: &str) -> u8 {
    Reason::ALL.iter().find(|reason| reason.code() == code).map_or(LATER_REASON, |&reason| reason as u8)
}

fn packed(mut numbers: impl Iterator<Item = u8>) -> [u8; MAX_REASONS] {
    std::array::from_fn(|_| numbers.next().unwrap_or(NO_REASON))
}

impl From<Spelt> for Fix {
    fn from(spelt: Spelt) -> Self {
        Self {
            time: spelt.time,
            point: Position { lat: spelt.lat, lon: spelt.lon }.into(),
            verdict: spelt.verdict,
            reliable: spelt.reliable,
            doubt: spelt.doubt.and_then(|code| Doubt::ALL.iter().copied().find(|doubt| doubt.code() == code)),
            trust: spelt.trust,
            reading: spelt.reading.unwrap_or(f32::NAN),
            confidence: spelt.confidence.unwrap_or(f32::NAN),
            reasons: packed(spelt.reasons.iter().map(|code| number_of(code))),
            witnesses: spelt.witnesses,
            estimate: spelt.estimate.map(Point::from),
        }
    }
}

impl From<Fix> for Spelt {
    fn from(fix: Fix) -> Self {
        let (Position { lat, lon }, number) = (fix.point.into(), |it: f32| it.is_finite().then_some(it));
        Self {
            time: fix.time,
            lat,
            lon,
            verdict: fix.verdict,
            reasons: fix.codes(),
            reliable: fix.reliable,
            doubt: fix.doubt.map(|doubt| Name::const_new(doubt.code())),
            trust: fix.trust,
            reading: number(fix.reading),
            confidence: number(fix.confidence),
            witnesses: fix.witnesses,
            estimate: fix.estimate.map(Position::from),
        }
    }
}
