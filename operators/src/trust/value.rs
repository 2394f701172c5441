//! Readings in a fixed size, and when two of them agree.

use geocert_schemas::Reading;
use geocert_schemas::settings::TrustSettings;
use serde::{Deserialize, Serialize};

/// The default tolerance, in widths of the narrowest bin: 3 dB for bins of 10 dB.
const TOLERANCE_IN_BINS: f64 = 0.3;
/// A lone border gives no width, so the default tolerance is this share of the border itself.
const TOLERANCE_OF_LONE_BORDER: f64 = 0.05;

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

/// The categories of numbers.
#[derive(Debug)]
pub(super) struct Scale {
    borders: Vec<f64>,
    tolerance: Option<f64>,
}

impl Scale {
    /// Numbers agree when they share a bin.
    pub(super) fn strict(settings: &TrustSettings) -> Self {
        Self { borders: settings.bins.clone(), tolerance: None }
    }

    /// Numbers also agree when they are close, and only then if there is a tolerance but no bins.
    pub(super) fn tolerant(settings: &TrustSettings) -> Self {
        let tolerance = settings.tolerance.or_else(|| match settings.bins.as_slice() {
            [border] => Some(TOLERANCE_OF_LONE_BORDER * border.abs()),
            bins => bins.windows(2).map(|bin| TOLERANCE_IN_BINS * (bin[1] - bin[0])).reduce(f64::min),
        });
        Self { tolerance, ..Self::strict(settings) }
    }

    pub(super) fn agree(&self, a: Value, b: Value) -> bool {
        let (Value::Number(a), Value::Number(b)) = (a, b) else { return a == b };
        let bin = |number: f64| self.borders.partition_point(|&border| border <= number);
        match self.tolerance {
            Some(tolerance) if (a - b).abs() <= tolerance => true,
            Some(_) if self.borders.is_empty() => false,
            _ => bin(a) == bin(b),
        }
    }
}
