//! Flags of the commands that work on a network.

use std::path::PathBuf;

use geocert_planning::monitors::Evolution;
use geocert_schemas::Settings;

use crate::failure::usage;
use crate::flags::ConfigFlag;

/// `--config`, and the flags that name its network.
#[derive(clap::Args, Debug)]
pub struct NetworkFlags {
    /// The network: a CSV with the columns source,target, or GML, or GraphML [default: locate.graph]
    #[arg(long, value_name = "FILE", conflicts_with_all = ["nodes", "range_m"])]
    graph: Option<PathBuf>,
    /// The network as positions: a CSV with node,x,y in metres or node,lat,lon [default: locate.nodes]
    #[arg(long, value_name = "FILE")]
    nodes: Option<PathBuf>,
    /// Nodes no further apart than this are linked [default: locate.range_m, else radio.range_m]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    range_m: Option<f64>,
    #[command(flatten)]
    config: ConfigFlag,
}

impl NetworkFlags {
    /// The settings with these flags in them, checked.
    pub fn load(self) -> anyhow::Result<Settings> {
        let mut settings = self.config.load()?;
        if self.graph.is_some() || self.nodes.is_some() {
            (settings.locate.graph, settings.locate.nodes) = (self.graph, self.nodes);
        }
        settings.locate.range_m = self.range_m.or(settings.locate.range_m);
        settings.check()?;
        Ok(settings)
    }
}

/// The error for settings that name no network.
pub fn no_network() -> anyhow::Error {
    usage("name the network with --graph FILE, or with --nodes FILE and --range-m METRES")
}

/// The size of the genetic algorithm.
#[derive(clap::Args, Debug)]
pub struct EvolutionFlags {
    /// Individuals in each generation of the genetic algorithm
    #[arg(long, default_value_t = Evolution::default().population as u32, value_parser = clap::value_parser!(u32).range(2..=10_000))]
    population: u32,
    /// Generations of the genetic algorithm
    #[arg(long, default_value_t = Evolution::default().generations as u32, value_parser = clap::value_parser!(u32).range(..=100_000))]
    generations: u32,
}

impl EvolutionFlags {
    pub fn evolution(&self) -> Evolution {
        Evolution { population: self.population as usize, generations: self.generations as usize }
    }
}
