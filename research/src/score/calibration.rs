//! Whether `confidence` means what it says.

use geocert_schemas::report::{Table, rounded};

/// A band runs from one edge up to the next, and the last includes 1. Most claims lie at the ends.
const EDGES: [f64; 13] = [0.0, 0.01, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99, 1.0];

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Calibration([Band; EDGES.len() - 1]);

#[derive(Clone, Copy, Debug, Default)]
struct Band {
    claims: u64,
    true_claims: u64,
    confidence_sum: f64,
}

impl Calibration {
    pub(super) fn count(&mut self, confidence: f64, is_true: bool) {
        if let Some(band) = EDGES.windows(2).rposition(|edges| (edges[0]..=edges[1]).contains(&confidence)) {
            let band = &mut self.0[band];
            band.claims += 1;
            band.true_claims += u64::from(is_true);
            band.confidence_sum += confidence;
        }
    }

    pub(super) fn table(&self) -> Table {
        let mut table =
            Table::new(["confidence_from", "confidence_to", "count", "mean_confidence", "true_share"]);
        for (band, edges) in self.0.iter().zip(EDGES.windows(2)).filter(|(band, _)| band.claims > 0) {
            let mean = |sum: f64| rounded(sum / band.claims as f64, 3);
            let (confidence, true_share) = (mean(band.confidence_sum), mean(band.true_claims as f64));
            table.push([edges[0].into(), edges[1].into(), band.claims.into(), confidence, true_share]);
        }
        table
    }
}
