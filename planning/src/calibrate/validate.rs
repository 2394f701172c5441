//! Tries the fit on survey points that it has not seen.

use geocert_operators::Reception;
use geocert_operators::ranging::Ranger;
use geocert_schemas::{DeviceKey, Settings};
use rayon::prelude::*;

use super::fit::fit;
use super::survey::{Point, samples, thinned};

const CORRELATIONS: [f64; 6] = [0.0, 0.02, 0.05, 0.1, 0.2, 0.5];
const FOLDS: usize = 5;
/// Points are held out in runs, because the next point of a drive is nearly the same point.
const RUNS: usize = 50;
/// Folds are tried until so many points have been.
const ENOUGH_POINTS: usize = 300;
/// Fewer points with several gateways than this cannot choose a correlation.
const MIN_POINTS: usize = 50;

/// How well held-out survey points were placed.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Validation {
    /// The points tried: those that two gateways or more heard.
    pub points: usize,
    /// Half of them were placed better than this.
    pub median_error_m: f64,
    /// Nine in ten were placed better than this.
    pub p90_error_m: f64,
    /// The `radio.gateway_correlation` under which the expected errors best matched the real ones.
    pub gateway_correlation: f64,
}

/// The real error of one fix, and the one that it expected.
#[derive(Clone, Copy, Debug)]
struct Trial {
    error_m: f64,
    expected_m: f64,
}

pub(super) fn validate(settings: &Settings, points: &[Point]) -> Option<Validation> {
    let mut trials = CORRELATIONS.map(|correlation| (correlation, Vec::new()));
    for fold in 0..FOLDS {
        let is_held = |index: &usize| index * RUNS / points.len() % FOLDS == fold;
        let (held, kept): (Vec<_>, Vec<_>) = (0..points.len()).partition(is_held);
        let held: Vec<_> = held.iter().map(|&index| &points[index]).filter(|it| it.heard.len() > 1).collect();
        if held.is_empty() || trials[0].1.len() >= ENOUGH_POINTS {
            continue;
        }
        let (mut fitted, _) =
            fit(settings, &samples(&settings.gateways, kept.iter().map(|&index| &points[index])));
        let held: Vec<_> = thinned(&held, ENOUGH_POINTS).collect();
        for (correlation, trials) in &mut trials {
            fitted.radio.gateway_correlation = *correlation;
            let ranger = Ranger::new(&fitted);
            trials.par_extend(held.par_iter().filter_map(|point| trial(&ranger, &fitted, point)));
        }
    }
    let (gateway_correlation, mut best) =
        trials.into_iter().min_by(|a, b| surprise(&a.1).total_cmp(&surprise(&b.1)))?;
    best.sort_by(|a, b| a.error_m.total_cmp(&b.error_m));
    (best.len() >= MIN_POINTS).then(|| Validation {
        points: best.len(),
        median_error_m: best[best.len() / 2].error_m,
        p90_error_m: best[best.len() * 9 / 10].error_m,
        gateway_correlation,
    })
}

fn trial(ranger: &Ranger, settings: &Settings, point: &Point) -> Option<Trial> {
    let reception = |&(index, rssi): &(usize, f32)| {
        let gateway = &settings.gateways[index];
        Reception {
            gateway: DeviceKey::of(&gateway.id),
            position: gateway.position(),
            range_m: Some(gateway.range_m.unwrap_or(settings.radio.range_m)),
            rssi: Some(rssi),
        }
    };
    let fix = ranger.fix(&point.heard.iter().map(reception).collect::<Vec<_>>(), None)?;
    Some(Trial { error_m: fix.position.distance_m(point.position), expected_m: fix.error_m.max(1.0) })
}

/// The negative log density of the errors under a planar exponential law of the expected size.
/// Boasting and hedging both raise it.
fn surprise(trials: &[Trial]) -> f64 {
    trials.iter().map(|it| 2.0 * it.expected_m.ln() + 6_f64.sqrt() * it.error_m / it.expected_m).sum()
}
