//! Tao, Ota and Dong's experiments on monitor placement and source location (their section V).

mod centrality;
mod k_means;
mod networks;
mod search;
mod several;

use geocert_planning::monitors::{Evolution, Method, Plan, PlanError, Trial, plan};
use geocert_schemas::graph::{Graph, GraphError, Node};
use geocert_schemas::report::{Table, rounded};
use geocert_schemas::settings::EstimatorName;
use rand::SeedableRng;
use rand::seq::IteratorRandom;
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

pub use self::networks::Family;
use self::networks::Network;
#[doc(hidden)]
pub use self::search::{balance, convergence};
#[doc(hidden)]
pub use self::several::several_sources;

/// A hop's jitter as a share of its delay. The paper gives no figure for either.
const SPREAD: f64 = 0.25;
/// The monitor counts tried on the paper's small field, around the 8 of its Figure 4.
const FIELD_COUNTS: [usize; 4] = [4, 8, 12, 16];

/// The size of the experiments.
#[derive(Clone, Debug, PartialEq)]
pub struct Setup {
    /// The large graphs to run on.
    pub families: Vec<Family>,
    /// Nodes in each of them; at least 20.
    pub nodes: u32,
    /// Monitors on each of them, as a share of the nodes.
    pub monitor_share: f64,
    /// Floods located under each placement.
    pub incidents: u32,
    /// Fields of 100 nodes over which hops are averaged.
    pub fields: u32,
    /// The size of the genetic algorithm.
    pub evolution: Evolution,
    /// Decides graphs, placements and floods.
    pub seed: u64,
}

impl Setup {
    fn make_fields(&self) -> Result<Vec<Network>, GraphError> {
        let rng = &mut ChaCha8Rng::seed_from_u64(self.seed);
        (0..self.fields).map(|_| Network::field(rng)).collect()
    }

    fn monitors_on(&self, graph: &Graph) -> usize {
        ((graph.relay_count() as f64 * self.monitor_share).round() as usize).max(2)
    }
}

/// An experiment cannot be run at this size.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SetupError {
    /// A graph cannot be made.
    #[error(transparent)]
    Graph(#[from] GraphError),
    /// Monitors cannot be placed.
    #[error(transparent)]
    Plan(#[from] PlanError),
}

/// One row for each graph and scheme. `note` is told of each graph as its turn comes.
pub fn run(setup: &Setup, note: &mut dyn FnMut(String)) -> Result<Table, SetupError> {
    let mut table = Table::new([
        "graph",
        "nodes",
        "monitors",
        "scheme",
        "max_hops",
        "mean_hops",
        "paper_exact_pct",
        "our_exact_pct",
        "our_90_set_pct",
    ]);
    if setup.fields > 0 {
        note("field: 100 nodes in a square of 5 by 5, with a range of 0.6".to_owned());
        hops_on_fields(setup, &mut table)?;
    }
    for &family in &setup.families {
        let rng = &mut ChaCha8Rng::seed_from_u64(setup.seed);
        let network = Network::of(family, setup.nodes, rng)?;
        note(format!("{}: {}", family.code(), network.beside_table_1(family)));
        accuracy_on(family.code(), &network, setup, rng, &mut table)?;
    }
    Ok(table)
}

/// The schemes that set out to bring monitors near to every node.
fn hop_schemes(
    network: &Network,
    count: usize,
    evolution: Evolution,
    seed: u64,
) -> Result<[(&'static str, Plan); 3], PlanError> {
    let graph = &network.graph;
    Ok([
        ("k-means", Plan::of(graph, k_means::place(network, count, &mut ChaCha8Rng::seed_from_u64(seed)))?),
        ("genetic", plan(graph, count, Method::Genetic(evolution), seed)?),
        ("cover", plan(graph, count, Method::Cover, seed)?),
    ])
}

/// The paper's Figure 6.
fn hops_on_fields(setup: &Setup, table: &mut Table) -> Result<(), SetupError> {
    let fields = setup.make_fields()?;
    for count in FIELD_COUNTS {
        let runs = ((0..).zip(&fields))
            .map(|(run, field)| hop_schemes(field, count, setup.evolution, setup.seed.wrapping_add(run)))
            .collect::<Result<Vec<_>, _>>()?;
        for (place, (scheme, _)) in runs[0].iter().enumerate() {
            let mean = |of: fn(&Plan) -> f64| {
                rounded(runs.iter().map(|run| of(&run[place].1)).sum::<f64>() / runs.len() as f64, 2)
            };
            let hops = [mean(|plan| plan.max_hops.into()), mean(|plan| plan.mean_hops)];
            table.push(row("field", &fields[0].graph, count, scheme, hops, [None; 3]));
        }
    }
    Ok(())
}

/// The paper's Figures 7 to 10, at one count of monitors.
fn accuracy_on(
    name: &str,
    network: &Network,
    setup: &Setup,
    rng: &mut ChaCha8Rng,
    table: &mut Table,
) -> Result<(), SetupError> {
    let graph = &network.graph;
    let count = setup.monitors_on(graph);
    let trial = Trial { incidents: setup.incidents, spread: SPREAD, seed: setup.seed };
    let degrees: Vec<f64> =
        graph.relays().map(|relay| centrality::relays_beside(graph, relay).count() as f64).collect();
    let mut plans = vec![
        ("random", Plan::of(graph, graph.relays().sample(rng, count))?),
        ("degree", Plan::of(graph, highest(&degrees, count))?),
        ("betweenness", Plan::of(graph, highest(&centrality::betweenness(graph, rng), count))?),
    ];
    plans.extend(hop_schemes(network, count, setup.evolution, setup.seed)?);
    plans.push(("accuracy", plan(graph, count, Method::Accuracy { spread: SPREAD }, setup.seed)?));
    for (scheme, plan) in plans {
        let (pinto, ours) = rayon::join(
            || trial.accuracy(graph, &plan.monitors, EstimatorName::Pinto),
            || trial.accuracy(graph, &plan.monitors, EstimatorName::Arrival),
        );
        let hops = [plan.max_hops.into(), rounded(plan.mean_hops, 2)];
        table.push(row(
            name,
            graph,
            count,
            scheme,
            hops,
            [pinto.exact, ours.exact, ours.in_credible_set].map(Some),
        ));
    }
    // Rumour centrality has no monitors. It is shown which nodes have heard once as many have.
    let floods = trial.floods(graph, &[]);
    let hits =
        floods.filter(|(source, arrivals)| centrality::rumour_centre(graph, arrivals, count) == *source);
    let exact = hits.count() as f64 / f64::from(setup.incidents);
    table.push(row(
        name,
        graph,
        count,
        "rumour-centrality",
        [Value::Null, Value::Null],
        [Some(exact), None, None],
    ));
    Ok(())
}

fn highest(scores: &[f64], count: usize) -> Vec<Node> {
    let mut nodes: Vec<Node> = (0..scores.len() as Node).collect();
    nodes.sort_by(|&a, &b| scores[b as usize].total_cmp(&scores[a as usize]));
    nodes.truncate(count);
    nodes
}

fn row(
    name: &str,
    graph: &Graph,
    count: usize,
    scheme: &str,
    hops: [Value; 2],
    shares: [Option<f64>; 3],
) -> Vec<Value> {
    let percents = shares.map(|share| share.map_or(Value::Null, |share| rounded(100.0 * share, 1)));
    [name.into(), graph.relay_count().into(), count.into(), scheme.into()]
        .into_iter()
        .chain(hops)
        .chain(percents)
        .collect()
}
