//! `geocert reproduce msrlv`.

use geocert_research::reproduce::msrlv::{Experiment, Setup};
use serde_json::Value;

use super::seeds::Seeds;
use crate::failure::say;
use crate::flags::one_of;

#[derive(clap::Args, Debug)]
pub struct Args {
    /// The experiments, separated by commas [default: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = one_of(&Experiment::ALL, Experiment::code))]
    experiments: Vec<Experiment>,
    /// Numbers of sensors, separated by commas [default: from 100 to 1000]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = clap::value_parser!(u16).range(10..=3000))]
    sensors: Vec<u16>,
    /// Fields for each row
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..=1000))]
    runs: u16,
    /// The same seed gives the same fields
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    seeds: Seeds,
}

pub fn run(Args { experiments, sensors, runs, seed, seeds }: Args) -> anyhow::Result<()> {
    let experiments = if experiments.is_empty() { &Experiment::ALL[..] } else { &experiments };
    let run = |experiment: &Experiment| {
        let setup = |number| Setup { sensors: sensors.clone(), runs, seed: seed.wrapping_add(number) };
        seeds.run(|number| anyhow::Ok(experiment.run(&setup(number))))
    };
    let all = experiments.iter().map(run).collect::<Result<Vec<_>, _>>()?;
    let named: Vec<_> = experiments.iter().map(|experiment| experiment.code()).zip(&all).collect();
    seeds.print(&named, &["srr_pct", "frr_pct", "messages_saved_pct", "operations_saved_pct"], true)?;
    say("srr: attackers rejected; frr: honest sensors rejected. Both count exchanges; *_sensors_pct counts");
    say("sensors that no majority accepted, and srr_target_pct only the verifier that the lie was made for.");
    for (name, runs) in named {
        runs.judge(
            &format!("from five neighbours on, over 90% of attackers are rejected ({name})"),
            |rows| {
                let is_claimed = |row: &Value| row["paper_srr_pct"].is_string();
                let is_missed = |row: &Value| is_claimed(row) && row["srr_pct"].as_f64() <= Some(90.0);
                rows.most("srr_pct", is_claimed).map(|_| rows.most("srr_pct", is_missed).is_none())
            },
        );
        runs.judge("77% of messages and 92% of operations are saved", |rows| {
            let saved = |column| rows.mean(column, |row| row["paper_saved_pct"].is_string()).map(f64::round);
            Some(saved("messages_saved_pct")? >= 77.0 && saved("operations_saved_pct")? >= 92.0)
        });
    }
    Ok(())
}
