//! `geocert exposure`.

use std::io::{self, BufWriter, Write};

use anyhow::bail;
use geocert_pipeline::exposure::{ExposureRun, draw_svg, write_geojson};
use geocert_schemas::settings::LocaliserName;
use geocert_schemas::{ExposureReport, Settings};

use crate::failure::say;
use crate::files::{FileFlags, progress_bar, write_json_line};
use crate::flags::{ConfigFlag, InputFlags, one_of};

/// A route is drawn from memory.
const MAX_DRAWN_FIXES: u64 = 100_000;

#[derive(clap::Args, Debug)]
pub struct Args {
    #[command(flatten)]
    files: FileFlags,
    #[command(flatten)]
    config: ConfigFlag,
    /// The algorithm that the network is taken to run [default: exposure.localiser, else ghost]
    #[arg(long, value_parser = one_of(&LocaliserName::ALL, LocaliserName::code))]
    localiser: Option<LocaliserName>,
    /// Answer for this device only
    #[arg(long, value_name = "NAME")]
    device: Option<String>,
    /// How the result is written
    #[arg(long, value_enum, default_value_t = Output::Jsonl)]
    format: Output,
    #[command(flatten)]
    input: InputFlags,
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
enum Output {
    /// One report for each fix
    #[value(alias = "json")]
    Jsonl,
    /// The route, its fixes, the network's estimates and the nodes
    Geojson,
    /// The same as a picture
    Svg,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let mut settings = args.config.load()?;
    settings.exposure.localiser = args.localiser.unwrap_or(settings.exposure.localiser);
    let mut run = ExposureRun::new(&settings);
    let mut summary = read(&args, &settings, &mut run)?;

    let bar = progress_bar("emulating", summary.fixes, "{human_pos}");
    let (mut out, mut drawn) = (BufWriter::with_capacity(1 << 16, io::stdout().lock()), Vec::new());
    summary.repeats = run.finish(|report| {
        bar.inc(1);
        summary.count(&report);
        if args.format == Output::Jsonl {
            return write_json_line(&report, &mut out);
        }
        drawn.push(report);
        Ok(())
    })?;
    bar.finish_and_clear();
    match args.format {
        Output::Jsonl => {}
        Output::Geojson => write_geojson(&drawn, &mut out)?,
        Output::Svg => out.write_all(draw_svg(&drawn).as_bytes())?,
    }
    out.flush()?;
    summary.say();
    Ok(())
}

fn read(args: &Args, settings: &Settings, run: &mut ExposureRun) -> anyhow::Result<Summary> {
    let (options, _footnotes) = args.input.for_files()?;
    let options = options.with_settings(settings);
    let (mut reading, mut fixes) = (args.files.start()?, 0);
    reading.each_notification(
        &options,
        |notification| {
            if args.device.as_ref().is_some_and(|device| notification.device != device) {
                return Ok(Ok(()));
            }
            let taken = run.push(notification)?;
            fixes += u64::from(taken.is_ok());
            if args.format != Output::Jsonl && fixes > MAX_DRAWN_FIXES {
                bail!(
                    "at most {MAX_DRAWN_FIXES} fixes can be drawn; choose a --device, or use --format jsonl"
                );
            }
            Ok(taken)
        },
        |_| Ok(()),
    )?;
    let tally = reading.finish()?;
    if let Some(device) = args.device.as_ref().filter(|_| fixes == 0) {
        bail!("the input holds no usable fix of the device `{device}`");
    }
    Ok(Summary { fixes, rejected: tally.total_rejected(), ..Summary::default() })
}

#[derive(Default)]
struct Summary {
    fixes: u64,
    rejected: u64,
    repeats: u64,
    unheard: u64,
    /// The count and the sum of the exposures, by located nodes in range.
    coverages: [(u64, f64); 4],
}

impl Summary {
    fn count(&mut self, report: &ExposureReport) {
        let (count, sum_m) = &mut self.coverages[report.coverage.min(3)];
        match report.exposure_m {
            Some(exposure_m) => (*count, *sum_m) = (*count + 1, *sum_m + exposure_m),
            None => self.unheard += 1,
        }
    }

    fn say(&self) {
        let Self { fixes, rejected, repeats, unheard, coverages } = self;
        let (records, reports) = (fixes + rejected, fixes - repeats);
        say(format_args!("{records} records: {reports} reports, {rejected} rejected, {repeats} repeats"));
        let width = records.to_string().len() + 2;
        let names = [
            "with no node located yet",
            "under single coverage",
            "under double coverage",
            "under triple coverage",
        ];
        for (&(count, sum_m), name) in coverages.iter().zip(names).rev().filter(|((count, _), _)| *count > 0)
        {
            say(format_args!("{count:width$} {name}: mean exposure {:.1} m", sum_m / count as f64));
        }
        if *unheard > 0 {
            say(format_args!("{unheard:width$} with no `rssi` from any of their `gateways` or `neighbors`"));
        }
    }
}
