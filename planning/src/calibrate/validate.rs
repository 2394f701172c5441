//! Tries the fit on survey points that it has not seen.

use geocert_operators::Reception;
use geocert_operators::ranging::Ranger;
use geocert_schemas::settings::Fingerprints;
use geocert_schemas::{Settings, names};
use rayon::prelude::*;

use super::fingerprints::fingerprints;
use super::fit::fit;
use super::survey::{Point, samples, thinned};

const CORRELATIONS: [f64; 6] = [0.0, 0.02, 0.05, 0.1, 0.2, 0.5];
/// Beside fingerprints, path loss answers for the ground that the survey missed. Held-out points
/// are not from there, and would make it too sure of itself.
const MIN_CORRELATION_OFF_SURVEY: f64 = 0.1;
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
    /// Whether fingerprints beat path loss, and so are in the settings.
    pub uses_fingerprints: bool,
    /// The median error by path loss alone.
    pub path_loss_error_m: f64,
    /// The median error with fingerprints.
    pub fingerprint_error_m: f64,
}

/// The real error of one fix, and the one that it expected.
#[derive(Clone, Copy, Debug)]
struct Trial {
    error_m: f64,
    expected_m: f64,
}

/// A fit to most of the survey, and the points that it has not seen.
struct Fold<'a> {
    fitted: Settings,
    fingerprints: Fingerprints,
    held: Vec<&'a Point>,
}

pub(super) fn validate(settings: &Settings, points: &[Point]) -> Option<Validation> {
    let folds = folds(settings, points);
    let (correlation, by_path_loss) = (CORRELATIONS.into_iter())
        .map(|correlation| (correlation, trials(&folds, correlation, false)))
        .min_by(|a, b| surprise(&a.1).total_cmp(&surprise(&b.1)))
        .filter(|(_, trials)| trials.len() >= MIN_POINTS)?;
    let cautious = correlation.max(MIN_CORRELATION_OFF_SURVEY);
    let by_fingerprints = trials(&folds, cautious, true);
    let median_m = |trials: &[Trial]| trials[trials.len() / 2].error_m;
    let uses_fingerprints = median_m(&by_fingerprints) < median_m(&by_path_loss)
        && surprise(&by_fingerprints) < surprise(&by_path_loss);
    let (best, gateway_correlation) =
        if uses_fingerprints { (&by_fingerprints, cautious) } else { (&by_path_loss, correlation) };
    Some(Validation {
        points: best.len(),
        median_error_m: median_m(best),
        p90_error_m: best[best.len() * 9 / 10].error_m,
        gateway_correlation,
        uses_fingerprints,
        path_loss_error_m: median_m(&by_path_loss),
        fingerprint_error_m: median_m(&by_fingerprints),
    })
}

fn folds<'a>(settings: &Settings, points: &'a [Point]) -> Vec<Fold<'a>> {
    let mut folds: Vec<Fold> = Vec::new();
    for fold in 0..FOLDS {
        let is_held = |index: &usize| index * RUNS / points.len() % FOLDS == fold;
        let (held, kept): (Vec<_>, Vec<_>) = (0..points.len()).partition(is_held);
        let held: Vec<_> = held.iter().map(|&index| &points[index]).filter(|it| it.heard.len() > 1).collect();
        if held.is_empty() || folds.iter().map(|fold| fold.held.len()).sum::<usize>() >= ENOUGH_POINTS {
            continue;
        }
        let kept = kept.iter().map(|&index| &points[index]);
        folds.push(Fold {
            fitted: fit(settings, &samples(&settings.gateways, kept.clone())).0,
            fingerprints: fingerprints(&settings.gateways, kept),
            held: thinned(&held, ENOUGH_POINTS).copied().collect(),
        });
    }
    folds
}

/// Best first.
fn trials(folds: &[Fold], correlation: f64, with_fingerprints: bool) -> Vec<Trial> {
    let mut trials = Vec::new();
    for fold in folds {
        let mut settings = fold.fitted.clone();
        settings.radio.gateway_correlation = correlation;
        settings.fingerprints = with_fingerprints.then(|| fold.fingerprints.clone());
        let ranger = Ranger::new(&settings);
        trials.par_extend(fold.held.par_iter().filter_map(|point| trial(&ranger, &settings, point)));
    }
    trials.sort_by(|a: &Trial, b| a.error_m.total_cmp(&b.error_m));
    trials
}

fn trial(ranger: &Ranger, settings: &Settings, point: &Point) -> Option<Trial> {
    let reception = |&(index, rssi): &(usize, f32)| {
        let gateway = &settings.gateways[index];
        Reception {
            gateway: names::key(&gateway.id),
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
