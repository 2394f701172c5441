//! The summary that ends a run.

use std::io::{self, Write};

use geocert_pipeline::tally::Tally;
use geocert_schemas::Verdict;

/// Writes what became of the input, by verdict and reason.
pub fn write(tally: &Tally, out: &mut dyn Write) -> io::Result<()> {
    let (outcomes, rejected) = (tally.total_outcomes(), tally.total_rejected());
    writeln!(
        out,
        "{} records: {outcomes} outcomes, {rejected} rejected, {} repeats",
        tally.input, tally.repeats
    )?;
    let width = tally.input.to_string().len() + 2;
    for verdict in Verdict::ALL {
        let mut reasons: Vec<_> = tally.outcomes.iter().filter(|((of, _), _)| *of == verdict).collect();
        reasons.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        let total: u64 = reasons.iter().map(|(_, count)| **count).sum();
        writeln!(
            out,
            "{total:width$} {} ({:.1}%)",
            verdict.code(),
            100.0 * total as f64 / outcomes.max(1) as f64
        )?;
        for ((_, reason), count) in reasons {
            writeln!(out, "{:width$} {count:width$} {}: {}", "", reason.code(), reason.meaning())?;
        }
    }
    writeln!(out, "{:width$} readings not believed", tally.unreliable)?;
    for (kind, count) in &tally.rejected {
        writeln!(out, "{count:width$} rejected as {}", kind.code())?;
    }
    Ok(())
}
