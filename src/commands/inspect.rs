//! `geocert inspect`.

use std::io::{self, Write};

use geocert_operators::enrich::{Channel, Enricher};
use geocert_schemas::Timestamp;
use geocert_schemas::input::Notes;
use geocert_schemas::report::{Format, Table, printable};

use crate::files::FileFlags;
use crate::flags::{ConfigFlag, InputFlags};
use crate::inspection::Inspection;

const SHOWN_RECORDS: usize = 3;

#[derive(clap::Args, Debug)]
pub struct Args {
    #[command(flatten)]
    files: FileFlags,
    #[command(flatten)]
    config: ConfigFlag,
    #[command(flatten)]
    input: InputFlags,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let (settings, notes) = (args.config.load()?, Notes::with_sources());
    let options = args.input.for_files_with(notes.clone())?.with_settings(&settings);
    let (enricher, mut inspection, mut first) = (Enricher::new(&settings), Inspection::default(), Vec::new());
    let mut reading = args.files.start()?;
    let read = reading.each_notification(
        &options,
        |notification| {
            let shown = (first.len() < SHOWN_RECORDS).then(|| notification.clone());
            let arrived = notification.time.min(Timestamp::now());
            let claim = enricher.enrich(notification, Channel::Trusted, arrived);
            Ok(claim.map(|claim| {
                inspection.add(&claim);
                first.extend(
                    shown.map(|shown| geocert_schemas::Notification { readings: claim.readings, ..shown }),
                );
            }))
        },
        |_| Ok(()),
    );
    let tally = read.and_then(|()| reading.finish());

    // What was found is shown even if nothing was usable, since that is when it is needed most.
    let out = &mut io::stdout().lock();
    write_sources(&notes, out)?;
    notes.lines().iter().try_for_each(|note| writeln!(out, "note: {}", printable(note)))?;
    let tally = tally?;
    writeln!(out, "\nrecords   {}, of which {} rejected", tally.input, tally.total_rejected())?;
    inspection.write_facts(out)?;
    writeln!(out, "\nThe first records, as read:")?;
    first.iter().try_for_each(|record| writeln!(out, "{}", printable(&serde_json::to_string(record)?)))?;
    writeln!(out, "\n# Settings to start from")?;
    Ok(inspection.write_settings(&settings.trust.reading, out)?)
}

fn write_sources(notes: &Notes, out: &mut dyn Write) -> io::Result<()> {
    let mut sources = notes.sources();
    let leading =
        ["(format)", "(list of records)", "(kind of record)", "id", "device", "time", "date", "lat", "lon"];
    sources.sort_by_key(|(field, ..)| {
        (
            leading.iter().position(|it| it == field).unwrap_or(leading.len()),
            field.contains('.'),
            field.starts_with('a'),
        )
    });
    let mut table = Table::new(["field", "read from", "count"]);
    sources
        .into_iter()
        .for_each(|(field, column, count)| table.push([field.into(), column.into(), count.into()]));
    if table.rows.is_empty() { Ok(()) } else { table.write(Format::Table, out) }
}
