//! A DataFusion session that knows the tables, their views, and no other storage.

use std::sync::Arc;

use datafusion::error::Result;
use datafusion::execution::disk_manager::{DiskManagerBuilder, DiskManagerMode};
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::prelude::{SessionConfig, SessionContext};
use geocert_schemas::Reason;

use super::functions;
use super::provider::{STORE_URL, StoredTable};
use crate::{TableName, Tables};

const VIEWS: [&str; 10] = [
    include_str!("views/certification.sql"),
    include_str!("views/latest_sources.sql"),
    include_str!("views/flood_sources.sql"),
    include_str!("views/standings.sql"),
    include_str!("views/readings.sql"),
    include_str!("views/reasons.sql"),
    include_str!("views/spoofed_devices.sql"),
    include_str!("views/spoofed_areas.sql"),
    include_str!("views/suspicious_devices.sql"),
    include_str!("views/worst_gps.sql"),
];

/// What becomes of a sort or grouping that outgrows its memory.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Spill {
    ToDisk,
    Never,
}

pub(super) async fn build(tables: &Tables, memory_bytes: usize, spill: Spill) -> Result<SessionContext> {
    let disk = match spill {
        Spill::ToDisk => DiskManagerMode::OsTmpDirectory,
        Spill::Never => DiskManagerMode::Disabled,
    };
    let runtime = RuntimeEnvBuilder::new()
        .with_memory_limit(memory_bytes, 1.0)
        .with_disk_manager_builder(DiskManagerBuilder::default().with_mode(disk))
        .build_arc()?;
    runtime.deregister_object_store(ObjectStoreUrl::local_filesystem().as_ref())?;
    runtime.register_object_store(ObjectStoreUrl::parse(STORE_URL)?.as_ref(), Arc::clone(&tables.store));

    let config = SessionConfig::new()
        .with_default_catalog_and_schema("geocert", "public")
        .with_information_schema(true);
    let context = SessionContext::new_with_config_rt(config, runtime);
    functions::all().into_iter().for_each(|function| context.register_udf(function));
    for &table in TableName::ALL {
        context.register_table(table.code(), Arc::new(StoredTable::new(tables, table)))?;
    }
    context.sql(&reason_codes()).await?;
    for view in VIEWS {
        context.sql(view).await?;
    }
    Ok(context)
}

fn reason_codes() -> String {
    let row = |reason: &Reason| format!("('{}', '{}')", reason.code(), reason.meaning().replace('\'', "''"));
    let rows: Vec<_> = Reason::ALL.iter().map(row).collect();
    format!("create view reason_codes (reason, meaning) as values {}", rows.join(", "))
}
