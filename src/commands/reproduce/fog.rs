//! `geocert reproduce fog`.

use geocert_research::reproduce::fog::{self, Experiment};

use super::claims::Rows;
use super::seeds::Seeds;

#[derive(clap::Args, Debug)]
pub struct Args {
    /// Traces, whose results are averaged
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..=100))]
    traces: u16,
    /// The length of each trace
    #[arg(long, default_value_t = 60, value_parser = clap::value_parser!(u16).range(2..=240))]
    minutes: u16,
    /// The same seed gives the same traces
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    seeds: Seeds,
}

pub fn run(Args { traces, minutes, seed, seeds }: Args) -> anyhow::Result<()> {
    // Each trace takes a seed of its own.
    let runs = seeds.run(|number| {
        fog::compare(Experiment { traces, minutes, seed: seed.wrapping_add(number * u64::from(traces)) })
    })?;
    seeds.print(&[("", &runs)], &["ours"], false)?;
    let ours = |rows: &Rows, strategy: &str, figure: &str| {
        rows.mean("ours", |row| {
            row["strategy"] == strategy && row["liar_rate"] == 0.3 && row["figure"] == figure
        })
    };
    let [true_ones, false_ones] = ["true certified %", "false certified %"];
    runs.judge("fixed certifies over 90% of true claims", |rows| {
        Some(ours(rows, "fixed", true_ones)? > 90.0)
    });
    for strategy in ["fixed", "nls"] {
        runs.judge(&format!("{strategy} certifies no false claim"), |rows| {
            Some(ours(rows, strategy, false_ones)? == 0.0)
        });
    }
    runs.judge("among liars, cls certifies more true claims than nls", |rows| {
        Some(ours(rows, "cls", true_ones)? > ours(rows, "nls", true_ones)?)
    });
    runs.judge("a poll corrects more claims than it makes false", |rows| {
        Some(ours(rows, "poll", "false corrected")? > ours(rows, "poll", "true made false")?)
    });
    Ok(())
}
