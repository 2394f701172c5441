//! Distributions over sectors.

use std::collections::hash_map::Entry;

use foldhash::HashMap;
use geocert_operators::Cell;
use geocert_operators::trust::SectorGrid;
use geocert_schemas::{Name, Position};

use super::PlanError;

/// The most sectors in one distribution.
pub(super) const MAX_SECTORS: usize = 16_000_000;

/// The chance of finding someone in each sector.
#[derive(Clone, Debug)]
pub struct Likelihood {
    names: Vec<Name>,
    shares: Vec<f64>,
    pub(super) layout: Option<Layout>,
}

/// Where the sectors lie.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    /// Each sector's column and row, counted east and north.
    pub(super) places: Vec<[i32; 2]>,
    pub(super) width_per_height: f64,
}

impl Likelihood {
    /// Shares in proportion to the weights. The weights of a repeated name add up.
    pub fn from_weights(weights: impl IntoIterator<Item = (Name, f64)>) -> Result<Self, PlanError> {
        let weights: Vec<(Name, f64)> = weights.into_iter().take(MAX_SECTORS + 1).collect();
        if weights.len() > MAX_SECTORS {
            return Err(PlanError::Weights(format!("there are more than {MAX_SECTORS} sectors")));
        }
        if let Some((name, weight)) = weights.iter().find(|(_, weight)| !is_weight(*weight)) {
            return Err(PlanError::Weights(format!("sector `{name}` has the weight {weight}")));
        }
        // Scaled by the largest, even the hugest weights have a finite sum.
        let largest = weights.iter().fold(f64::MIN_POSITIVE, |largest, (_, weight)| largest.max(*weight));
        let mut indices = HashMap::with_capacity_and_hasher(weights.len(), Default::default());
        let (mut names, mut sums) = (Vec::new(), Vec::<f64>::new());
        for (name, weight) in &weights {
            match indices.entry(name) {
                Entry::Occupied(index) => sums[*index.get()] += weight / largest,
                Entry::Vacant(index) => {
                    index.insert(sums.len());
                    names.push(name.clone());
                    sums.push(weight / largest);
                }
            }
        }
        Self::of_distinct(names, sums, None)
    }

    pub(super) fn of_distinct(
        names: Vec<Name>,
        mut weights: Vec<f64>,
        layout: Option<Layout>,
    ) -> Result<Self, PlanError> {
        let total: f64 = weights.iter().sum();
        if total <= 0.0 {
            return Err(PlanError::Weights("no sector has a weight above zero".to_owned()));
        }
        weights.iter_mut().for_each(|weight| *weight /= total);
        Ok(Self { names, shares: weights, layout })
    }

    /// Each sector's name and share. The shares add up to one.
    pub fn sectors(&self) -> impl ExactSizeIterator<Item = (&str, f64)> {
        self.names.iter().map(Name::as_str).zip(self.shares.iter().copied())
    }
}

pub(super) fn is_weight(weight: f64) -> bool {
    weight.is_finite() && weight >= 0.0
}

/// Weights gathered at positions on the ground.
pub(super) struct Ground {
    grid: SectorGrid,
    weights: HashMap<Cell, f64>,
}

impl Ground {
    pub(super) fn new(grid: SectorGrid) -> Self {
        Self { grid, weights: HashMap::default() }
    }

    pub(super) fn add(&mut self, at: Position, weight: f64) {
        if !self.is_overfull() {
            *self.weights.entry(self.grid.sector(at)).or_default() += weight;
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.weights.is_empty()
    }

    pub(super) fn is_overfull(&self) -> bool {
        self.weights.len() > MAX_SECTORS
    }

    pub(super) fn finish(self) -> Result<Likelihood, PlanError> {
        if self.is_overfull() {
            return Err(PlanError::Weights(format!("it covers over {MAX_SECTORS} sectors; use larger ones")));
        }
        let mut sectors: Vec<(Cell, f64)> = self.weights.into_iter().collect();
        sectors.sort_unstable_by_key(|&(sector, _)| sector);
        let layout = sectors.get(sectors.len() / 2).map(|&(middle, _)| {
            let [width_m, height_m] = self.grid.size_m(middle);
            let places = sectors.iter().map(|&(sector, _)| self.grid.index(sector)).collect();
            Layout { places, width_per_height: width_m / height_m }
        });
        let (names, weights) =
            sectors.iter().map(|&(sector, weight)| (self.grid.name(sector), weight)).unzip();
        Likelihood::of_distinct(names, weights, layout)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shares(weights: &[(&str, f64)]) -> Result<Vec<f64>, PlanError> {
        let likelihood =
            Likelihood::from_weights(weights.iter().map(|&(name, weight)| (name.into(), weight)))?;
        Ok(likelihood.sectors().map(|(_, share)| share).collect())
    }

    #[test]
    fn weights_of_any_size_become_shares_and_repeats_add_up() {
        for unit in [1.0, f64::MAX, 1e-300] {
            assert_eq!(shares(&[("a", unit), ("b", unit), ("a", unit), ("a", unit)]).unwrap(), [0.75, 0.25]);
        }
    }

    #[test]
    fn weights_that_make_no_distribution_are_refused() {
        for weight in [0.0, -1.0, f64::NAN, f64::INFINITY] {
            assert!(shares(&[("a", weight)]).is_err());
        }
        assert!(shares(&[]).is_err());
    }
}
