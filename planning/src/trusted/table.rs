//! Likelihood from a table of sectors and weights.

use std::path::Path;

use geocert_schemas::Name;
use geocert_schemas::input::read_text;

use super::likelihood::is_weight;
use super::{Likelihood, PlanError};

/// Reads a table with the columns `sector` and `weight`. One bad row would skew every share, so it
/// fails the whole file.
pub fn read_table(path: &Path) -> Result<Likelihood, PlanError> {
    let (text, mut weights) = (read_text(path)?, Vec::new());
    for (line, row) in (2..).zip(csv::Reader::from_reader(text.as_bytes()).deserialize()) {
        let (sector, weight): (Name, f64) = row.map_err(|error| PlanError::file(path, error))?;
        if !is_weight(weight) {
            return Err(PlanError::file(
                path,
                format!("line {line}: `weight` is {weight}, but must be zero or more"),
            ));
        }
        weights.push((sector, weight));
    }
    Likelihood::from_weights(weights).map_err(|error| PlanError::file(path, error))
}
