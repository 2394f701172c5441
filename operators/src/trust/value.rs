//! Readings in a fixed size, and when two of them agree.

use geocert_schemas::Reading;
use geocert_schemas::settings::JudgedReading;
use serde::{Deserialize, Serialize};

/// The default tolerance, in widths of the narrowest bin: 3 dB for bins of 10 dB.
const TOLERANCE_IN_BINS: f64 = 0.3;
/// A lone border gives no width, so the default tolerance is this share of the border itself.
const TOLERANCE_OF_LONE_BORDER: f64 = 0.05;
/// With no scale in the settings, numbers agree within this many of the region's gaps and this share of their size.
const TOLERANCE_IN_GAPS: f64 = 3.0;
const MIN_SHARE: f64 = 0.02;
/// Until a gap is known, they agree within this and this share. Liars cannot make the gap wider than that.
const FIRST_TOLERANCE: f64 = 5.0;
const FIRST_SHARE: f64 = 0.5;
/// Nor can devices that echo a trusted reading make it narrower than this share of that.
const MIN_GAP_SHARE: f64 = 0.02;
const GAP_STEP: f64 = 1.03;

/// A reading. Text is kept as its hash, so no device can make a sector's state grow.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
pub(super) enum Value {
    Number(f64),
    Text(u64),
    Flag(bool),
}

impl Value {
    pub(super) fn of(reading: &Reading) -> Self {
        match reading {
            Reading::Number(number) => Self::Number(*number),
            Reading::Text(text) => Self::Text(xxhash_rust::xxh3::xxh3_64(text.as_bytes())),
            Reading::Flag(flag) => Self::Flag(*flag),
        }
    }
}

/// When two numbers agree.
#[derive(Clone, Debug)]
pub(super) struct Scale {
    borders: Vec<f64>,
    /// Those in one bin agree if they are no further apart than this. The outer bins have no end.
    reach: f64,
    /// Any two agree that are this close,
    tolerance: f64,
    /// plus this share of the smaller.
    share: f64,
}

impl Scale {
    /// Numbers agree when they share a bin.
    pub(super) fn strict(reading: &JudgedReading) -> Self {
        Self { borders: reading.bins.clone(), reach: f64::INFINITY, tolerance: 0.0, share: 0.0 }
    }

    /// Numbers agree when they are close, or share a bin and are within a bin's width. `None` if the settings say
    /// nothing of their size.
    pub(super) fn tolerant(reading: &JudgedReading) -> Option<Self> {
        let widths: Vec<f64> = match reading.bins[..] {
            [border] => vec![TOLERANCE_OF_LONE_BORDER / TOLERANCE_IN_BINS * border.abs()],
            _ => reading.bins.windows(2).map(|bin| bin[1] - bin[0]).collect(),
        };
        let tolerance =
            reading.tolerance.or(widths.iter().map(|width| TOLERANCE_IN_BINS * width).reduce(f64::min))?;
        // A lone border at zero parts signs, and says nothing of sizes.
        let reach =
            if reading.bins == [0.0] { f64::INFINITY } else { widths.into_iter().fold(0.0, f64::max) };
        Some(Self { reach, tolerance, ..Self::strict(reading) })
    }

    pub(super) fn agree(&self, a: Value, b: Value) -> bool {
        let (Value::Number(a), Value::Number(b)) = (a, b) else { return a == b };
        let (bin, apart) =
            (|number: f64| self.borders.partition_point(|&border| border <= number), (a - b).abs());
        apart <= self.tolerance + self.share * a.abs().min(b.abs())
            || (apart <= self.reach && bin(a) == bin(b))
    }
}

/// How far a region's numbers lie from trusted ones, where the settings give no scale: the upper quartile.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub(super) struct Gap(Option<f64>);

impl Gap {
    /// It starts wide, so that no honest device is doubted while it is being found.
    fn or_first(self, number: f64) -> f64 {
        self.0.unwrap_or((FIRST_TOLERANCE + FIRST_SHARE * number.abs()) / TOLERANCE_IN_GAPS)
    }

    pub(super) fn scale(self) -> Scale {
        let (tolerance, share) =
            self.0.map_or((FIRST_TOLERANCE, FIRST_SHARE), |gap| (TOLERANCE_IN_GAPS * gap, MIN_SHARE));
        Scale { borders: Vec::new(), reach: 0.0, tolerance, share }
    }

    /// A step up is three times one down, so they balance at the upper quartile.
    pub(super) fn learn(&mut self, trusted: Value, other: Value) {
        let (Value::Number(trusted), Value::Number(other)) = (trusted, other) else { return };
        let (gap, widest) = (self.or_first(trusted), Self::default().or_first(trusted));
        let moved = if (trusted - other).abs() > gap {
            (gap * GAP_STEP.powi(3)).min(widest.max(gap))
        } else {
            gap / GAP_STEP
        };
        self.0 = Some(moved.max(MIN_GAP_SHARE * widest));
    }
}
