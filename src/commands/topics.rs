//! `geocert topics`.

use geocert_pipeline::kafka;
use geocert_schemas::report::Table;

use crate::failure::usage;
use crate::flags::AdminFlags;

#[derive(clap::Args, Debug)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand, Debug)]
enum Command {
    /// Create the topics that are missing, and list them all
    Create {
        #[command(flatten)]
        common: AdminFlags,
        /// Partitions in each topic: the most workers that one stage can use [default: as the pipeline has, else 6]
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(i32).range(1..=1000))]
        partitions: Option<i32>,
        /// Replicas of each partition [default: stream.replicas, else 3 or as many as the cluster has brokers]
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=100))]
        replicas: Option<u8>,
    },
    /// Delete the inner topics and all state, so that the partition count or the grid can change
    Reset {
        #[command(flatten)]
        common: AdminFlags,
        /// Confirm that the pipeline is drained, and that its devices' history may go
        #[arg(long)]
        yes: bool,
    },
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let (Command::Create { common, .. } | Command::Reset { common, .. }) = &args.command;
    let mut settings = common.config.load()?;
    if let Command::Create { replicas: Some(replicas), .. } = args.command {
        settings.stream.replicas = Some(replicas.into());
    }
    let cluster = common.kafka.cluster(&settings)?;
    let mut table;
    match args.command {
        Command::Create { partitions, .. } => {
            table = Table::new(["topic", "partitions"]);
            kafka::create_topics(&cluster, partitions)?
                .into_iter()
                .for_each(|(name, count)| table.push([name.into(), count.into()]));
        }
        Command::Reset { yes: false, .. } => {
            return Err(usage(
                "a reset forgets every device's history, and loses whatever has been read but not answered; run `geocert run --drain` first, then add --yes",
            ));
        }
        Command::Reset { yes: true, .. } => {
            table = Table::new(["deleted"]);
            kafka::reset_topics(&cluster)?.into_iter().for_each(|name| table.push([name.into()]));
        }
    }
    Ok(common.format.print(&table)?)
}
