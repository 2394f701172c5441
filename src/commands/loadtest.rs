//! `geocert loadtest`.

use anyhow::bail;
use geocert_loadtest::load::{self, Load, LoadError};

use crate::failure::{say, usage};
use crate::flags::{FormatFlag, KafkaFlags, SettingsFlags};

#[derive(clap::Args, Debug)]
#[command(
    after_help = "Give it the pipeline's own settings. Its invented notifications reach that pipeline's consumers and tables, \
    so run it against a --prefix of its own."
)]
pub struct Args {
    #[command(flatten)]
    kafka: KafkaFlags,
    #[command(flatten)]
    settings: SettingsFlags,
    /// Notifications a second
    #[arg(long, default_value_t = 1000, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    rate: u32,
    /// How long the timed part lasts
    #[arg(long, default_value_t = 60, value_parser = clap::value_parser!(u32).range(1..=86_400))]
    seconds: u32,
    /// How long to wait for outcomes that are overdue at the end
    #[arg(long, default_value_t = 120, value_parser = clap::value_parser!(u32).range(..=3600))]
    patience_s: u32,
    /// A worker's --listen address, to report its memory and its share; may be repeated
    #[arg(long = "worker", value_name = "ADDR")]
    workers: Vec<String>,
    /// Do not fail if outcomes are repeated, as at-least-once delivery allows
    #[arg(long)]
    allow_repeats: bool,
    #[command(flatten)]
    format: FormatFlag,
}

pub fn run(
    Args { kafka, settings, rate, seconds, patience_s, workers, allow_repeats, format }: Args,
) -> anyhow::Result<()> {
    let settings = settings.load()?;
    let load = Load { rate, seconds, patience_s, workers };
    let found =
        load::run(&kafka.cluster(&settings)?, &settings, &load, &mut |line| say(line)).map_err(|error| {
            match error {
                LoadError::TooLarge(_) => usage(error),
                LoadError::Kafka(cause) => cause.into(),
                other => other.into(),
            }
        })?;
    format.print(&found.table)?;
    if found.missing > 0 || found.repeated > 0 && !allow_repeats {
        bail!(
            "{} notifications had no outcome in time, and {} outcomes were repeats",
            found.missing,
            found.repeated
        );
    }
    Ok(())
}
