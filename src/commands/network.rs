//! Flags of the commands that work on a network.

use std::path::PathBuf;

use anyhow::Context;
use geocert_operators::identity::Registry;
use geocert_pipeline::local::FileRun;
use geocert_planning::monitors::Evolution;
use geocert_schemas::Settings;
use geocert_schemas::graph::{Graph, Layout};
use geocert_schemas::input::Options;

use crate::failure::{say, usage};
use crate::files::FileFlags;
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
    /// Learn the network from the neighbour lists of the certified devices in these notifications that stay put
    #[arg(long, value_name = "FILE", conflicts_with_all = ["graph", "nodes"])]
    notifications: Vec<PathBuf>,
    /// Nodes no further apart than this are linked [default: locate.range_m, else radio.range_m]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    range_m: Option<f64>,
    #[command(flatten)]
    config: ConfigFlag,
}

impl NetworkFlags {
    /// The settings with these flags in them, checked.
    pub fn load(&self) -> anyhow::Result<Settings> {
        let mut settings = self.config.load()?;
        let (locate, is_learned) = (&mut settings.locate, !self.notifications.is_empty());
        if self.graph.is_some() || self.nodes.is_some() || is_learned {
            (locate.graph, locate.nodes, locate.learn_graph) =
                (self.graph.clone(), self.nodes.clone(), is_learned);
        }
        locate.range_m = self.range_m.or(locate.range_m);
        settings.check()?;
        Ok(settings)
    }

    /// The network, and where its nodes stand if it is a learned one.
    pub fn graph(&self, settings: &Settings) -> anyhow::Result<(Graph, Option<Layout>)> {
        if self.notifications.is_empty() {
            let missing = "name the network with --graph FILE, or with --nodes FILE and --range-m METRES, \
                or learn it with --notifications FILE";
            return Ok((Graph::from_settings(settings)?.ok_or_else(|| usage(missing))?, None));
        }
        let (files, mut run) = (FileFlags::of(&self.notifications), FileRun::new(settings));
        let mut reading = files.start()?;
        reading.feed(
            &mut run,
            (&Options::default().with_settings(settings), &Registry::default()),
            |_| Ok(()),
        )?;
        reading.finish()?;
        let mesh = run.into_mesh()?;
        let graph = mesh.graph(settings).context(
            "there is no network to learn: no certified device gave five neighbour lists from one place",
        )?;
        say(format_args!("learned a network of {} devices that stay put", graph.node_count()));
        let layout = mesh.layout(&graph);
        Ok((graph, Some(layout)))
    }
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
