//! Likelihood from a table of sectors and weights.

use std::path::Path;

use geocert_schemas::input::{Columns, read_text};

use super::likelihood::{MAX_SECTORS, is_weight};
use super::{Likelihood, PlanError};

const COLUMNS: [&[&str]; 2] = [&["sector", "cell"], &["weight", "likelihood", "probability"]];
/// A spreadsheet's last row would silently take half of the weight.
const TOTALS: [&str; 5] = ["total", "totals", "subtotal", "grand total", "sum"];

/// Reads a table with the columns `sector` and `weight`. One bad row would skew every share, so it
/// fails the whole file.
pub fn read_table(path: &Path) -> Result<Likelihood, PlanError> {
    let (text, mut weights) = (read_text(path)?, Vec::new());
    let columns = Columns::named(&text, COLUMNS)
        .ok_or_else(|| PlanError::file(path, "it needs a header with the columns `sector` and `weight`"))?;
    let read = columns.each_row(|row| {
        let (sector, weight) = (row.cells[0], row.number(1)?);
        if sector.is_empty() {
            return Err("the sector has no name".to_owned());
        }
        if TOTALS.iter().any(|total| sector.trim_end_matches(':').eq_ignore_ascii_case(total)) {
            return Err(format!("`{sector}` looks like a sum, not a sector; delete the row or rename it"));
        }
        if !is_weight(weight) {
            return Err(format!("`weight` is {weight}, but must be zero or more"));
        }
        if weights.len() == MAX_SECTORS {
            return Err(format!("there are more than {MAX_SECTORS} sectors"));
        }
        weights.push((sector.into(), weight));
        Ok(())
    });
    read.map_err(|problem| PlanError::file(path, problem))?;
    Likelihood::from_weights(weights).map_err(|error| PlanError::file(path, error))
}
