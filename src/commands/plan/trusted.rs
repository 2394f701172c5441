//! `geocert plan trusted`.

use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use geocert_analytics::{Session, Tables};
use geocert_planning::trusted::{self, Coverage, Likelihood, MapOptions, Plan, Roads};
use geocert_schemas::report::{Format, Table, printable, rounded};
use geocert_schemas::{Reason, Settings};
use serde_json::Value;

use crate::failure::{say, usage};
use crate::files::write_json_line;
use crate::flags::{ConfigFlag, FormatFlag, InputFlags, one_of};

/// The false-report rate that needs the most participants.
const WORST_FALSE_RATE: f64 = 0.5;
const MAP_FILE: &str = "map_file";
const QUERY_MEMORY_BYTES: usize = 256 << 20;

#[derive(clap::Args, Debug)]
#[command(mut_args = rename_field_map)]
pub struct Args {
    #[command(flatten)]
    users: UserSource,
    #[command(flatten)]
    participants: ParticipantSource,
    /// The share of reports that are false [default: 0.5, the worst case]
    #[arg(long, value_name = "P", value_parser = probability, allow_negative_numbers = true)]
    false_rate: Option<f64>,
    /// Take the false-report rate from the outcomes in these tables: a folder or s3://BUCKET/PATH
    #[arg(long, value_name = "URL", conflicts_with = "false_rate")]
    tables: Option<String>,
    /// The goal: the share of reports that may be misjudged
    #[arg(long, value_name = "E", value_parser = probability, allow_negative_numbers = true)]
    max_error: f64,
    /// The most participants that can be had
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    max: u64,
    /// The sectors of a map image; those of traces and roads come from the settings
    #[arg(long, value_name = "COLUMNSxROWS", default_value = "20x20", value_parser = grid)]
    grid: [u32; 2],
    /// The roads that count in an OpenStreetMap extract
    #[arg(long, default_value = "arterial", value_parser = one_of(&Roads::ALL, Roads::code))]
    roads: Roads,
    /// Draw the users' likelihood map here
    #[arg(long, value_name = "FILE")]
    map_svg: Option<PathBuf>,
    /// Draw the error against the number of participants here
    #[arg(long, value_name = "FILE")]
    curve_svg: Option<PathBuf>,
    #[command(flatten)]
    config: ConfigFlag,
    #[command(flatten)]
    format: FormatFlag,
    #[command(flatten, next_help_heading = "Reading traces")]
    input: InputFlags,
}

#[derive(clap::Args, Debug)]
#[group(required = true, multiple = false)]
struct UserSource {
    /// Where users are: a table with the columns sector,weight
    #[arg(long, value_name = "FILE")]
    likelihood: Option<PathBuf>,
    /// Where users are: a black-on-white PNG, PBM or PGM map, or an .osm.pbf extract
    #[arg(id = MAP_FILE, long = "map", value_name = "FILE")]
    map: Option<PathBuf>,
    /// Where users are: their fixes, in any format that `certify` reads
    #[arg(long, value_name = "FILE")]
    traces: Option<PathBuf>,
}

#[derive(clap::Args, Debug)]
#[group(multiple = false)]
struct ParticipantSource {
    /// As --likelihood, for participants who do not move as users do
    #[arg(long, value_name = "FILE")]
    participant_likelihood: Option<PathBuf>,
    /// As --map, for participants
    #[arg(long, value_name = "FILE")]
    participant_map: Option<PathBuf>,
    /// As --traces, for participants
    #[arg(long, value_name = "FILE")]
    participant_traces: Option<PathBuf>,
}

/// Here `--map` is a map, so what other commands call `--map FIELD=COLUMN` is `--column`.
fn rename_field_map(flag: clap::Arg) -> clap::Arg {
    if flag.get_long() == Some("map") && flag.get_id() != MAP_FILE { flag.long("column") } else { flag }
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let settings = args.config.load()?;
    args.check_pictures()?;
    let false_rate = match &args.tables {
        Some(location) => observed_false_rate(location, &settings)?,
        None => args.false_rate.unwrap_or(WORST_FALSE_RATE),
    };
    let (users, coverage) = args.coverage(&settings)?;
    let found = coverage.fewest(false_rate, args.max_error, args.max);
    let (Ok(plan) | Err(plan)) = found;
    if let Some(path) = &args.map_svg {
        save(path, trusted::draw_likelihood(&users))?;
    }
    if let Some(path) = &args.curve_svg {
        save(path, trusted::draw_error_curve(&coverage, false_rate, args.max_error, plan))?;
    }
    args.print(plan, found.is_ok(), false_rate, users.sectors().len())?;
    if found.is_err() {
        let beyond = match coverage.fewest(false_rate, args.max_error, u64::MAX) {
            Ok(needed) if args.max_error > 0.0 => format!("the goal needs {}", needed.participants),
            Ok(_) => "more bring it ever closer to zero".to_owned(),
            Err(limit) => format!("no number brings it under {}", rounded(limit.error, 6)),
        };
        let best =
            format!("with {} participants the attainable error is {}", args.max, rounded(plan.error, 6));
        bail!("an error of {} is infeasible: {best}; {beyond}", args.max_error);
    }
    Ok(())
}

impl Args {
    /// The table, map and traces of users, and those of participants.
    fn sources(&self) -> [[&Option<PathBuf>; 3]; 2] {
        let UserSource { likelihood, map, traces } = &self.users;
        let ParticipantSource { participant_likelihood, participant_map, participant_traces } =
            &self.participants;
        [[likelihood, map, traces], [participant_likelihood, participant_map, participant_traces]]
    }

