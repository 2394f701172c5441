//! How evenly each search loads its monitors, and how soon it settles, on the paper's field with its 8 monitors.

use std::time::Instant;

use geocert_planning::monitors::{Evolution, Method, Plan, PlanError, plan};
use geocert_schemas::graph::Graph;
use geocert_schemas::report::{Table, rounded};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use super::{Setup, SetupError, hop_schemes, k_means};

/// The nodes in each monitor's set in the paper's Table II. A node may be in several.
const PAPER_LOADS: [f64; 8] = [16.0, 17.0, 11.0, 21.0, 15.0, 16.0, 20.0, 14.0];
/// The genetic search is looked at after these shares of its generations.
const STAGES: [f64; 5] = [0.0, 0.03, 0.1, 0.3, 1.0];

/// The mean and the greatest of |n − n̄| / n̄.
fn deviations(loads: &[f64]) -> [f64; 2] {
    let mean = loads.iter().sum::<f64>() / loads.len() as f64;
    let each = || loads.iter().map(|load| (load - mean).abs() / mean);
    [each().sum::<f64>() / loads.len() as f64, each().fold(0.0, f64::max)]
}

/// For each monitor, the nodes that have none nearer.
fn loads(graph: &Graph, plan: &Plan) -> Vec<f64> {
    let nearest = graph.hops_from(&plan.monitors);
    let load = |&monitor| {
        let hops = graph.hops_from(&[monitor]);
        graph.relays().filter(|&relay| hops[relay as usize] == nearest[relay as usize]).count() as f64
    };
    plan.monitors.iter().map(load).collect()
}

fn means<const N: usize>(runs: &[[f64; N]]) -> [Value; N] {
    std::array::from_fn(|place| {
        rounded(runs.iter().map(|run| run[place]).sum::<f64>() / runs.len() as f64, 2)
    })
}

/// The paper's Figure 5.
pub fn balance(setup: &Setup) -> Result<Table, SetupError> {
    let mut schemes = [(); 3].map(|()| ("", Vec::new()));
    for (run, field) in (0..).zip(setup.make_fields()?) {
        let plans = hop_schemes(&field, PAPER_LOADS.len(), setup.evolution, setup.seed.wrapping_add(run))?;
        for ((name, runs), (scheme, plan)) in schemes.iter_mut().zip(plans) {
            *name = scheme;
            runs.push(deviations(&loads(&field.graph, &plan)));
        }
    }
    let mut table = Table::new([
        "scheme",
        "mean_deviation",
        "max_deviation",
        "paper_mean_deviation",
        "paper_max_deviation",
    ]);
    for (scheme, runs) in schemes {
        let paper =
            deviations(&PAPER_LOADS).map(|it| if scheme == "genetic" { rounded(it, 2) } else { Value::Null });
        table.push([scheme.into()].into_iter().chain(means(&runs)).chain(paper));
    }
    Ok(table)
}

/// The paper's Figure 6(d), with the hops that each time buys.
pub fn convergence(setup: &Setup) -> Result<Table, SetupError> {
    let (fields, count) = (setup.make_fields()?, PAPER_LOADS.len());
    let genetic = STAGES.map(|share| {
        let generations = (share * setup.evolution.generations as f64).round() as usize;
        ("genetic", generations.into(), Some(Method::Genetic(Evolution { generations, ..setup.evolution })))
    });
    let searches = [("k-means", Value::Null, None)].into_iter().chain(genetic);
    let mut table = Table::new(["scheme", "generations", "max_hops", "mean_hops", "time_ms"]);
    for (scheme, generations, method) in searches.chain([("cover", Value::Null, Some(Method::Cover))]) {
        let runs = (0..).zip(&fields).map(|(run, field)| {
            let (seed, started) = (setup.seed.wrapping_add(run), Instant::now());
            let found = match method {
                Some(method) => plan(&field.graph, count, method, seed)?,
                None => Plan::of(
                    &field.graph,
                    k_means::place(field, count, &mut ChaCha8Rng::seed_from_u64(seed)),
                )?,
            };
            Ok([found.max_hops.into(), found.mean_hops, started.elapsed().as_secs_f64() * 1e3])
        });
        table.push(
            [scheme.into(), generations]
                .into_iter()
                .chain(means(&runs.collect::<Result<Vec<_>, PlanError>>()?)),
        );
    }
    Ok(table)
}
