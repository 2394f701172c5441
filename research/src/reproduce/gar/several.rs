//! Floods with several compromised sources, the paper's γ.

use geocert_operators::locate::Locator;
use geocert_planning::monitors::{Method, Trial, plan};
use geocert_schemas::graph::{Graph, Node};
use geocert_schemas::report::{Table, rounded};
use geocert_schemas::settings::{EstimatorName, LocateSettings};
use geocert_schemas::{Sighting, Timestamp};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::networks::Network;
use super::{SPREAD, Setup, SetupError};

/// The paper's text does not give its values of γ.
const SOURCE_COUNTS: [u32; 4] = [1, 2, 3, 5];

/// One row for each graph and count of sources, which all begin at once. The monitors are the genetic search's.
pub fn several_sources(setup: &Setup) -> Result<Table, SetupError> {
    let mut table =
        Table::new(["graph", "sources", "gamma_pct", "paper_found_pct", "our_found_pct", "our_right_pct"]);
    for &family in &setup.families {
        let graph = &Network::of(family, setup.nodes, &mut ChaCha8Rng::seed_from_u64(setup.seed))?.graph;
        let monitors =
            &plan(graph, setup.monitors_on(graph), Method::Genetic(setup.evolution), setup.seed)?.monitors;
        for count in SOURCE_COUNTS {
            let trial = Trial { incidents: setup.incidents * count, spread: SPREAD, seed: setup.seed };
            let ([pinto, _], [found, right]) = rayon::join(
                || shares(graph, monitors, trial, count, EstimatorName::Pinto),
                || shares(graph, monitors, trial, count, EstimatorName::Arrival),
            );
            let gamma = rounded(100.0 * f64::from(count) / (graph.relay_count() - monitors.len()) as f64, 3);
            let percents = [pinto, found, right].map(|share| rounded(100.0 * share, 1));
            table.push([family.code().into(), count.into(), gamma].into_iter().chain(percents));
        }
    }
    Ok(table)
}

/// The share of the sources that were named, and of the names that were sources.
fn shares(graph: &Graph, monitors: &[Node], trial: Trial, count: u32, estimator: EstimatorName) -> [f64; 2] {
    let mut locator = Locator::new(graph.clone(), &LocateSettings { estimator, ..LocateSettings::default() });
    let (mut floods, [mut hits, mut sources, mut named]) = (trial.floods(graph, monitors), [0; 3]);
    for _ in 0..trial.incidents / count {
        let together: Vec<_> = floods.by_ref().take(count as usize).collect();
        let sighting = |&monitor: &Node| {
            let first_s = together
                .iter()
                .map(|(_, arrivals_s)| arrivals_s[monitor as usize])
                .fold(f64::INFINITY, f64::min);
            let time = Timestamp::default().plus_s(first_s);
            Sighting { incident: String::new(), monitor: graph.name(monitor).to_owned(), time }
        };
        let report = locator.locate("", &monitors.iter().map(sighting).collect::<Vec<_>>());
        hits += together
            .iter()
            .filter(|(source, _)| report.sources.iter().any(|it| it == graph.name(*source)))
            .count();
        (sources, named) = (sources + together.len(), named + report.sources.len());
    }
    [sources, named].map(|all| (hits as f64 / all as f64).min(1.0))
}
