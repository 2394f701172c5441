//! Reading a command's input files: progress, rejections and the rule for failing.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use geocert_operators::identity::Registry;
use geocert_pipeline::local::FileRun;
use geocert_pipeline::tally::Tally;
use geocert_schemas::input::{self, Options, Skimmers};
use geocert_schemas::report::printable;
use geocert_schemas::{Fault, Notification, Origin, Rejection, Timestamp};
use indicatif::{ProgressBar, ProgressStyle};

use crate::failure::{say, usage};

/// More rejections than this are counted, but not each explained on the terminal.
const MAX_SHOWN_REJECTIONS: u64 = 5;

/// The input files, and what to do with their bad records.
#[derive(clap::Args, Debug)]
pub struct FileFlags {
    /// The input; gzipped or not, and `-` for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Write each rejected record here, with its reason, bytes and line, as JSON Lines
    #[arg(long, value_name = "FILE")]
    rejected: Option<PathBuf>,
    /// Fail at the first rejected record
    #[arg(long)]
    strict: bool,
}

/// One pass over the input files.
pub struct Reading<'a> {
    flags: &'a FileFlags,
    bar: ProgressBar,
    rejected: Option<BufWriter<File>>,
    tally: Tally,
}

impl FileFlags {
    /// For files that another flag names.
    pub fn of(files: &[PathBuf]) -> Self {
        Self { files: files.to_vec(), rejected: None, strict: false }
    }

    /// Checks that every file is there before any work is done.
    pub fn start(&self) -> anyhow::Result<Reading<'_>> {
        let mut total_bytes = 0;
        for path in self.files.iter().filter(|path| !is_stdin(path)) {
            total_bytes += path.metadata().with_context(|| format!("cannot read {}", path.display()))?.len();
        }
        let rejected =
            self.rejected.as_ref().map(|path| self.create_beside_input("--rejected", path)).transpose()?;
        Ok(Reading {
            flags: self,
            bar: progress_bar("reading", total_bytes, "{bytes}"),
            rejected,
            tally: Tally::default(),
        })
    }

    /// Creates the file that a flag names, unless the command reads or writes that already.
    pub fn create(&self, flag: &str, path: &Path) -> anyhow::Result<BufWriter<File>> {
        if self.rejected.as_ref().is_some_and(|rejected| is_same_file(path, rejected)) {
            return Err(usage(format!("{flag} and --rejected name the same file")));
        }
        self.create_beside_input(flag, path)
    }

    fn create_beside_input(&self, flag: &str, path: &Path) -> anyhow::Result<BufWriter<File>> {
        if let Some(input) = self.files.iter().find(|input| !is_stdin(input) && is_same_file(path, input)) {
            return Err(usage(format!("{flag} would overwrite the input file {}", input.display())));
        }
        Ok(BufWriter::new(File::create(path).with_context(|| format!("cannot write {}", path.display()))?))
    }
}

