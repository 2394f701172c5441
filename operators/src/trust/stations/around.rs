//! What a station's neighbours say of one moment.

use geocert_schemas::{Doubt, Timestamp};
use smallvec::SmallVec;

/// Fewer sound neighbours judge nothing.
const MIN_NEIGHBORS: usize = 3;

/// What one of them says.
pub(super) struct Word {
    pub value: f64,
    /// The same, less its bias.
    pub level: f64,
    pub usual_error: f64,
    /// Why its last reading was doubted, and since when it has been.
    pub doubted: Option<(Doubt, Timestamp)>,
}

/// Medians over those that are not doubted themselves.
pub(super) struct Around {
    pub value: f64,
    pub level: f64,
    pub usual_error: f64,
    /// How far their values lie from the middle.
    pub spread: f64,
    /// And their levels.
    pub unrest: f64,
}

impl Around {
    pub(super) fn of(words: &[Word]) -> Option<Self> {
        let sound = || words.iter().filter(|word| word.doubted.is_none());
        let median = |of: &dyn Fn(&Word) -> f64| {
            let mut values: SmallVec<[f64; 16]> = sound().map(of).collect();
            values.sort_unstable_by(f64::total_cmp);
            0.5 * (values[(values.len() - 1) / 2] + values[values.len() / 2])
        };
        (sound().count() >= MIN_NEIGHBORS).then(|| {
            let (value, level) = (median(&|word| word.value), median(&|word| word.level));
            Self {
                value,
                level,
                usual_error: median(&|word| word.usual_error),
                spread: median(&|word| (word.value - value).abs()),
                unrest: median(&|word| (word.level - level).abs()),
            }
        })
    }
}
