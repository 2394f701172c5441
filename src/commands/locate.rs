//! `geocert locate`.

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Write};
use std::ops::ControlFlow;

use geocert_analytics::{RollingWriter, Tables};
use geocert_operators::locate::Locator;
use geocert_schemas::settings::EstimatorName;
use geocert_schemas::{Origin, Rejection, Sighting, SourceStatus, Timestamp, read_sightings};

use super::network::NetworkFlags;
use crate::failure::say;
use crate::files::{FileFlags, Reading, progress_bar, write_json_line};
use crate::flags::one_of;

#[derive(clap::Args, Debug)]
pub struct Args {
    #[command(flatten)]
    files: FileFlags,
    #[command(flatten)]
    network: NetworkFlags,
    /// How the source is estimated [default: locate.estimator, else arrival]
    #[arg(long, value_parser = one_of(&EstimatorName::ALL, EstimatorName::code))]
    estimator: Option<EstimatorName>,
    /// The mean delay of one hop [default: locate.hop_delay_ms, else fitted to each incident]
    #[arg(long, value_name = "MS", allow_negative_numbers = true)]
    hop_delay_ms: Option<f64>,
    /// The standard deviation of that delay [default: locate.jitter_ms, else fitted to each incident]
    #[arg(long, value_name = "MS", allow_negative_numbers = true)]
    jitter_ms: Option<f64>,
    /// Write Parquet tables to this folder or s3:// URL, and print no answers
    #[arg(long, value_name = "URL")]
    tables: Option<String>,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let mut settings = args.network.load()?;
    let locate = &mut settings.locate;
    locate.estimator = args.estimator.unwrap_or(locate.estimator);
    locate.hop_delay_ms = args.hop_delay_ms.or(locate.hop_delay_ms);
    locate.jitter_ms = args.jitter_ms.or(locate.jitter_ms);
    settings.check()?;
    let mut locator = Locator::new(args.network.graph(&settings)?.0, &settings.locate);

    let mut reading = args.files.start()?;
    let tables = args.tables.as_deref().map(Tables::open).transpose()?;
    let mut rejected = tables.as_ref().map(|tables| RollingWriter::new(tables, &settings)).transpose()?;
    let mut sources = tables.as_ref().map(|tables| RollingWriter::new(tables, &settings)).transpose()?;
    let incidents = read_incidents(&mut reading, rejected.as_mut())?;
    rejected.map(RollingWriter::finish).transpose()?;
    let tally = reading.finish()?;

    let bar = progress_bar("locating", incidents.len() as u64, "{human_pos}");
    let mut out = BufWriter::new(io::stdout().lock());
    let mut statuses = BTreeMap::<SourceStatus, u64>::new();
    for sightings in &incidents {
        let report = locator.locate_and_learn(&sightings[0].incident, sightings);
        *statuses.entry(report.status).or_default() += 1;
        match &mut sources {
            Some(table) => table.push(&report)?,
            None => write_json_line(&report, &mut out)?,
        }
        bar.inc(1);
    }
    out.flush()?;
    sources.map(RollingWriter::finish).transpose()?;
    bar.finish_and_clear();
    say(format_args!(
        "{} records: {} incidents, {} rejected",
        tally.input,
        incidents.len(),
        tally.total_rejected()
    ));
    statuses.iter().for_each(|(status, count)| say(format_args!("{count:8} {}", status.code())));
    Ok(())
}

/// Each incident's sightings, in the order of the incidents' earliest.
fn read_incidents(
    reading: &mut Reading<'_>,
    mut rejected: Option<&mut RollingWriter<Rejection>>,
) -> anyhow::Result<Vec<Vec<Sighting>>> {
    let mut incidents = BTreeMap::<String, Vec<Sighting>>::new();
    reading.each_file(|reading, name, stream| {
        let mut result = Ok(());
        read_sightings(name, stream, &mut |parsed, line, original| {
            match parsed {
                Ok(sighting) => {
                    reading.count_accepted();
                    incidents.entry(sighting.incident.clone()).or_default().push(sighting);
                }
                Err(fault) => {
                    let origin = Origin::line(name, line);
                    let rejection =
                        Rejection::new(fault, origin, Timestamp::now(), original, original.len() as u64);
                    result = reading.reject(&rejection).and_then(|()| {
                        Ok(rejected.as_mut().map_or(Ok(()), |table| table.push(&rejection))?)
                    });
                }
            }
            if result.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        result
    })?;
    let mut incidents: Vec<_> = incidents.into_values().collect();
    incidents.sort_by_cached_key(|sightings| sightings.iter().map(|sighting| sighting.time).min());
    Ok(incidents)
}
