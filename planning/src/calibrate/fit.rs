//! Fits every gateway to its samples.

use geocert_schemas::Settings;
use geocert_schemas::settings::{Gateway, PathLoss};
use rayon::prelude::*;

use super::curve;
use super::shadow::{Kernel, Residuals, best_kernel};
use super::survey::{Sample, thinned};

/// With fewer samples a gateway gets no curve of its own.
pub(super) const MIN_SAMPLES: usize = 10;
/// With fewer it gets no map.
const MIN_SAMPLES_TO_MAP: usize = 30;
/// Fewer fitted gateways than this say nothing of one that the survey missed.
const MIN_GATEWAYS_TO_LEND: usize = 3;
/// A survey seldom finds the very edge of a gateway's range.
const RANGE_MARGIN: f64 = 1.25;

/// The settings with each gateway's fit in them, and the kernel of the maps.
pub(super) fn fit(settings: &Settings, samples: &[Vec<Sample>]) -> (Settings, Kernel) {
    let usual_exponent = settings.radio.path_loss_exponent;
    let curves: Vec<_> = (samples.par_iter())
        .map(|samples| (samples.len() >= MIN_SAMPLES).then(|| curve::fit(samples, usual_exponent)))
        .collect();
    let residuals: Vec<_> = (curves.iter().zip(samples))
        .map(|(curve, samples)| {
            curve.filter(|_| samples.len() >= MIN_SAMPLES_TO_MAP).map(|curve| Residuals::new(curve, samples))
        })
        .collect();
    let kernel = best_kernel(&residuals.iter().flatten().collect::<Vec<_>>());
    let lends = curves.iter().flatten().count() >= MIN_GATEWAYS_TO_LEND;
    let pool: Vec<_> = samples.iter().flat_map(|samples| thinned(samples, 100)).copied().collect();
    let pooled = (pool.len() >= MIN_SAMPLES).then(|| curve::fit(&pool, usual_exponent));

    let mut fitted = settings.clone();
    fitted.gateways.par_iter_mut().enumerate().for_each(|(index, gateway)| {
        let samples = &samples[index];
        if curves[index].is_some() {
            gateway.path_loss = curves[index];
            gateway.shadow_map = residuals[index].as_ref().and_then(|residuals| residuals.map(kernel));
        } else if gateway.path_loss.is_none() && (lends || !samples.is_empty()) {
            let usual =
                PathLoss { shadowing_db: settings.radio.shadowing_db.max(1.0), ..settings.radio.path_loss() };
            gateway.path_loss = Some(curve::shifted(pooled.unwrap_or(usual), samples));
        }
        let borrows_range = curves[index].is_none() && lends && gateway.range_m.is_none();
        widen_range(gateway, if borrows_range { &pool } else { samples }, settings.radio.range_m);
    });
    (fitted, kernel)
}

/// Raises a range that the survey shows to be too short. The furthest percent may be GPS jumps.
fn widen_range(gateway: &mut Gateway, samples: &[Sample], usual_range_m: f64) {
    let mut distances: Vec<_> = samples.iter().map(|sample| sample.distance_m).collect();
    distances.sort_by(f64::total_cmp);
    let Some(&heard_m) = distances.iter().rev().nth(distances.len() / 100) else { return };
    // The margin also forgives the GPS error of points that stood just inside the range.
    if heard_m > gateway.range_m.map_or(usual_range_m, |stated_m| stated_m * RANGE_MARGIN) {
        gateway.range_m = Some((heard_m * RANGE_MARGIN).round());
    }
}
