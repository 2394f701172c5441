//! `geocert sql`.

mod output;
mod prompt;

use std::io::{self, IsTerminal};

use geocert_analytics::{Error, Limits, Sandbox, Session};

use self::prompt::Shell;
use super::tables::TablesFlag;
use crate::failure::{blame, say, usage};
use crate::flags::FormatFlag;
use crate::sandbox::sandbox;

#[derive(clap::Args, Debug)]
pub struct Args {
    #[command(flatten)]
    tables: TablesFlag,
    /// The SQL; without it, statements are read from a prompt or from standard input
    #[arg(allow_hyphen_values = true, value_parser = not_a_flag)]
    query: Option<String>,
    #[command(flatten)]
    format: FormatFlag,
    /// Sorts and groupings larger than this go through the temporary folder
    #[arg(long, value_name = "MIB", default_value_t = 2048, value_parser = clap::value_parser!(u32).range(32..))]
    memory_mib: u32,
    /// Run the query as SQL over HTTP does, under its default limits
    #[arg(long, requires = "query", conflicts_with = "memory_mib")]
    sandbox: bool,
    /// Be the process of one sandboxed query
    #[arg(long, hide = true)]
    sandbox_worker: bool,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    if args.sandbox_worker {
        Sandbox::serve();
    }
    let tables = args.tables.open()?;
    if let Err(Error::Location { location, why }) = tables.check_present() {
        say(format_args!("warning: {location}: {why}"));
    }
    if let Some(query) = args.query.as_ref().filter(|_| args.sandbox) {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let answer = runtime.block_on(sandbox(&tables, Limits::default())?.query(query)).map_err(blame)?;
        args.format.print(&answer.table)?;
        if answer.is_truncated {
            say(format_args!("the answer was cut after {} rows", answer.table.rows.len()));
        }
        return Ok(());
    }
    let session = Session::new(&tables, (args.memory_mib as usize) << 20)?;
    let shell = Shell::new(session, args.format.format);
    match args.query {
        Some(query) if query.trim().is_empty() => Err(usage("the query is empty")),
        Some(query) => shell.run_lines(query.as_bytes()),
        None if io::stdin().is_terminal() => shell.interact(),
        None => shell.run_lines(io::stdin().lock()),
    }
}

/// A script may start with a `--` comment, but a mistyped flag is no query.
fn not_a_flag(text: &str) -> Result<String, &'static str> {
    if text.starts_with('-') && !text.contains('\n') {
        Err("there is no such flag")
    } else {
        Ok(text.to_owned())
    }
}
