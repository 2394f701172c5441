//! The flags that name a registry of devices.

use std::path::{Path, PathBuf};

use geocert_pipeline::kafka::Cluster;
use geocert_pipeline::registry::Registrar;

use super::{ConfigFlag, KafkaFlags};
use crate::failure::usage;

/// `--devices`, for a command that checks notifications.
#[derive(clap::Args, Debug)]
pub struct DevicesFlag {
    /// Devices' keys and roles, as JSON Lines
    #[arg(long, value_name = "FILE", env = "GEOCERT_DEVICES")]
    pub devices: Option<PathBuf>,
}

/// `--devices`, `--data` or `--brokers`, for a command that reads or changes a registry.
#[derive(clap::Args, Debug)]
#[command(mut_arg("brokers", |brokers| brokers.required(false)))]
pub struct RegistryFlags {
    /// The registry in this file
    #[arg(long, value_name = "FILE")]
    pub devices: Option<PathBuf>,
    /// The registry of this folder of `serve --data`, which may be running
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    #[command(flatten)]
    kafka: Option<KafkaFlags>,
    #[command(flatten)]
    config: ConfigFlag,
}

/// A pipeline, which has a registry of its own.
pub enum Pipeline<'a> {
    Folder(&'a Path),
    Cluster(Cluster),
}

impl RegistryFlags {
    /// A folder comes before the brokers, which may be only in the environment.
    pub fn pipeline(&self) -> anyhow::Result<Option<Pipeline<'_>>> {
        Ok(match (&self.data, &self.kafka) {
            (Some(folder), _) => Some(Pipeline::Folder(folder)),
            (None, Some(kafka)) => Some(Pipeline::Cluster(kafka.cluster(&self.config.load()?)?)),
            (None, None) => None,
        })
    }

    /// The one registry that they name.
    pub fn open(&self, may_create: bool) -> anyhow::Result<Registrar> {
        match (&self.devices, &self.data) {
            (Some(_), Some(_)) => Err(usage("give --devices or --data, not both")),
            (Some(file), None) => Ok(Registrar::of_file(file, may_create)),
            (None, _) => match self.pipeline()? {
                Some(pipeline) => pipeline.registrar(may_create),
                None => Err(usage("name the registry with --devices, --data or --brokers")),
            },
        }
    }
}

impl Pipeline<'_> {
    pub fn registrar(&self, may_create: bool) -> anyhow::Result<Registrar> {
        Ok(match self {
            Self::Folder(folder) => Registrar::of_folder(folder, may_create)?,
            Self::Cluster(cluster) => Registrar::of_cluster(cluster, may_create)?,
        })
    }
}
