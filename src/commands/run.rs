//! `geocert run`.

use std::io;
use std::net::TcpListener;
use std::sync::Arc;

use anyhow::Context;
use geocert_analytics::Tables;
use geocert_pipeline::kafka::{self, Delivery, Job, Stage};

use crate::flags::{DevicesFlag, InputFlags, KafkaFlags, SettingsFlags, one_of};
use crate::tables::ParquetSink;
use crate::{service, summary};

#[derive(clap::Args, Debug)]
pub struct Args {
    #[command(flatten)]
    kafka: KafkaFlags,
    #[command(flatten)]
    settings: SettingsFlags,
    #[command(flatten)]
    registry: DevicesFlag,
    /// The stages that this worker runs, with commas between [default: all that are configured]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = one_of(Stage::ALL, Stage::code))]
    stages: Vec<Stage>,
    /// Write Parquet tables to this folder or s3:// URL
    #[arg(long, value_name = "URL", env = "GEOCERT_TABLES")]
    tables: Option<String>,
    /// Serve /metrics, /healthz and /readyz here, such as 127.0.0.1:9464
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
    /// What is promised of the output; at-least-once is for brokers without sound transactions
    #[arg(long, default_value = "exactly-once", value_parser = one_of(&Delivery::ALL, Delivery::code))]
    delivery: Delivery,
    /// Process what the topics hold, flush and exit
    #[arg(long)]
    drain: bool,
    /// A name that this worker keeps across restarts, so that it takes its work back without a time-out
    #[arg(long, value_name = "NAME", env = "GEOCERT_INSTANCE_ID")]
    instance_id: Option<String>,
    #[command(flatten)]
    input: InputFlags,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let settings = args.settings.load()?;
    let cluster = args.kafka.cluster(&settings)?;
    service::start_logging();
    let mut job = Job::default();
    job.stages = args.stages;
    job.delivery = args.delivery;
    job.input = args.input.for_messages()?.with_settings(&settings);
    job.instance_id = args.instance_id;
    job.devices = args.registry.devices;
    job.drain = args.drain;
    job.stop = service::stop_flag()?;
    if let Some(location) = &args.tables {
        job.tables = Some(Arc::new(ParquetSink { tables: Tables::open(location)?, settings }));
    }
    if let Some(address) = &args.listen {
        let listener = TcpListener::bind(address).with_context(|| format!("cannot listen on {address}"))?;
        tracing::info!("listening on http://{}", listener.local_addr()?);
        job.listener = Some(listener);
    }
    Ok(summary::write(&kafka::run(&cluster, job)?, &mut io::stderr())?)
}
