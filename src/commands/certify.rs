//! `geocert certify`.

use std::io::{self, BufWriter, Write};

use anyhow::Context;
use geocert_pipeline::local::FileRun;

use crate::files::{FileFlags, progress_bar, write_json_line};
use crate::flags::{InputFlags, SettingsFlags};
use crate::summary;

#[derive(clap::Args, Debug)]
pub struct Args {
    #[command(flatten)]
    files: FileFlags,
    #[command(flatten)]
    settings: SettingsFlags,
    #[command(flatten)]
    input: InputFlags,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let settings = args.settings.load()?;
    let options = args.input.options()?;
    let mut run = FileRun::new(&settings);
    let mut reading = args.files.start()?;
    reading.each_notification(
        &options,
        |notification| {
            run.push(notification).context("cannot sort the input in the temporary folder (set TMPDIR)")
        },
        |_| Ok(()),
    )?;
    let mut tally = reading.finish()?;

    let bar = progress_bar("checking", tally.input - tally.total_rejected(), "{human_pos}");
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    tally.repeats = run.finish(|outcome| {
        tally.count_outcome(&outcome);
        bar.inc(1);
        write_json_line(&outcome, &mut out)
    })?;
    out.flush()?;
    bar.finish_and_clear();
    Ok(summary::write(&tally, &mut io::stderr())?)
}