impl Reading<'_> {
    /// Opens each file in turn and hands it over with its name.
    pub fn each_file(
        &mut self,
        mut read: impl FnMut(&mut Self, &str, &mut dyn Read) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        for path in &self.flags.files {
            let (name, stream): (String, Box<dyn Read>) = if is_stdin(path) {
                ("standard input".to_owned(), Box::new(io::stdin().lock()))
            } else {
                let file = File::open(path).with_context(|| format!("cannot read {}", path.display()))?;
                (path.display().to_string(), Box::new(file))
            };
            let mut stream = self.bar.wrap_read(stream);
            read(self, &name, &mut stream)?;
        }
        Ok(())
    }

    /// Gives every notification to `take`, which may reject it, and every rejection to `rejected`.
    pub fn each_notification(
        &mut self,
        options: &Options,
        take: impl FnMut(Notification) -> anyhow::Result<Result<(), Fault>>,
        rejected: impl FnMut(Rejection) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        self.read(options, None, take, rejected)
    }

    /// The same for a run, which reads on every core where the format allows.
    pub fn feed(
        &mut self,
        run: &mut FileRun,
        (options, registry): (&Options, &Registry),
        rejected: impl FnMut(Rejection) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        run.take_input(options, registry, |push, skimmers| {
            self.read(options, Some(skimmers), |notification| Ok(push(notification)?), rejected)
        })?
    }

    fn read(
        &mut self,
        options: &Options,
        mut skimmers: Option<&mut dyn Skimmers>,
        mut take: impl FnMut(Notification) -> anyhow::Result<Result<(), Fault>>,
        mut rejected: impl FnMut(Rejection) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        self.each_file(|reading, name, stream| {
            let mut handle = |entry: input::Entry<'_>| match entry
                .parsed
                .map_or_else(|fault| Ok(Err(fault)), &mut take)?
            {
                Ok(()) => {
                    reading.count_accepted();
                    Ok(())
                }
                Err(fault) => {
                    let origin = Origin::line(name, entry.line);
                    let rejection =
                        Rejection::new(fault, origin, Timestamp::now(), entry.original, entry.size_bytes);
                    reading.reject(&rejection)?;
                    rejected(rejection)
                }
            };
            let mut result = Ok(());
            let skimmed =
                input::read_with_skimmers(name, stream, options, skimmers.as_deref_mut(), &mut |entry| {
                    result = handle(entry);
                    if result.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
                })?;
            reading.tally.input += skimmed;
            result
        })
    }

    /// Counts a usable record.
    pub fn count_accepted(&mut self) {
        self.tally.input += 1;
    }

    /// Counts, explains and stores an unusable record. With `--strict` it is an error.
    pub fn reject(&mut self, rejection: &Rejection) -> anyhow::Result<()> {
        self.tally.input += 1;
        self.tally.count_rejection(rejection.reason);
        if let Some(file) = &mut self.rejected {
            write_json_line(rejection, file).context("cannot write the rejected records")?;
        }
        let message = || format!("{}: {}: {}", rejection.origin, rejection.reason.code(), rejection.detail);
        if self.flags.strict {
            bail!("{} (--strict)", message());
        }
        match self.tally.total_rejected() {
            count if count <= MAX_SHOWN_REJECTIONS => {
                self.bar.suspend(|| say(format_args!("rejected {}", printable(&message()))))
            }
            count if count == MAX_SHOWN_REJECTIONS + 1 && self.rejected.is_none() => {
                self.bar.suspend(|| say("more were rejected; --rejected FILE keeps them all"));
            }
            _ => {}
        }
        Ok(())
    }

    /// Ends the pass. It fails if no record was usable.
    pub fn finish(self) -> anyhow::Result<Tally> {
        self.bar.finish_and_clear();
        if let Some(mut file) = self.rejected {
            file.flush().context("cannot write the rejected records")?;
        }
        match self.tally.input {
            0 => bail!("the input holds no records"),
            all if all == self.tally.total_rejected() => {
                bail!("no record was readable: all {all} were rejected")
            }
            _ => Ok(self.tally),
        }
    }
}

/// A bar on standard error, drawn only if that is a terminal. A length of zero is an unknown one.
pub fn progress_bar(doing: &str, length: u64, counter: &str) -> ProgressBar {
    let gauge = if length == 0 { "{spinner}" } else { "{wide_bar} {percent}%" };
    let style = ProgressStyle::with_template(&format!("{doing} {gauge} {counter}"))
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(length).with_style(style)
}

/// Writes one record of JSON Lines.
pub fn write_json_line(record: &impl serde::Serialize, out: &mut impl Write) -> io::Result<()> {
    serde_json::to_writer(&mut *out, record)?;
    out.write_all(b"\n")
}

fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    matches!((a.canonicalize(), b.canonicalize()), (Ok(a), Ok(b)) if a == b && a.is_file())
}
