//! `geocert tables`.

use geocert_analytics::{Day, Error, TableName, Tables};
use geocert_schemas::Timestamp;
use geocert_schemas::report::Table;
use serde_json::Value;

use crate::failure::{say, usage};
use crate::flags::FormatFlag;
use crate::tables::{check_present, each_day};

/// `--tables`, for a command that needs them to exist.
#[derive(clap::Args, Debug)]
pub struct TablesFlag {
    /// Where the tables are: a folder, file:///path or s3://bucket/prefix
    #[arg(long, value_name = "URL", env = "GEOCERT_TABLES")]
    tables: String,
}

impl TablesFlag {
    pub fn open(&self) -> anyhow::Result<Tables> {
        Tables::open_existing(&self.tables).map_err(usage)
    }
}

#[derive(clap::Args, Debug)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand, Debug)]
enum Command {
    /// Delete old days from every table
    Expire(Expire),
    /// Merge the small files of past days
    Compact(Compact),
}

#[derive(clap::Args, Debug)]
#[command(group = clap::ArgGroup::new("age").required(true))]
struct Expire {
    #[command(flatten)]
    tables: TablesFlag,
    /// Delete the UTC days that ended at least this many days ago
    #[arg(long, value_name = "N", group = "age")]
    older_than_days: Option<u32>,
    /// Delete the UTC days before this one, written YYYY-MM-DD
    #[arg(long, value_name = "DATE", group = "age", value_parser = parse_day)]
    before: Option<Day>,
    /// Only list what would be deleted
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    format: FormatFlag,
}

#[derive(clap::Args, Debug)]
struct Compact {
    #[command(flatten)]
    tables: TablesFlag,
    /// Compact the UTC days before this one, written YYYY-MM-DD [default: today]
    #[arg(long, value_name = "DATE", value_parser = parse_day)]
    before: Option<Day>,
    #[command(flatten)]
    format: FormatFlag,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let today = Day::of(Timestamp::now());
    match args.command {
        Command::Expire(args) => {
            let tables = args.tables.open()?;
            let before = args.before.unwrap_or(today.minus_days(args.older_than_days.unwrap_or(0)));
            report_days(&tables, before, ["files", "bytes"], &args.format, |table, day| {
                let expired = tables.expire(table, day, args.dry_run)?;
                Ok(Some([expired.files.into(), expired.bytes.into()]))
            })?;
            let verb = if args.dry_run { "would delete" } else { "deleted" };
            say(format_args!("{verb} every day before {before}"));
            Ok(())
        }
        Command::Compact(args) => {
            let tables = args.tables.open()?;
            let columns = ["files_before", "files_after"];
            report_days(&tables, args.before.unwrap_or(today), columns, &args.format, |table, day| {
                let compacted = tables.compact(table, day)?;
                let counts = [compacted.files_before, compacted.files_after];
                Ok((counts[0] != counts[1]).then(|| counts.map(Value::from)))
            })
        }
    }
}

/// Works through the days before `before` and prints what was done.
fn report_days(
    tables: &Tables,
    before: Day,
    columns: [&str; 2],
    format: &FormatFlag,
    work: impl Fn(TableName, Day) -> Result<Option<[Value; 2]>, Error>,
) -> anyhow::Result<()> {
    check_present(tables)?;
    let mut report = Table::new(["table", "date"].into_iter().chain(columns));
    let worked = each_day(tables, before, |table, day| {
        if let Some(counts) = work(table, day)? {
            report.push([table.code().into(), day.to_string().into()].into_iter().chain(counts));
        }
        Ok(())
    });
    let printed = format.print(&report);
    worked?;
    Ok(printed?)
}

fn parse_day(text: &str) -> Result<Day, &'static str> {
    text.parse().ok().filter(|day: &Day| day.to_string() == text).ok_or("write a real date as YYYY-MM-DD")
}
