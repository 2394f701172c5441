//! `geocert plan monitors`.

use std::io::{self, BufWriter, Write};

use geocert_planning::monitors::{self, Method, Plan, PlanError, Survey, Trial};
use geocert_schemas::Settings;
use geocert_schemas::graph::{Graph, Layout};
use geocert_schemas::report::Format;

use crate::commands::network::{EvolutionFlags, NetworkFlags};
use crate::failure::{say, usage};
use crate::files::write_json_line;

/// A hop's jitter as a share of its delay, unless the settings give both.
const DEFAULT_SPREAD: f64 = 0.25;

#[derive(clap::Args, Debug)]
pub struct Args {
    #[command(flatten)]
    network: NetworkFlags,
    /// How many monitors
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u32).range(1..))]
    count: u32,
    /// What the plan is best at
    #[arg(long, value_enum, default_value_t = Objective::Hops)]
    objective: Objective,
    /// How the hops objective is searched
    #[arg(long, value_enum, default_value_t = Search::Cover)]
    method: Search,
    /// Place monitors only on nodes, and not in the regions between them
    #[arg(long)]
    on_nodes: bool,
    /// Measure the plan by locating this many simulated floods [default: 100 for accuracy, else 0]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=100_000))]
    incidents: Option<u32>,
    #[command(flatten)]
    evolution: EvolutionFlags,
    /// One seed always gives one plan
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// How the plan is written
    #[arg(long, value_enum, default_value_t = Output::Json)]
    format: Output,
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
enum Objective {
    /// The fewest hops from any node to its nearest monitor
    Hops,
    /// The most sources named exactly
    Accuracy,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Search {
    /// Set-cover search on the radius, with a lower bound
    Cover,
    /// The genetic algorithm of Tao, Ota and Dong
    Genetic,
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
enum Output {
    Json,
    Table,
    Csv,
    Geojson,
    Svg,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let settings = args.network.load()?;
    let spread = match (settings.locate.jitter_ms, settings.locate.hop_delay_ms) {
        (Some(jitter_ms), Some(delay_ms)) => jitter_ms / delay_ms,
        _ => DEFAULT_SPREAD,
    };
    let method = match (args.objective, args.method) {
        (Objective::Hops, Search::Cover) => Method::Cover,
        (Objective::Hops, Search::Genetic) => Method::Genetic(args.evolution.evolution()),
        (Objective::Accuracy, Search::Cover) => Method::Accuracy { spread },
        (Objective::Accuracy, Search::Genetic) => {
            return Err(usage("--method genetic serves only --objective hops"));
        }
    };
    let (graph, layout) = sites(&args.network, &settings, args.on_nodes)?;
    if args.format == Output::Geojson && layout.as_ref().is_none_or(|layout| layout.origin.is_none()) {
        return Err(usage(
            "GeoJSON needs --nodes with lat and lon, or with x and y and the setting area.origin",
        ));
    }
    let plan =
        monitors::plan(&graph, args.count as usize, method, args.seed).map_err(|error| match error {
            PlanError::Count { .. } => usage(error),
            _ => error.into(),
        })?;
    summarise(&graph, &plan);
    let incidents = args.incidents.unwrap_or(if args.objective == Objective::Accuracy { 100 } else { 0 });
    let accuracy = (incidents > 0).then(|| {
        let trial = Trial { incidents, spread, seed: args.seed };
        let accuracy = trial.accuracy(&graph, &plan.monitors, settings.locate.estimator);
        let [exact, in_top_5] = [accuracy.exact, accuracy.in_top_5].map(|share| 100.0 * share);
        say(format_args!(
            "of {incidents} simulated floods, {exact:.1}% located exactly and {in_top_5:.1}% in the top 5"
        ));
        accuracy
    });

    let survey = Survey::new(&graph, layout.as_ref(), &plan);
    let mut out = BufWriter::new(io::stdout().lock());
    match args.format {
        Output::Json => write_json_line(&survey.json(accuracy), &mut out)?,
        Output::Table => survey.table().write(Format::Table, &mut out)?,
        Output::Csv => survey.table().write(Format::Csv, &mut out)?,
        Output::Geojson => write_json_line(&survey.geojson(), &mut out)?,
        Output::Svg => out.write_all(survey.svg().as_bytes())?,
    }
    Ok(out.flush()?)
}

/// The graph of all sites, and their positions if the network has any.
fn sites(
    network: &NetworkFlags,
    settings: &Settings,
    on_nodes: bool,
) -> anyhow::Result<(Graph, Option<Layout>)> {
    let Some(path) = &settings.locate.nodes else {
        return network.graph(settings);
    };
    let (mut layout, range_m) = (Layout::read(path)?, settings.link_range_m());
    layout.origin = layout.origin.or(settings.area.origin);
    if !on_nodes {
        match monitors::with_regions(&layout, range_m) {
            Some(complete) => layout = complete,
            None => say("the nodes are too many or too crowded to list their regions; monitors go on nodes"),
        }
    }
    Ok((layout.graph(range_m)?, Some(layout)))
}

fn summarise(graph: &Graph, plan: &Plan) {
    let proof = match plan.lower_bound {
        Some(bound) if bound == plan.max_hops => " (proved optimal)".to_owned(),
        Some(bound) => format!(" (no plan has fewer than {bound})"),
        None => String::new(),
    };
    say(format_args!(
        "{} nodes, {} regions, {} monitors: at most {} hops to a monitor{proof}, {:.2} on average",
        graph.relay_count(),
        graph.node_count() - graph.relay_count(),
        plan.monitors.len(),
        plan.max_hops,
        plan.mean_hops
    ));
}
