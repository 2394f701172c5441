//! Joins the pipeline, which knows no Parquet, to the tables, which know no Kafka, and goes through their days.

use std::error::Error;

use geocert_analytics::{Batch, Day, Forgotten, Row, TableName, Tables};
use geocert_pipeline::kafka::{Table, TableFile, TableSink};
use geocert_schemas::{Outcome, Rejection, Settings, SourceReport, Timestamp};

use crate::failure::usage;

/// The tables of `geocert run`.
pub struct ParquetSink {
    pub tables: Tables,
    pub settings: Settings,
}

struct ParquetFile<R> {
    tables: Tables,
    batch: Batch<R>,
}

impl ParquetSink {
    fn file<R: Row>(&self) -> Box<dyn TableFile> {
        Box::new(ParquetFile { tables: self.tables.clone(), batch: Batch::<R>::new(&self.settings) })
    }
}

impl TableSink for ParquetSink {
    fn start_file(&self, table: Table) -> Box<dyn TableFile> {
        match table {
            Table::Outcomes => self.file::<Outcome>(),
            Table::Rejected => self.file::<Rejection>(),
            Table::Sources => self.file::<SourceReport>(),
        }
    }
}

impl<R: Row> TableFile for ParquetFile<R> {
    fn push(&mut self, json: &[u8]) -> serde_json::Result<()> {
        self.batch.push_json(json)
    }

    fn write(&mut self, stem: &str) -> Result<(), Box<dyn Error + Send + Sync>> {
        self.batch.write(&self.tables, stem)?;
        Ok(())
    }
}

/// Tables that hold no table are a wrong call.
pub fn check_present(tables: &Tables) -> anyhow::Result<()> {
    let is_mistyped = |error: &_| matches!(error, geocert_analytics::Error::Location { .. });
    tables.check_present().map_err(|error| if is_mistyped(&error) { usage(error) } else { error.into() })
}

/// Works through every table's days before `before`. A day that fails holds up no other.
pub fn each_day(
    tables: &Tables,
    before: Day,
    mut work: impl FnMut(TableName, Day) -> Result<(), geocert_analytics::Error>,
) -> anyhow::Result<()> {
    let mut failures = Vec::new();
    for &table in TableName::ALL {
        let days = tables.days_before(table, before)?.into_iter();
        failures.extend(days.filter_map(|day| Some(work(table, day).err()?.to_string())));
    }
    anyhow::ensure!(failures.is_empty(), failures.join("\n"));
    Ok(())
}

/// Takes devices out of every day, and tells `each` of those that had rows of theirs.
pub fn forget(
    tables: &Tables,
    devices: &[String],
    each: &mut dyn FnMut(TableName, Day, usize),
) -> anyhow::Result<Forgotten> {
    let mut all = Forgotten::default();
    each_day(tables, Day::of(Timestamp::MAX), |table, day| {
        let found = tables.forget(table, day, devices)?;
        if found.rows > 0 {
            each(table, day, found.rows);
        }
        all = all.and(found);
        Ok(())
    })?;
    Ok(all)
}
