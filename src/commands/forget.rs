//! `geocert forget`.

use std::time::Duration;

use geocert_analytics::Tables;
use geocert_pipeline::kafka::{self, Erased};
use geocert_pipeline::registry::Registrar;
use geocert_pipeline::town::Forgetting;
use geocert_schemas::report::{Table, printable};
use geocert_schemas::{DeviceRole, Registration, Timestamp};

use crate::failure::{say, usage};
use crate::flags::{FormatFlag, Pipeline, RegistryFlags};
use crate::{tables, town};

/// Each costs every worker a pass over its state.
const MAX_DEVICES: usize = 100;

#[derive(clap::Args, Debug)]
pub struct Args {
    /// Their names in outcomes
    #[arg(required = true, value_name = "DEVICE")]
    names: Vec<String>,
    /// Where the tables are: a folder, file:///path or s3://bucket/prefix [default with --data: DIR/tables]
    #[arg(long, value_name = "URL", env = "GEOCERT_TABLES")]
    tables: Option<String>,
    #[command(flatten)]
    registry: RegistryFlags,
    /// How long to wait for running workers to erase their state
    #[arg(long, value_name = "SECONDS", default_value_t = 300)]
    wait_s: u32,
    #[command(flatten)]
    format: FormatFlag,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let (devices, patience) = (&args.names, Duration::from_secs(args.wait_s.into()));
    if devices.len() > MAX_DEVICES {
        return Err(usage(format!("it takes {MAX_DEVICES} devices at a time")));
    }
    devices.iter().try_for_each(|device| Registration::new(device).check()).map_err(usage)?;
    let pipeline = args.registry.pipeline()?;
    let tables = open_tables(&args, pipeline.as_ref())?;
    if let Some(file) = &args.registry.devices {
        strike_off(&Registrar::of_file(file, false), devices)?;
    }
    let (mut erased, mut turn) = (None, None);
    if let Some(pipeline) = &pipeline {
        let registrar = pipeline.registrar(false)?;
        erased = Some(match pipeline {
            Pipeline::Folder(folder) => {
                let (forgetting, asked) = (Forgetting::begin(folder)?, strike_off(&registrar, devices)?);
                turn.insert((forgetting, asked)).0.wait(asked, patience)
            }
            Pipeline::Cluster(cluster) => {
                kafka::await_erasure(cluster, strike_off(&registrar, devices)?, patience)?
            }
        });
    }

    let mut report = Table::new(["table", "date", "rows"]);
    let swept = tables.map(|tables| {
        tables::forget(&tables, devices, &mut |table, day, rows| {
            report.push([table.code().into(), day.to_string().into(), rows.into()])
        })
    });
    args.format.print(&report)?;
    match swept.transpose()? {
        Some(found) if found.mentions > 0 => say(format_args!(
            "tables: {} rows erased; {} outcomes of other devices give the name in their own attributes or readings, and stay",
            found.rows, found.mentions
        )),
        Some(found) => say(format_args!("tables: {} rows erased", found.rows)),
        None => say("tables: not touched; --tables names them"),
    }
    if let Some((forgetting, asked)) = turn.filter(|_| erased == Some(Erased::Done)) {
        forgetting.finish(devices, asked)?;
    }
    say_what_remains(pipeline.as_ref(), erased);
    anyhow::ensure!(
        erased != Some(Erased::Behind),
        "the workers had not got that far after {} s; run this again",
        args.wait_s
    );
    Ok(())
}

/// Before anything is changed, so that a mistyped place does not pass for an erasure.
fn open_tables(args: &Args, pipeline: Option<&Pipeline<'_>>) -> anyhow::Result<Option<Tables>> {
    let location = match (&args.tables, pipeline) {
        (Some(location), _) => location.clone(),
        (None, Some(Pipeline::Folder(folder))) => town::own_tables(folder)?,
        (None, None) if args.registry.devices.is_none() => {
            return Err(usage("say where, with --tables, --data or --brokers"));
        }
        (None, _) => return Ok(None),
    };
    let tables = Tables::open_existing(&location).map_err(usage)?;
    tables::check_present(&tables).map(|()| Some(tables))
}

/// Gives the time of the request.
fn strike_off(registrar: &Registrar, devices: &[String]) -> anyhow::Result<Timestamp> {
    let (entries, asked) = registrar.forget(devices)?;
    for entry in entries.values() {
        let rest = if entry.role == Some(DeviceRole::Banned) {
            ", but for its ban; `geocert devices remove` takes that"
        } else {
            ""
        };
        say(format_args!("registry: `{}` is removed{rest}", printable(&entry.device)));
    }
    Ok(asked.unwrap_or(Timestamp::MAX))
}

fn say_what_remains(pipeline: Option<&Pipeline<'_>>, erased: Option<Erased>) {
    let is_folder = matches!(pipeline, Some(Pipeline::Folder(_)));
    say(match erased {
        None => "live state: not touched; --brokers or --data names a pipeline",
        Some(Erased::Done) => "live state: erased, with the records that waited for a verdict",
        Some(_) if is_folder => {
            "live state: not yet erased; `geocert serve` does that as it runs, and sweeps the tables again"
        }
        Some(_) => {
            "live state: not yet erased; the workers do that as they run. Run this again then, for rows that were on their way"
        }
    });
    say(match pipeline {
        None => "remains: whatever a pipeline's topics hold, until their retention ends",
        Some(Pipeline::Folder(_)) => {
            "remains: stored state until its next snapshot, within 5 minutes of running; outcomes that wait for MQTT, for 7 days at \
            most; and freed pages of topics.redb, until they are used again"
        }
        Some(Pipeline::Cluster(_)) => {
            "remains: its records in raw, trusted, sightings, outcomes, certified, rejected, sources, exposure and the subscriptions, \
            until each topic's retention ends; its name in devices, for 7 days and then until that is compacted; and stored state \
            until its next snapshot, within 5 minutes of running, and the brokers' next cleaning of the inner topics"
        }
    });
}
