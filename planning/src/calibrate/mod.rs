//! Fits each gateway's path loss and local shadowing to a survey, and keeps its fingerprints if they do better.

mod curve;
mod fingerprints;
mod fit;
mod rounding;
mod shadow;
mod survey;
#[cfg(test)]
mod tests;
mod validate;

use geocert_schemas::Settings;
use geocert_schemas::report::{self, Table};
use geocert_schemas::settings::Gateway;
use serde_json::{Value, json};

pub use self::survey::Survey;
pub use self::validate::Validation;

/// What a survey taught.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Calibration {
    /// The settings, with the fit in them.
    pub settings: Settings,
    /// One row a gateway: its samples, its curve and how much its map explains.
    pub gateways: Table,
    /// The distance over which shadowing is smoothed, if any gateway has a map.
    pub kernel_length_m: Option<f64>,
    /// The trial on held-out points, if enough were heard by several gateways.
    pub validation: Option<Validation>,
}

impl Survey {
    /// Fits the gateways. The order in which points were added does not matter.
    pub fn calibrate(mut self) -> Calibration {
        self.points.sort_by_key(|it| (it.time, it.position.lat.to_bits(), it.position.lon.to_bits()));
        let samples = survey::samples(&self.settings.gateways, self.points.iter());
        let (mut settings, kernel) = fit::fit(&self.settings, &samples);
        let validation = validate::validate(&self.settings, &self.points);
        if let Some(validation) = validation {
            settings.radio.gateway_correlation = validation.gateway_correlation;
            settings.fingerprints = (validation.uses_fingerprints)
                .then(|| fingerprints::fingerprints(&settings.gateways, self.points.iter()));
        }
        let mut gateways =
            Table::new(["gateway", "samples", "fit", "exponent", "shadowing_db", "with_map_db", "range_m"]);
        for ((before, after), samples) in self.settings.gateways.iter().zip(&settings.gateways).zip(&samples)
        {
            gateways.push(row(before, after, samples.len(), settings.radio.range_m));
        }
        let has_map = settings.gateways.iter().any(|gateway| gateway.shadow_map.is_some());
        Calibration { settings, gateways, kernel_length_m: has_map.then_some(kernel.length_m), validation }
    }
}

fn row(before: &Gateway, after: &Gateway, samples: usize, usual_range_m: f64) -> [Value; 7] {
    let fit = match after.path_loss {
        None => "none: uses [radio]",
        Some(_) if samples < fit::MIN_SAMPLES && before.path_loss.is_some() => "kept as it was",
        Some(_) if samples < fit::MIN_SAMPLES => "borrowed: too few samples",
        Some(curve) if curve.noise_floor.is_some() => "one slope, noise floor",
        Some(curve) if curve.breakpoint.is_some() => "two slopes",
        Some(_) => "one slope",
    };
    let number = |value: Option<f64>| value.map_or(Value::Null, |value| report::rounded(value, 1));
    let shadowing_db = after.path_loss.map(|curve| curve.shadowing_db);
    [
        json!(after.id),
        json!(samples),
        json!(fit),
        number(after.path_loss.map(|curve| curve.exponent)),
        number(shadowing_db),
        number(shadowing_db.zip(after.shadow_map.as_ref()).map(|(db, map)| db * map.unexplained)),
        number(after.range_m.or(Some(usual_range_m))),
    ]
}
