//! `geocert reproduce gar`.

use geocert_research::reproduce::gar::{self, Family, Setup};

use super::claims::Rows;
use super::seeds::{Runs, Seeds};
use crate::commands::network::EvolutionFlags;
use crate::failure::{say, usage};
use crate::flags::one_of;

#[derive(clap::Args, Debug)]
pub struct Args {
    /// Which experiment to run
    #[arg(long, value_enum, default_value_t = Experiment::Placement)]
    experiment: Experiment,
    /// The large graphs, separated by commas [default: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = one_of(&Family::ALL, Family::code))]
    graphs: Vec<Family>,
    /// Nodes in each large graph
    #[arg(long, default_value_t = 10_000, value_parser = clap::value_parser!(u32).range(20..=50_000))]
    nodes: u32,
    /// Monitors, in percent of the nodes
    #[arg(long, value_name = "PERCENT", default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..=50))]
    monitor_percent: u32,
    /// Floods located under each placement
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    incidents: u32,
    /// Fields of 100 nodes over which hops are averaged; the paper has 100, and 0 leaves them out
    #[arg(long, default_value_t = 10, value_parser = clap::value_parser!(u32).range(..=1_000))]
    fields: u32,
    #[command(flatten)]
    evolution: EvolutionFlags,
    /// Decides graphs, placements and floods
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    seeds: Seeds,
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
enum Experiment {
    /// Hops on the fields, and accuracy on the large graphs, under each placement
    Placement,
    /// Floods with several sources, on the large graphs
    Sources,
    /// How evenly the monitors share the fields' nodes
    Balance,
    /// How soon each search settles on the fields
    Convergence,
}

const FIGURES: [&str; 7] = [
    "max_hops",
    "mean_hops",
    "paper_exact_pct",
    "our_exact_pct",
    "our_found_pct",
    "our_right_pct",
    "mean_deviation",
];

pub fn run(args: Args) -> anyhow::Result<()> {
    if args.fields == 0 && matches!(args.experiment, Experiment::Balance | Experiment::Convergence) {
        return Err(usage("this experiment runs on the fields, so --fields cannot be 0"));
    }
    let families = if args.graphs.is_empty() { Family::ALL.to_vec() } else { args.graphs };
    let runs = args.seeds.run(|number| {
        let setup = &Setup {
            families: families.clone(),
            nodes: args.nodes,
            monitor_share: f64::from(args.monitor_percent) / 100.0,
            incidents: args.incidents,
            fields: args.fields,
            evolution: args.evolution.evolution(),
            seed: args.seed.wrapping_add(number),
        };
        match args.experiment {
            Experiment::Placement => gar::run(setup, &mut say),
            Experiment::Sources => gar::several_sources(setup),
            Experiment::Balance => gar::balance(setup),
            Experiment::Convergence => gar::convergence(setup),
        }
    })?;
    args.seeds.print(&[("", &runs)], &FIGURES, false)?;
    match args.experiment {
        Experiment::Placement => judge_placement(&runs, &families),
        Experiment::Sources => {
            say("paper_found_pct is by Pinto's estimator, which names one source. The paper has only plots.")
        }
        Experiment::Balance => {
            runs.judge("the genetic search's loads are as even as in the paper's Table II", |rows| {
                let of_genetic = |column| rows.mean(column, |row| row["scheme"] == "genetic");
                Some(of_genetic("mean_deviation")? <= of_genetic("paper_mean_deviation")?)
            })
        }
        Experiment::Convergence => runs.judge("the genetic search takes longer than k-means", |rows| {
            let time = |scheme: &str| rows.most("time_ms", |row| row["scheme"] == scheme);
            Some(time("genetic")? > time("k-means")?)
        }),
    }
    Ok(())
}

fn judge_placement(runs: &Runs, families: &[Family]) {
    say(
        "paper_exact_pct is by the paper's estimators (Pinto's, or rumour centrality); our_* by the default.",
    );
    say("The paper gives these results only as plots. Of its claims:");
    let figure = |rows: &Rows, column: &str, graph: &str, scheme: &str| {
        rows.mean(column, |row| row["graph"] == graph && row["scheme"] == scheme)
    };
    for column in ["max_hops", "mean_hops"] {
        runs.judge(&format!("genetic beats k-means on the fields' {column}"), |rows| {
            Some(figure(rows, column, "field", "genetic")? < figure(rows, column, "field", "k-means")?)
        });
    }
    for graph in families.iter().map(|family| family.code()) {
        runs.judge(&format!("genetic locates more than random, degree and betweenness on {graph}"), |rows| {
            let exact = |scheme| figure(rows, "paper_exact_pct", graph, scheme);
            Some(exact("genetic")? > exact("random")?.max(exact("degree")?).max(exact("betweenness")?))
        });
    }
    runs.judge("Barabási–Albert is the easiest of the four graphs", |rows| {
        let exact = |family: Family| rows.mean("paper_exact_pct", |row| row["graph"] == family.code());
        let rivals =
            exact(Family::Regular)?.max(exact(Family::ErdosRenyi)?).max(exact(Family::WattsStrogatz)?);
        Some(exact(Family::BarabasiAlbert)? > rivals)
    });
}
