//! `geocert score`.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::PathBuf;

use anyhow::{Context, ensure};
use geocert_research::score::Scorer;
use geocert_schemas::input::read_text;
use geocert_schemas::report::Format;
use geocert_schemas::{Name, Verdict};

use crate::flags::FormatFlag;

#[derive(clap::Args, Debug)]
pub struct Args {
    /// The outcomes, as JSON Lines; `-` for standard input
    #[arg(value_name = "FILE")]
    outcomes: PathBuf,
    /// The labels that `simulate --out` wrote
    #[arg(long, value_name = "FILE")]
    labels: PathBuf,
    /// Print only the table of how often claims of each confidence were true
    #[arg(long)]
    calibration: bool,
    #[command(flatten)]
    format: FormatFlag,
}

#[derive(serde::Deserialize)]
struct Judged {
    id: Name,
    verdict: Verdict,
    confidence: Option<f64>,
}

pub fn run(Args { outcomes, labels, calibration, format }: Args) -> anyhow::Result<()> {
    let mut scorer = Scorer::new(&read_text(&labels)?)?;
    let unreadable = || format!("cannot read the outcomes in {}", outcomes.display());
    let stream: Box<dyn Read> = match outcomes.to_str() {
        Some("-") => Box::new(io::stdin().lock()),
        _ => Box::new(File::open(&outcomes).with_context(unreadable)?),
    };
    for outcome in serde_json::Deserializer::from_reader(BufReader::new(stream)).into_iter() {
        let Judged { id, verdict, confidence } = outcome.with_context(unreadable)?;
        let is_a_chance = confidence.is_none_or(|confidence| (0.0..=1.0).contains(&confidence));
        ensure!(is_a_chance, "the confidence of the outcome `{id}` is not from 0 to 1");
        scorer.count_with_confidence(id, verdict, confidence)?;
    }
    let score = scorer.finish()?;
    let bands = score.calibration_table();
    if calibration {
        return Ok(format.print(&bands)?);
    }
    format.print(&score.table())?;
    // A program expects one table.
    if format.format == Format::Table && !bands.rows.is_empty() {
        writeln!(io::stdout())?;
        format.print(&bands)?;
    }
    Ok(())
}
