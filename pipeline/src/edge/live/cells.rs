//! Each cell's verdicts, and its believed reading.

use dashmap::DashMap;
use geocert_operators::{Cell, Grid};
use geocert_schemas::report::rounded;
use geocert_schemas::{Name, Position, Settings, Timestamp, Verdict};
use serde_json::{Value, json};

use super::fix::Fix;
use super::shared::{FORGOTTEN, Fading};

pub(super) const MAX_CELLS: usize = 20_000;
/// A louder level would overflow as energy.
pub(crate) const MAX_DECIBELS: f64 = 300.0;

pub(crate) struct Cells {
    grid: Grid,
    /// Then it is the energy that is summed.
    pub(crate) is_decibels: bool,
    fade_s: f64,
    views: DashMap<Cell, CellView>,
}

struct CellView {
    /// Outcomes of each verdict; then the count and the sum of the believed numbers.
    counts: Fading<5>,
    /// The last believed category.
    category: Option<Name>,
}

impl Cells {
    pub(super) fn new(settings: &Settings, fade_s: f64) -> Self {
        let is_decibels = is_decibels(&settings.trust.reading);
        Self { grid: Grid::new(&settings.area), is_decibels, fade_s, views: DashMap::new() }
    }

    pub(super) fn add_fix(&self, fix: &Fix, category: Option<&str>, now: Timestamp) {
        let (mut counts, number) = ([0.0; 5], f64::from(fix.reading));
        let is_believed = fix.verdict == Verdict::Certified && fix.reliable;
        counts[fix.verdict as usize] = 1.0;
        if is_believed && number.is_finite() {
            counts[3] = 1.0;
            counts[4] = if self.is_decibels { 10f64.powf(number.min(MAX_DECIBELS) / 10.0) } else { number };
        }
        self.add(fix.point.into(), counts, category.filter(|_| is_believed), now);
    }

    /// Adds outcomes of each verdict, and the count and the sum of their believed numbers.
    pub(crate) fn add(&self, at: Position, counts: [f64; 5], category: Option<&str>, now: Timestamp) {
        let cell = self.grid.cell(at);
        if !self.views.contains_key(&cell) && self.views.len() >= MAX_CELLS {
            return;
        }
        let new = || CellView { counts: Fading::new(now), category: None };
        let view = &mut *self.views.entry(cell).or_insert_with(new);
        view.counts.add(counts, now, self.fade_s);
        if let Some(text) = category {
            view.category = Some(text[..text.floor_char_boundary(64)].into());
        }
    }

    pub(super) fn forget(&self, now: Timestamp) {
        self.views.retain(|_, view| view.counts.at(now, self.fade_s)[..3].iter().sum::<f64>() >= FORGOTTEN);
    }

    pub(super) fn degrees(&self) -> Value {
        let [lat, lon] = self.grid.cell_degrees();
        json!({"lat": lat, "lon": lon})
    }

    pub(super) fn json(&self) -> Value {
        self.views.iter().map(|entry| self.cell_json(*entry.key(), entry.value())).collect()
    }

    fn cell_json(&self, cell: Cell, view: &CellView) -> Value {
        let [certified, refuted, unverified, count, sum] = view.counts.sums;
        let (centre, mean) = (self.grid.centre(cell), sum / count);
        let number = || rounded(if self.is_decibels { 10.0 * mean.log10() } else { mean }, 1);
        json!({
            "cell": self.grid.name(cell),
            "lat": rounded(centre.lat, 6),
            "lon": rounded(centre.lon, 6),
            "certified": rounded(certified, 1),
            "refuted": rounded(refuted, 1),
            "unverified": rounded(unverified, 1),
            "value": view.category.as_deref().map_or_else(number, Value::from),
        })
    }
}

/// The `readings` view of the tables has the same rule.
fn is_decibels(name: &str) -> bool {
    const WORDS: [&str; 14] = [
        "db", "dba", "dbc", "dbz", "dbm", "leq", "laeq", "lceq", "lzeq", "lden", "lamax", "lamin", "la_max",
        "la_min",
    ];
    let spaced = format!("_{}_", name.to_lowercase().replace(|c: char| !c.is_ascii_alphanumeric(), "_"));
    WORDS.iter().any(|word| spaced.contains(&format!("_{word}_")))
}
