//! The figures of `docs/fusion.md`: every attack on 10 simulated cities, tidy and untidy.

use geocert_pipeline::local::certify_all;
use geocert_research::city::{City, Plan, Radio, Tactic};
use geocert_research::score::{Label, Score};
use geocert_schemas::Verdict;
use geocert_schemas::report::{Format, Table};
use geocert_schemas::settings::StrategyName;
use rayon::prelude::*;

const SEEDS: std::ops::Range<u64> = 201..211;

type Change = fn(&mut Plan);

fn score(plan: Plan) -> Score {
    let city = City::new(plan).expect("the plan is valid");
    let (settings, mut labels) = (city.settings().clone(), std::collections::HashMap::new());
    let notifications = city.map(|report| {
        labels.insert(report.notification.id.clone(), report.label);
        report.notification
    });
    let mut score = Score::default();
    for outcome in certify_all(&settings, notifications).expect("a small city sorts in memory") {
        score.count(labels[&Some(outcome.id)], outcome.verdict);
    }
    score
}

/// The mean percentages of true claims certified and refuted, and of false ones certified, with the worst
/// seed's.
fn cell(plan: &Plan) -> String {
    let scores: Vec<_> = SEEDS.into_par_iter().map(|seed| score(Plan { seed, ..plan.clone() })).collect();
    // A city with no lies has no percentage of them.
    let percents = |label, verdict| {
        scores.iter().map(move |score| score.percent(label, verdict)).filter(|percent| !percent.is_nan())
    };
    let mean =
        |label, verdict| percents(label, verdict).sum::<f64>() / percents(label, verdict).count() as f64;
    let mut cell = format!("{:.1}", mean(Label::True, Verdict::Certified));
    if plan.radio == Radio::Untidy {
        cell += &format!(" [{:.1}]", mean(Label::True, Verdict::Refuted));
    }
    if let Some(worst) = percents(Label::False, Verdict::Certified).reduce(f64::max) {
        cell += &format!(" / {:.1} ({worst:.1})", mean(Label::False, Verdict::Certified));
    }
    cell
}

fn print(title: &str, city: &Plan, conditions: &[(&str, Change)]) -> std::io::Result<()> {
    let mut table = Table::new(["attack"].into_iter().chain(conditions.iter().map(|&(name, _)| name)));
    for &tactic in Tactic::ALL.iter().filter(|&&tactic| tactic != Tactic::Mixed) {
        let cells = conditions.iter().map(|(_, change)| {
            let attacker_share = if tactic == Tactic::Random { 0.3 } else { 0.2 };
            let mut plan = Plan { tactic: Some(tactic), attacker_share, ..city.clone() };
            change(&mut plan);
            let is_possible = tactic != Tactic::Mole || plan.trusted_share > 0.0;
            is_possible.then(|| cell(&plan)).into()
        });
        table.push([tactic.code().into()].into_iter().chain(cells));
    }
    println!("{title}");
    table.write(Format::Table, &mut std::io::stdout())
}

fn main() -> std::io::Result<()> {
    let nls: Change = |plan| plan.settings.verify.strategy = StrategyName::Nls;
    print(
        "Tidy: % of true claims certified / of false ones (the worst seed's)",
        &Plan::default(),
        &[
            ("cls", |plan| plan.settings.verify.strategy = StrategyName::Cls),
            ("nls", nls),
            ("fusion", |_| {}),
            ("0% trusted", |plan| plan.trusted_share = 0.0),
            ("40% attackers", |plan| plan.attacker_share = 0.4),
        ],
    )?;
    print(
        "\nUntidy: % of true claims certified [refuted] / of false ones certified (the worst seed's)",
        &Plan { radio: Radio::Untidy, devices: 200, duration_s: 2700.0, ..Plan::default() },
        &[
            ("nls", nls),
            ("msr", |plan| plan.settings.verify.strategy = StrategyName::Msr),
            ("fusion", |_| {}),
        ],
    )
}
