//! `geocert status`.

use geocert_pipeline::kafka;
use geocert_schemas::report::printable;

use crate::failure::say;
use crate::flags::{ConfigFlag, FormatFlag, KafkaFlags};

#[derive(clap::Args, Debug)]
pub struct Args {
    #[command(flatten)]
    kafka: KafkaFlags,
    #[command(flatten)]
    config: ConfigFlag,
    #[command(flatten)]
    format: FormatFlag,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let status = kafka::status(&args.kafka.cluster(&args.config.load()?)?)?;
    args.format.print(&status.steps)?;
    status.warnings.iter().for_each(|warning| say(format_args!("warning: {}", printable(warning))));
    say(printable(&status.summary));
    Ok(())
}
