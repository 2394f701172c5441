//! `geocert serve`.

use geocert_analytics::Tables;
use geocert_pipeline::http::Service;

use crate::flags::{ConfigFlag, InputFlags, KafkaFlags};
use crate::service;
use crate::web::{self, ListenFlag};

#[derive(clap::Args, Debug)]
#[command(
    after_help = "Tokens come from GEOCERT_DEVICE_TOKEN, GEOCERT_TRUSTED_TOKEN and GEOCERT_READER_TOKEN. \
    Anywhere but on loopback, at least one is needed."
)]
pub struct Args {
    #[command(flatten)]
    kafka: KafkaFlags,
    #[command(flatten)]
    config: ConfigFlag,
    /// Answer SQL over the tables in this folder or s3:// URL
    #[arg(long, value_name = "URL", env = "GEOCERT_TABLES")]
    tables: Option<String>,
    #[command(flatten)]
    listen: ListenFlag,
    #[command(flatten)]
    input: InputFlags,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let settings = args.config.load()?;
    let (cluster, options) =
        (args.kafka.cluster(&settings)?, args.input.for_messages()?.with_settings(&settings));
    let (listener, access) = args.listen.bind()?;
    service::start_logging();
    let mut service =
        Service::new(&settings, access, "Outcomes since this service started", service::stop_flag()?);
    if let Some(location) = &args.tables {
        service.query_with(web::sql_engine(&Tables::open(location)?, &settings)?);
    }
    service.connect(&cluster, options)?;
    tracing::info!("listening on http://{}", listener.local_addr()?);
    Ok(service.serve(listener)?)
}
