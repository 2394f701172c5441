//! The fog paper's experiment: 100 pedestrians on 1.46 km², under each of its architectures.
//!
//! As in the paper, a claim is true if it names the device's real cell.

use std::collections::HashMap;
use std::io;

use geocert_operators::Grid;
use geocert_pipeline::local::certify_all;
use geocert_schemas::Position;
use geocert_schemas::report::{Table, rounded};
use geocert_schemas::settings::{Registration, StrategyName};
use rayon::prelude::*;
use serde_json::Value;

use crate::city::{Attack, City, Plan};

const VIGO: Position = Position { lat: 42.23, lon: -8.73 };
const RANGE_M: f64 = 100.0;
/// The assigned brokers get a report every 2 s, of which one a minute is counted.
const LIST_INTERVAL_S: f64 = 2.0;
const WARM_UP_S: f64 = 30.0;

/// What the paper's text reports, by strategy, liar rate and figure. Its tables hold more.
const PAPER: &[(&str, f64, &str, &str)] = &[
    ("fixed", 0.0, "true certified %", "over 90"),
    ("fixed", 0.0, "lost %", "1.06"),
    ("fixed", 0.3, "true certified %", "over 90"),
    ("fixed", 0.3, "false certified %", "0"),
    ("fixed", 0.3, "lost %", "1.06"),
    ("cls", 0.0, "true certified %", "more than nls"),
    ("cls", 0.3, "true certified %", "more than nls"),
    ("nls", 0.3, "false certified %", "0"),
    ("poll", 0.3, "true certified", "2622"),
    ("poll", 0.3, "false corrected", "598"),
    ("poll", 0.3, "certified but still false", "165"),
    ("poll", 0.3, "true made false", "201"),
    ("poll", 0.3, "true uncertified", "1314"),
    ("poll", 0.3, "false uncertified", "1000"),
];

/// How much to simulate.
#[derive(Clone, Copy, Debug)]
pub struct Experiment {
    /// Traces, whose results are averaged.
    pub traces: u16,
    /// The length of each.
    pub minutes: u16,
    /// The first trace's seed.
    pub seed: u64,
}

/// Claims by whether they were true, whether they were certified, and whether they ended up true.
#[derive(Default)]
struct Counts {
    claims: [[[f64; 2]; 2]; 2],
    lost: f64,
    published: f64,
}

/// Our figures beside the paper's, with fusion below them.
pub fn compare(experiment: Experiment) -> io::Result<Table> {
    use StrategyName::{Cls, Fixed, Fusion, Nls, Poll};
    let mut table = Table::new(["strategy", "liar_rate", "figure", "ours", "paper"]);
    for (name, strategy, trusted_share) in [
        ("fixed", Fixed, 0.0),
        ("cls", Cls, 0.0),
        ("nls", Nls, 0.0),
        ("poll", Poll, 0.0),
        ("fusion", Fusion, 0.0),
        ("fusion, 5% trusted", Fusion, 0.05),
    ] {
        for liar_rate in [0.0, 0.3] {
            let trial = |trace| {
                let (seed, duration_s) =
                    (experiment.seed.wrapping_add(u64::from(trace)), f64::from(experiment.minutes) * 60.0);
                count(Plan { seed, duration_s, trusted_share, attacker_share: liar_rate, ..plan(strategy) })
            };
            let trials = (0..experiment.traces).into_par_iter().map(trial).collect::<io::Result<Vec<_>>>()?;
            for (figure, ours) in figures(strategy, liar_rate > 0.0, &trials) {
                let paper = PAPER.iter().find(|row| (row.0, row.1, row.2) == (name, liar_rate, figure));
                table.push([
                    name.into(),
                    liar_rate.into(),
                    figure.into(),
                    ours,
                    paper.map(|row| row.3).into(),
                ]);
            }
        }
    }
    Ok(table)
}

fn plan(strategy: StrategyName) -> Plan {
    let mut plan = Plan { attack: Attack::Random, loss: 0.0, gps_error_m: 0.0, ..Plan::default() };
    let settings = &mut plan.settings;
    let has_large_cells = matches!(strategy, StrategyName::Fixed | StrategyName::Poll);
    (settings.area.origin, settings.area.cell_m) =
        (Some(VIGO), Some(if has_large_cells { 200.0 } else { 100.0 }));
    settings.verify.strategy = strategy;
    if matches!(strategy, StrategyName::Cls | StrategyName::Nls) {
        settings.devices.report_interval_s = LIST_INTERVAL_S;
        (settings.verify.register, settings.verify.warm_up_s) = (Registration::Certified, Some(WARM_UP_S));
    }
    plan.polls = strategy == StrategyName::Poll;
    plan.gateway_range_m = (strategy == StrategyName::Fixed).then_some(RANGE_M);
    plan
}

fn count(plan: Plan) -> io::Result<Counts> {
    let (start, interval_s) = (plan.start, plan.settings.devices.report_interval_s);
    let mut city = City::new(plan).map_err(io::Error::other)?;
    let settings = city.settings().clone();
    let grid = Grid::new(&settings.area);
    let mut real_cells = HashMap::new();
    let notifications = city.by_ref().map(|report| {
        // The first minute is the warm-up, which leaves the paper's 5,900 publications an hour.
        let since_s = report.notification.time.seconds_since(start);
        if since_s >= 60.0
            && since_s % 60.0 < interval_s
            && !settings.devices.trusted.iter().any(|name| *name == report.notification.device)
        {
            real_cells.insert(report.notification.id.clone(), report.truth.map(|truth| grid.cell(truth)));
        }
        report.notification
    });
    let outcomes = certify_all(&settings, notifications)?;
    let (lost, queued) = city.lost_and_queued();
    let mut counts = Counts {
        lost: lost as f64,
        published: (outcomes.len() as u64 + lost + queued) as f64,
        ..Counts::default()
    };
    for outcome in outcomes {
        if let Some(&real) = real_cells.get(&Some(outcome.id.clone())) {
            let is_true = |place| usize::from(real == Some(grid.cell(place)));
            counts.claims[is_true(outcome.claimed.unwrap_or(outcome.position()))]
                [usize::from(outcome.certified)][is_true(outcome.position())] += 1.0;
        }
    }
    Ok(counts)
}

fn figures(strategy: StrategyName, has_liars: bool, trials: &[Counts]) -> Vec<(&'static str, Value)> {
    let mean = |of: &dyn Fn(&Counts) -> f64| trials.iter().map(of).sum::<f64>() / trials.len() as f64;
    let claims = |was: usize, certified: usize, is: usize| mean(&|counts| counts.claims[was][certified][is]);
    let certified_percent = |was: usize| {
        rounded(
            100.0 * claims(was, 1, was) / mean(&|counts| counts.claims[was].as_flattened().iter().sum()),
            1,
        )
    };
    let mut figures = vec![("true certified %", certified_percent(1))];
    figures.extend(has_liars.then(|| ("false certified %", certified_percent(0))));
    match strategy {
        StrategyName::Fixed => {
            figures.push(("lost %", rounded(100.0 * mean(&|counts| counts.lost / counts.published), 2)))
        }
        StrategyName::Poll if has_liars => figures.extend(
            [
                ("true certified", claims(1, 1, 1)),
                ("false corrected", claims(0, 1, 1)),
                ("certified but still false", claims(0, 1, 0)),
                ("true made false", claims(1, 1, 0)),
                ("true uncertified", claims(1, 0, 1)),
                ("false uncertified", claims(0, 0, 0)),
            ]
            .map(|(figure, count)| (figure, rounded(count, 0))),
        ),
        _ => {}
    }
    figures
}
