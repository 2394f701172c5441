//! A stored table as DataFusion sees it: its files, listed afresh for each query.

use std::sync::Arc;

use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use async_trait::async_trait;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::pruning::PrunableStatistics;
use datafusion::common::stats::Precision;
use datafusion::common::{ColumnStatistics, DFSchema, ScalarValue, Statistics, project_schema};
use datafusion::datasource::file_format::FileFormat;
use datafusion::datasource::file_format::parquet::ParquetFormat;
use datafusion::datasource::listing::PartitionedFile;
use datafusion::datasource::physical_plan::{FileGroup, FileScanConfigBuilder};
use datafusion::datasource::table_schema::TableSchema;
use datafusion::error::{DataFusionError, Result};
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown, TableType};
use datafusion::physical_optimizer::pruning::PruningPredicateBuilder;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::empty::EmptyExec;

use crate::layout::DataFile;
use crate::{Day, Error, TableName, Tables, rows, snapshot};

pub(super) const STORE_URL: &str = "geocert://tables";
/// One request fetches a usual footer. The default, 512 KiB, would fetch most of a small file.
const FOOTER_HINT_BYTES: usize = 16 << 10;
/// The upper limit of `trust.validity_s`.
const MAX_WINDOW_MICROS: i64 = 604_800_000_000;

#[derive(Debug)]
pub(super) struct StoredTable {
    tables: Tables,
    name: TableName,
    schema: TableSchema,
}

impl StoredTable {
    pub(super) fn new(tables: &Tables, name: TableName) -> Self {
        // Every column is nullable, so one that an older file lacks reads as null. String views
        // point into a page's dictionary instead of copying from it.
        let as_read = |field: &Arc<Field>| match field.data_type() {
            DataType::Utf8 => Field::new(field.name(), DataType::Utf8View, true),
            other => Field::new(field.name(), other.clone(), true),
        };
        let stored = Schema::new(rows::schema(name).fields().iter().map(as_read).collect::<Vec<_>>());
        let date = Arc::new(Field::new("date", DataType::Date32, false));
        let schema = TableSchema::builder(Arc::new(stored)).with_table_partition_cols(vec![date]).build();
        Self { tables: tables.clone(), name, schema }
    }

    /// The days on which the filters can hold. Other days are not even listed.
    fn possible_days(&self, state: &dyn Session, days: Vec<Day>, filters: &[Expr]) -> Result<Vec<Day>> {
        let Some(filter) = conjunction(filters.iter().cloned()).filter(|_| !days.is_empty()) else {
            return Ok(days);
        };
        // A filter with a subquery in it cannot be planned alone, and rules out no day.
        let Ok(filter) = state.create_physical_expr(filter, &DFSchema::try_from(self.schema())?) else {
            return Ok(days);
        };
        let ranges = days.iter().map(|&day| Arc::new(self.ranges(day))).collect();
        let possible = PruningPredicateBuilder::new()
            .with_file_schema(self.schema())
            .try_build(filter)?
            .prune(&PrunableStatistics::new(ranges, self.schema()))?;
        Ok(days
            .into_iter()
            .zip(possible)
            .filter_map(|(day, is_possible)| is_possible.then_some(day))
            .collect())
    }

    /// What a folder's name says of the rows in it.
    fn ranges(&self, day: Day) -> Statistics {
        let [first, last] = day.span_micros();
        let instant = |micros| ScalarValue::TimestampMicrosecond(Some(micros), Some("UTC".into()));
        let between = |min, max| {
            ColumnStatistics::new_unknown()
                .with_min_value(Precision::Exact(min))
                .with_max_value(Precision::Exact(max))
        };
        let mut statistics = Statistics::new_unknown(&self.schema());
        for (field, column) in self.schema().fields().iter().zip(&mut statistics.column_statistics) {
            match field.name().as_str() {
                "date" => *column = between(date(day), date(day)),
                "time" => *column = between(instant(first), instant(last)),
                "window_start" => *column = between(instant(first - MAX_WINDOW_MICROS), instant(last)),
                _ => {}
            }
        }
        statistics
    }

    async fn files(&self, state: &dyn Session, filters: &[Expr]) -> Result<Vec<PartitionedFile>> {
        let external = |error: Error| DataFusionError::External(error.into());
        let days =
            self.possible_days(state, self.tables.days(self.name).await.map_err(external)?, filters)?;
        let snapshots = snapshot::of_days(&self.tables, self.name, days).await.map_err(external)?;
        let partitioned = |file: DataFile| {
            PartitionedFile::new_from_meta(file.object).with_partition_values(vec![date(file.day)])
        };
        Ok(snapshots.into_iter().flat_map(|snapshot| snapshot.live).map(partitioned).collect())
    }
}

fn date(day: Day) -> ScalarValue {
    ScalarValue::Date32(Some(day.days_since_epoch()))
}

#[async_trait]
impl TableProvider for StoredTable {
    fn schema(&self) -> SchemaRef {
        Arc::clone(self.schema.table_schema())
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    fn supports_filters_pushdown(&self, filters: &[&Expr]) -> Result<Vec<TableProviderFilterPushDown>> {
        Ok(vec![TableProviderFilterPushDown::Inexact; filters.len()])
    }

    async fn scan(
        &self,
        state: &dyn Session,
        projection: Option<&[usize]>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let files = self.files(state, filters).await?;
        let projection = projection.map(<[usize]>::to_vec);
        if files.is_empty() {
            return Ok(Arc::new(EmptyExec::new(project_schema(&self.schema(), projection.as_ref())?)));
        }
        let format = ParquetFormat::new().with_metadata_size_hint(Some(FOOTER_HINT_BYTES));
        let scan = FileScanConfigBuilder::new(
            ObjectStoreUrl::parse(STORE_URL)?,
            format.file_source(self.schema.clone()),
        )
        .with_file_groups(FileGroup::new(files).split_files(state.config().target_partitions()))
        .with_projection_indices(projection)?
        .with_limit(limit);
        format.create_physical_plan(state, scan.build()).await
    }
}
