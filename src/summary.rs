//! The summary that ends a run.

use std::io::{self, Write};

use geocert_operators::Lessons;
use geocert_pipeline::tally::Tally;
use geocert_schemas::{Reason, Verdict};

const MAX_NAMED_GATEWAYS: usize = 10;

/// Writes what became of the input, by verdict and reason, and what was learned.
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
    write_lessons(tally, out)
}

fn write_lessons(tally: &Tally, out: &mut dyn Write) -> io::Result<()> {
    let lessons = &tally.lessons;
    if lessons.reused_ids > 0 {
        let count = lessons.reused_ids;
        writeln!(
            out,
            "note: {count} kept under a new id with `~` in it, since a different record had the same id"
        )?;
    }
    match lessons.half_range_m() {
        Some(0.0) => writeln!(out, "learned: under half of the beacons are heard, even close by")?,
        Some(half_range_m) => writeln!(out, "learned: half of the beacons are heard at {half_range_m:.0} m")?,
        None => {}
    }
    // A few claims are judged before a region has learned that its radio is shorter than the settings say.
    if 10 * lessons.claims_beyond_tolerance > lessons.listed_claims {
        writeln!(
            out,
            "warning: for {} claims, {}",
            lessons.claims_beyond_tolerance,
            Lessons::BEYOND_TOLERANCE
        )?;
    }
    let has = |verdict, reason| tally.outcomes.contains_key(&(verdict, reason));
    let has_anchor = [Reason::TrustedParticipant, Reason::GatewaysAgree];
    if has(Verdict::Unverified, Reason::NoChainToAnchor)
        && !has_anchor.into_iter().any(|reason| has(Verdict::Certified, reason))
    {
        writeln!(
            out,
            "warning: no trusted participant reported and no gateway bore out a claim, so no witness was \
             credible; check the names in devices.trusted, the registry and [[gateways]]"
        )?;
    }
    let outvoted = lessons.outvoted();
    for gateway in outvoted.iter().take(MAX_NAMED_GATEWAYS) {
        writeln!(out, "warning: {gateway}")?;
    }
    if let more @ 1.. = outvoted.len().saturating_sub(MAX_NAMED_GATEWAYS) {
        writeln!(out, "warning: so were {more} more gateways")?;
    }
    Ok(())
}
