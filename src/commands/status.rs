//! `geocert status`.

use geocert_pipeline::kafka;
use geocert_schemas::report::printable;

use crate::failure::say;
pub use crate::flags::AdminFlags as Args;

pub fn run(args: Args) -> anyhow::Result<()> {
    let status = kafka::status(&args.kafka.cluster(&args.config.load()?)?)?;
    args.format.print(&status.steps)?;
    status.warnings.iter().for_each(|warning| say(format_args!("warning: {}", printable(warning))));
    say(printable(&status.summary));
    Ok(())
}
