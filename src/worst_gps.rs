//! The devices whose own tracks refute the most fixes. The `worst_gps` view counts the same.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::io::{self, Write};

use geocert_schemas::report::printable;
use geocert_schemas::{Name, Outcome, Reason, Verdict};

const MAX_NAMED_DEVICES: usize = 5;

const FAULTS: [Reason; 5] = [
    Reason::GpsSpike,
    Reason::ImpossibleJump,
    Reason::SpoofedArea,
    Reason::FrozenPosition,
    Reason::ZeroCoordinate,
];

/// Each device's count of each fault.
#[derive(Default)]
pub struct WorstGps(HashMap<Name, [u64; FAULTS.len()]>);

impl WorstGps {
    pub fn count(&mut self, outcome: &Outcome) {
        if outcome.verdict == Verdict::Refuted
            && let Some(fault) = FAULTS.iter().position(|fault| outcome.reasons.first() == Some(fault))
        {
            self.0.entry(outcome.device.clone()).or_default()[fault] += 1;
        }
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut ranked: Vec<_> = self
            .0
            .iter()
            .map(|(device, counts)| (Reverse(counts.iter().sum::<u64>()), device, counts))
            .collect();
        ranked.sort_unstable();
        let Some((Reverse(most), ..)) = ranked.first() else { return Ok(()) };
        writeln!(out, "worst GPS, of {} with bad fixes:", ranked.len())?;
        let width = most.to_string().len() + 2;
        for (Reverse(total), device, counts) in ranked.iter().take(MAX_NAMED_DEVICES) {
            let faults = FAULTS.iter().zip(*counts).filter(|(_, count)| **count > 0);
            let faults: Vec<_> = faults.map(|(fault, count)| format!("{count} {}", fault.code())).collect();
            writeln!(out, "{total:width$} {}: {}", printable(device), faults.join(", "))?;
        }
        Ok(())
    }
}
