//! `geocert certify`.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use anyhow::Context;
use geocert_analytics::{RollingWriter, Tables};
use geocert_operators::identity::Registry;
use geocert_pipeline::local::FileRun;
use geocert_pipeline::registry;
use geocert_pipeline::tally::Tally;
use geocert_schemas::output::Envelope;
use geocert_schemas::{Outcome, Rejection};

use crate::failure::say;
use crate::files::{FileFlags, progress_bar};
use crate::flags::{DevicesFlag, InputFlags, SettingsFlags, one_of};
use crate::summary;
use crate::tracks::Tracks;
use crate::worst_gps::WorstGps;

#[derive(clap::Args, Debug)]
pub struct Args {
    #[command(flatten)]
    files: FileFlags,
    #[command(flatten)]
    settings: SettingsFlags,
    #[command(flatten)]
    registry: DevicesFlag,
    /// Write Parquet tables to this folder or s3:// URL, and print no outcomes
    #[arg(long, value_name = "DIR")]
    tables: Option<String>,
    /// Also write each device's track here as GeoJSON, coloured by verdict
    #[arg(long, value_name = "FILE")]
    tracks: Option<PathBuf>,
    /// How each printed outcome is wrapped
    #[arg(long, default_value = "json", conflicts_with = "tables", value_parser = one_of(&Envelope::ALL, Envelope::code))]
    envelope: Envelope,
    #[command(flatten)]
    input: InputFlags,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let settings = args.settings.load()?;
    let mut devices = Registry::default();
    devices.file = args.registry.devices.as_deref().map(registry::load).transpose()?.unwrap_or_default();
    let (options, _footnotes) = args.input.for_files()?;
    let options = options.with_settings(&settings);
    let mut reading = args.files.start()?;
    let tracks = args.tracks.as_ref().map(|path| args.files.create("--tracks", path)).transpose()?;
    let tracks = tracks.map(|file| Tracks::new(file, &settings));
    let tables = args.tables.as_deref().map(Tables::open).transpose()?;
    let mut rejected =
        tables.as_ref().map(|tables| RollingWriter::<Rejection>::new(tables, &settings)).transpose()?;
    let mut run = FileRun::new(&settings);
    reading.feed(&mut run, (&options, &devices), |rejection| {
        Ok(rejected.as_mut().map_or(Ok(()), |table| table.push(&rejection))?)
    })?;
    rejected.map(RollingWriter::finish).transpose()?;
    drop(devices);
    let mut tally = reading.finish()?;

    let mut worst_gps = WorstGps::default();
    if let Some(tables) = tables {
        let mut table = RollingWriter::new(&tables, &settings)?;
        check(run, &mut tally, &mut worst_gps, tracks, |outcome| Ok(table.push(outcome)?))?;
        let shared_days = table.finish()?.shared_days;
        if shared_days > 0 {
            say(format_args!(
                "note: the table already had other outcomes on {shared_days} of these days, and keeps them too"
            ));
        }
    } else {
        let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
        let mut line = Vec::new();
        check(run, &mut tally, &mut worst_gps, tracks, |outcome| {
            line.clear();
            args.envelope.write(outcome, &mut line);
            line.push(b'\n');
            Ok(out.write_all(&line)?)
        })?;
        out.flush()?;
    }
    summary::write(&tally, &mut io::stderr())?;
    Ok(worst_gps.write(&mut io::stderr())?)
}

fn check(
    run: FileRun,
    tally: &mut Tally,
    worst_gps: &mut WorstGps,
    mut tracks: Option<Tracks<BufWriter<File>>>,
    mut write: impl FnMut(&Outcome) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let bar = progress_bar("checking", tally.input - tally.total_rejected(), "{human_pos}");
    let mut done = 0;
    run.finish_into(tally, |outcome| {
        done += 1;
        // Each step of the bar reads the clock.
        if done % 1024 == 0 {
            bar.set_position(done);
        }
        worst_gps.count(outcome);
        tracks.iter_mut().try_for_each(|tracks| tracks.push(outcome)).context("cannot write the tracks")?;
        write(outcome)
    })?;
    bar.finish_and_clear();
    tracks.map_or(Ok(()), Tracks::finish).context("cannot write the tracks")
}
