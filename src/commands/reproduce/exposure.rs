//! `geocert reproduce exposure`.

use geocert_research::reproduce::exposure::{self, Experiment};

use super::seeds::Seeds;

#[derive(clap::Args, Debug)]
pub struct Args {
    /// Campuses, each with its own nodes and walk
    #[arg(long, default_value_t = 50, value_parser = clap::value_parser!(u16).range(1..=1000))]
    runs: u16,
    /// Fixed nodes on each campus
    #[arg(long, default_value_t = 8, value_parser = clap::value_parser!(u16).range(1..=64))]
    nodes: u16,
    /// The same seed gives the same campuses
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    seeds: Seeds,
}

pub fn run(Args { runs, nodes, seed, seeds }: Args) -> anyhow::Result<()> {
    let runs =
        seeds.run(|number| exposure::compare(Experiment { runs, nodes, seed: seed.wrapping_add(number) }))?;
    seeds.print(&[("", &runs)], &["gap_of_means_m", "mean_gap_m"], false)?;
    for (column, claim) in [("gap_of_means_m", "the mean errors"), ("p90_gap_m", "nine fixes in ten")] {
        runs.judge(&format!("LEA is within 5 m of Ghost under every coverage, by {claim}"), |rows| {
            Some(rows.most(column, |row| row["noise"] == "paper")? <= 5.0)
        });
    }
    Ok(())
}
