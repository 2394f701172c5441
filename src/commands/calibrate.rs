//! `geocert calibrate`.

use std::io::{self, Write};

use geocert_planning::calibrate::{Calibration, Survey};
use geocert_schemas::report::Format;

use crate::failure::say;
use crate::files::FileFlags;
use crate::flags::{ConfigFlag, InputFlags};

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
    let settings = args.config.load()?;
    let (options, _footnotes) = args.input.for_files()?;
    let options = options.with_settings(&settings);
    let mut survey = Survey::new(settings);
    let mut reading = args.files.start()?;
    reading.each_notification(&options, |notification| Ok(survey.add(&notification)), |_| Ok(()))?;
    let tally = reading.finish()?;
    let calibration = survey.calibrate();
    io::stdout().write_all(calibration.settings.to_toml()?.as_bytes())?;
    say(format_args!("{} survey points, {} rejected", tally.input, tally.total_rejected()));
    Ok(report(&calibration)?)
}

fn report(calibration: &Calibration) -> io::Result<()> {
    calibration.gateways.write(Format::Table, &mut io::stderr())?;
    if let Some(length_m) = calibration.kernel_length_m {
        say(format_args!("shadowing is smoothed over {length_m} m"));
    }
    let Some(trial) = calibration.validation else {
        say("too few points were heard by several gateways to try the fit on held-out ones");
        return Ok(());
    };
    say(format_args!(
        "fingerprints are {}: the median error is {:.0} m with them and {:.0} m without",
        if trial.uses_fingerprints { "kept" } else { "left out" },
        trial.fingerprint_error_m,
        trial.path_loss_error_m
    ));
    say(format_args!(
        "{} held-out points: median error {:.0} m, nine in ten within {:.0} m; gateway_correlation = {}",
        trial.points, trial.median_error_m, trial.p90_error_m, trial.gateway_correlation
    ));
    Ok(())
}