    fn check_pictures(&self) -> anyhow::Result<()> {
        if self.map_svg.is_some() && self.map_svg == self.curve_svg {
            return Err(usage("--map-svg and --curve-svg name the same file"));
        }
        for picture in self.map_svg.iter().chain(&self.curve_svg) {
            if self.sources().into_iter().flatten().flatten().any(|input| is_same_file(input, picture)) {
                return Err(usage(format!("a picture would overwrite the input {}", picture.display())));
            }
        }
        Ok(())
    }

    fn coverage(&self, settings: &Settings) -> anyhow::Result<(Likelihood, Coverage)> {
        let [users, participants] = self.sources();
        let (users, seen_participants) = self.read(users, settings)?.context("no source of likelihood")?;
        let participants = self.read(participants, settings)?.map(|(all, trusted)| trusted.unwrap_or(all));
        if participants.is_none() && seen_participants.is_some() {
            say("participants are taken to move as the trusted devices in the traces do");
        }
        let coverage = match participants.or(seen_participants) {
            Some(participants) => Coverage::new(&users, &participants)?,
            None => Coverage::alike(&users),
        };
        Ok((users, coverage))
    }

    /// A source's distribution, and that of the trusted devices in it if it tells them apart.
    fn read(
        &self,
        source: [&Option<PathBuf>; 3],
        settings: &Settings,
    ) -> anyhow::Result<Option<(Likelihood, Option<Likelihood>)>> {
        Ok(Some(match source {
            [Some(table), _, _] => (trusted::read_table(table)?, None),
            [_, Some(map), _] => {
                (trusted::read_map(map, MapOptions { grid: self.grid, roads: self.roads }, settings)?, None)
            }
            [_, _, Some(path)] => {
                let (options, _footnotes) = self.input.for_files()?;
                let traces = trusted::read_traces(path, &options.with_settings(settings), settings)?;
                if let Some(fault) = &traces.first_fault {
                    say(format_args!(
                        "skipped {} records; the first at {}",
                        traces.skipped,
                        printable(fault)
                    ));
                }
                (traces.users, traces.participants)
            }
            [None, None, None] => return Ok(None),
        }))
    }

    fn print(&self, plan: Plan, feasible: bool, false_rate: f64, sectors: usize) -> io::Result<()> {
        let share =
            |share: f64| if self.format.format == Format::Table { rounded(share, 6) } else { share.into() };
        let mut table =
            Table::new(["participants", "error", "validation", "feasible", "false_rate", "sectors"]);
        table.push([
            if feasible { plan.participants.into() } else { Value::Null },
            share(plan.error),
            share(plan.validation),
            feasible.into(),
            share(false_rate),
            sectors.into(),
        ]);
        if self.format.format == Format::Json {
            return table.objects().try_for_each(|plan| write_json_line(&plan, &mut io::stdout().lock()));
        }
        self.format.print(&table)
    }
}

/// The share of false ones among users' readings that a trusted reading was there to check. The rest are judged by
/// their senders' records, and most of the false ones among them pass.
fn observed_false_rate(location: &str, settings: &Settings) -> anyhow::Result<f64> {
    let (reading, validity_s) = (&settings.trust.reading, settings.trust.validity_s);
    let name = reading.replace('\'', "''");
    let has = |reason: Reason| format!("array_has(reasons, '{}')", reason.code());
    let unchecked = [Reason::Late, Reason::Flooding, Reason::Overloaded, Reason::Banned, Reason::Quarantined];
    let query = format!(
        "select count(*), count(*) filter (where not reliable) as unreliable,
            count(*) filter (where is_checked) as checked, count(*) filter (where is_checked and not reliable) as refused
        from (
            select reliable, is_trusted, seconds - max(case when is_trusted then seconds end)
                over (partition by cell order by seconds rows unbounded preceding) <= {validity_s} as is_checked
            from (
                select cell, reliable, date_part('epoch', time) as seconds, {} as is_trusted from outcomes
                where (array_has(map_keys(readings), '{name}') or array_has(map_keys(text_readings), '{name}'))
                    and not ({})
            )
        ) where not is_trusted",
        has(Reason::TrustedParticipant),
        unchecked.map(has).join(" or "),
    );
    let session = Session::new(&Tables::open_existing(location)?, QUERY_MEMORY_BYTES)?;
    let counts = session.query(&query)?.into_table()?.rows.concat();
    match [0, 1, 2, 3].map(|column| counts.get(column).and_then(Value::as_u64).unwrap_or(0)) {
        [0, ..] => bail!(
            "the tables hold no user's outcome with the reading `{reading}`; --config sets trust.reading"
        ),
        [judged, unreliable, 0, _] => {
            say(format_args!(
                "no reading in the tables had a trusted one beside it, so the rate may be too low: {unreliable} of {judged} were judged unreliable"
            ));
            Ok(unreliable as f64 / judged as f64)
        }
        [_, _, checked, refused] => {
            say(format_args!(
                "{refused} of the {checked} readings that had a trusted one beside them were judged unreliable"
            ));
            Ok(refused as f64 / checked as f64)
        }
    }
}

fn save(path: &Path, svg: String) -> anyhow::Result<()> {
    std::fs::write(path, svg).with_context(|| format!("cannot write {}", path.display()))
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    matches!((a.canonicalize(), b.canonicalize()), (Ok(a), Ok(b)) if a == b)
}

fn probability(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|share| (0.0..=1.0).contains(share)).ok_or("it must be a number from 0 to 1")
}

fn grid(text: &str) -> Result<[u32; 2], &'static str> {
    let (columns, rows) = text.split_once(['x', 'X']).unwrap_or((text, text));
    match (columns.parse(), rows.parse()) {
        (Ok(columns @ 1..), Ok(rows @ 1..)) => Ok([columns, rows]),
        _ => Err("it must be columns and rows, such as 20x20"),
    }
}
