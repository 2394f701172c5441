//! `geocert serve`.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use geocert_analytics::Tables;
use geocert_pipeline::http::Service;

use crate::flags::{ConfigFlag, DevicesFlag, InputFlags, KafkaFlags};
use crate::town::Town;
use crate::web::{self, ListenFlag};
use crate::{service, summary};

const CAPTION: &str = "Outcomes since this service started";

#[derive(clap::Args, Debug)]
#[command(
    after_help = "Tokens come from GEOCERT_DEVICE_TOKEN, GEOCERT_TRUSTED_TOKEN and GEOCERT_READER_TOKEN. \
    Anywhere but on loopback, at least one is needed.",
    mut_arg("brokers", |brokers| brokers.required(false)),
    group = clap::ArgGroup::new("backend").args(["data", "brokers"]).required(true)
)]
pub struct Args {
    /// Run every stage with no broker, and keep the state and the tables in this folder
    #[arg(long, value_name = "DIR", conflicts_with_all = ["prefix", "properties"])]
    data: Option<PathBuf>,
    /// With --data: process what the folder holds, flush and exit
    #[arg(long, requires = "data", conflicts_with = "brokers")]
    drain: bool,
    #[command(flatten)]
    kafka: Option<KafkaFlags>,
    #[command(flatten)]
    config: ConfigFlag,
    #[command(flatten)]
    registry: DevicesFlag,
    /// Answer SQL over the tables in this folder or s3:// URL [default with --data: DIR/tables]
    #[arg(long, value_name = "URL", env = "GEOCERT_TABLES")]
    tables: Option<String>,
    #[command(flatten)]
    listen: ListenFlag,
    #[command(flatten)]
    input: InputFlags,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let settings = args.config.load()?;
    let cluster = args.kafka.map(|kafka| kafka.cluster(&settings)).transpose()?;
    let (options, stop) = (args.input.for_messages()?.with_settings(&settings), service::stop_flag()?);
    service::start_logging();
    let town = args.data.map(|folder| Town::open(&folder, args.tables.as_deref(), &settings)).transpose()?;
    if let Some(town) = town.as_ref().filter(|_| args.drain) {
        return Ok(summary::write(&town.drain(args.registry.devices, stop)?, &mut io::stderr())?);
    }
    let (listener, access) = args.listen.bind()?;
    let mut service = Service::new(&settings, access, CAPTION, Arc::clone(&stop));
    service.read_devices(args.registry.devices);
    if let Some(cluster) = cluster {
        if let Some(location) = &args.tables {
            service.query_with(web::sql_engine(&Tables::open(location)?, &settings)?);
        }
        service.connect(&cluster, options.clone())?;
    }
    tracing::info!("listening on http://{}", listener.local_addr()?);
    match town {
        Some(town) => town.serve(service, listener, options, stop),
        None => Ok(service.serve(listener)?),
    }
}
