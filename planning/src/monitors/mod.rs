//! Where to put the monitors that locate the sources of harmful traffic.
//!
//! Every node of a graph is a site for a monitor, and every relay must be near one. Where nodes have
//! positions, [`with_regions`] adds the best places between them as sites that only listen.

mod accuracy;
mod ball;
mod bound;
mod cover;
mod export;
mod genetic;
mod picture;
mod radius;
mod regions;
#[cfg(test)]
mod tests;
mod trial;

use geocert_schemas::graph::{Graph, Hops, Node, UNREACHED};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

pub use self::export::Survey;
pub use self::genetic::Evolution;
pub use self::regions::with_regions;
pub use self::trial::{Accuracy, Trial};

/// How monitors are placed.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Method {
    /// The fewest hops from any node to its nearest monitor, by set-cover search on that radius.
    Cover,
    /// The same goal, by the genetic algorithm of Tao, Ota and Dong.
    Genetic(Evolution),
    /// The most sources named exactly.
    Accuracy {
        /// A hop's jitter as a share of its delay.
        spread: f64,
    },
}

/// No plan can be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PlanError {
    /// The count is out of range.
    #[error("{count} monitors were asked for, but the count must be from 1 to the graph's {nodes} nodes")]
    Count {
        /// The monitors asked for.
        count: usize,
        /// The relays in the graph.
        nodes: usize,
    },
    /// Some nodes would reach no monitor.
    #[error(
        "the graph falls into {parts} unconnected parts, and no way was found for {count} monitors to hear \
         them all; ask for at least {parts}, or connect the parts"
    )]
    Split {
        /// The monitors asked for.
        count: usize,
        /// The graph's connected parts.
        parts: u32,
    },
}

/// Monitors' sites, and how near they are to the relays.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// The sites, in order.
    pub monitors: Vec<Node>,
    /// The most hops from a relay to its nearest monitor.
    pub max_hops: Hops,
    /// The mean of those hops over all relays.
    pub mean_hops: f64,
    /// No plan with this many monitors has a smaller `max_hops`. Only the cover search proves this.
    pub lower_bound: Option<Hops>,
}

impl Plan {
    /// Measures any choice of sites.
    pub fn of(graph: &Graph, mut monitors: Vec<Node>) -> Result<Self, PlanError> {
        let reach = Reach::of(graph, &monitors);
        if reach.unreached > 0 {
            let parts = graph.parts().into_iter().max().unwrap_or(0) + 1;
            return Err(PlanError::Split { count: monitors.len(), parts });
        }
        monitors.sort_unstable();
        let mean_hops = reach.total_hops as f64 / graph.relay_count() as f64;
        Ok(Self { monitors, max_hops: reach.max_hops, mean_hops, lower_bound: None })
    }
}

/// Places `count` monitors. Searches are bounded by work, not by time, so a seed always gives one plan.
pub fn plan(graph: &Graph, count: usize, method: Method, seed: u64) -> Result<Plan, PlanError> {
    if !(1..=graph.relay_count()).contains(&count) {
        return Err(PlanError::Count { count, nodes: graph.relay_count() });
    }
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    match method {
        Method::Cover => radius::minimise(graph, count, rng),
        Method::Genetic(evolution) => Plan::of(graph, genetic::evolve(graph, count, evolution, rng)),
        Method::Accuracy { spread } => {
            let start = radius::minimise(graph, count, rng)?;
            let monitors = accuracy::maximise(graph, start.monitors, spread, rng);
            Ok(Plan { lower_bound: start.lower_bound, ..Plan::of(graph, monitors)? })
        }
    }
}

/// How near some monitors are to the relays. Less is better.
#[derive(Clone, Copy, Debug, Default, Eq, Ord, PartialEq, PartialOrd)]
struct Reach {
    unreached: usize,
    max_hops: Hops,
    total_hops: u64,
}

impl Reach {
    fn of(graph: &Graph, monitors: &[Node]) -> Self {
        let mut reach = Self::default();
        for &hops in &graph.hops_from(monitors)[..graph.relay_count()] {
            if hops == UNREACHED {
                reach.unreached += 1;
            } else {
                reach.max_hops = reach.max_hops.max(hops);
                reach.total_hops += u64::from(hops);
            }
        }
        reach
    }
}

/// The work of one walk over the whole graph.
fn walk_work(graph: &Graph) -> usize {
    graph.node_count() + 2 * graph.link_count()
}
