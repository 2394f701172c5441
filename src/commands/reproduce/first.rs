//! `geocert reproduce first`.

use std::io;

use geocert_research::reproduce::first::{self, PAPER_USERS, Setup};
use geocert_schemas::report::Table;
use serde_json::Value;

use super::claims::Rows;
use super::seeds::Seeds;
use crate::failure::say;

#[derive(clap::Args, Debug)]
pub struct Args {
    /// Which experiment to run
    #[arg(long, value_enum, default_value_t = Experiment::All)]
    experiment: Experiment,
    /// Decides the city, its traffic and everyone's movement
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// How many users; three in five attack, and there is a trusted participant for every five
    #[arg(long, default_value_t = PAPER_USERS, value_parser = clap::value_parser!(u32).range(5..=50_000))]
    users: u32,
    #[command(flatten)]
    seeds: Seeds,
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
enum Experiment {
    /// One after the other; as CSV or JSON, in one table with the columns of all
    All,
    /// Corruption, on-off and collusion, against majority vote
    Attacks,
    /// The same with more and fewer attackers, and trusted participants
    Sweeps,
    /// The planner's error against the simulated one
    Prediction,
}

pub fn run(Args { experiment, seed, users, seeds }: Args) -> anyhow::Result<()> {
    say(format_args!("Percent of reports misjudged; a simulated city with {users} users, 240 minutes."));
    let run = |which, run: fn(Setup) -> io::Result<Table>| {
        let runs = || seeds.run(|number| run(Setup { seed: seed.wrapping_add(number), users }));
        [Experiment::All, which].contains(&experiment).then(runs).transpose()
    };
    let all = [
        ("attacks", run(Experiment::Attacks, first::attacks)?),
        ("sweeps", run(Experiment::Sweeps, first::sweeps)?),
        ("prediction", run(Experiment::Prediction, first::prediction)?),
    ];
    let named: Vec<_> = all.iter().filter_map(|(name, runs)| Some((*name, runs.as_ref()?))).collect();
    seeds.print(&named, &["majority", "first", "adaptive", "simulated"], false)?;
    let [attacks, sweeps, prediction] = all.map(|(_, runs)| runs);
    let worst = |rows: &Rows, attack: &str| {
        rows.most("first", |row| {
            row["paper"] != "" && row["attack"].as_str().is_some_and(|it| it.starts_with(attack))
        })
    };
    if let Some(runs) = attacks {
        say("FIDES and Huang are not implemented. The paper plots them under attack; its only figures are");
        say(
            "from a conference trial: accuracy 76.02% for FIRST, 64.45% FIDES, 63.99% Huang, 46.2% majority.",
        );
        runs.judge("under on-off, FIRST misjudges about 6% at worst (under 7%)", |rows| {
            Some(worst(rows, "on-off")? < 7.0)
        });
        runs.judge("under collusion, FIRST misjudges under 7%, however many groups", |rows| {
            Some(worst(rows, "collusion")? < 7.0)
        });
    }
    if let Some(runs) = sweeps {
        runs.judge("under collusion, FIRST misjudges under 7%, however many attackers", |rows| {
            Some(worst(rows, "collusion")? < 7.0)
        });
    }
    if let Some(runs) = prediction {
        say("In the paper, predictions are off by at most 3.47 points by map, and 17.02 by uniform.");
        runs.judge("the prediction by map is off by at most 3.47 points", |rows| {
            let is_off = |row: &Value| {
                row["by_map"]
                    .as_f64()
                    .zip(row["simulated"].as_f64())
                    .is_some_and(|(a, b)| (a - b).abs() > 3.47)
            };
            Some(rows.most("by_map", is_off).is_none())
        });
    }
    Ok(())
}
