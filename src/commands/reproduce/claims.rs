//! Holding a paper's claims against the figures.

use geocert_schemas::report::Table;
use serde_json::Value;

use super::seeds::Runs;
use crate::failure::say;

/// One seed's rows.
pub struct Rows(Vec<Value>);

impl Rows {
    /// The numbers in a column of the rows that fit.
    fn figures(&self, column: &str, fits: impl Fn(&Value) -> bool) -> Vec<f64> {
        self.0.iter().filter(|row| fits(row)).filter_map(|row| row[column].as_f64()).collect()
    }

    /// Their mean, if there are any.
    pub fn mean(&self, column: &str, fits: impl Fn(&Value) -> bool) -> Option<f64> {
        let figures = self.figures(column, fits);
        (!figures.is_empty()).then(|| figures.iter().sum::<f64>() / figures.len() as f64)
    }

    /// The greatest.
    pub fn most(&self, column: &str, fits: impl Fn(&Value) -> bool) -> Option<f64> {
        self.figures(column, fits).into_iter().reduce(f64::max)
    }
}

impl Runs {
    /// Says under how many seeds a claim holds. It says nothing if the figures that it takes were not asked for.
    pub fn judge(&self, claim: &str, holds: impl Fn(&Rows) -> Option<bool>) {
        let verdicts: Vec<_> =
            self.0.iter().filter_map(|table| holds(&Rows(Table::objects(table).collect()))).collect();
        let (held, all) = (verdicts.iter().filter(|&&holds| holds).count(), verdicts.len());
        match held {
            _ if all == 0 => {}
            0 => say(format_args!("does not hold: {claim}")),
            _ if held == all => say(format_args!("holds: {claim}")),
            _ => say(format_args!("holds for {held} of {all} seeds: {claim}")),
        }
    }
}
