//! What `serve --data` and `demo` share: every stage on one folder, with its tables kept current and tidy.

use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use anyhow::Context;
use geocert_analytics::{Day, TableName, Tables};
use geocert_pipeline::http::{Service, Sql, SqlAnswer};
use geocert_pipeline::kafka::Job;
use geocert_pipeline::tally::Tally;
use geocert_pipeline::town;
use geocert_schemas::input::Options;
use geocert_schemas::{Settings, Timestamp};

use crate::tables::{self, ParquetSink};
use crate::web::{self, Explained};

/// On one machine small files cost little, and are merged.
const MAX_FILE_AGE_S: f64 = 60.0;
const MERGE_PERIOD: Duration = Duration::from_secs(600);

pub struct Town {
    pub stages: town::Town,
    pub tables: Tables,
    settings: Settings,
}

/// Where a folder keeps its tables.
pub fn own_tables(folder: &Path) -> anyhow::Result<String> {
    let location = std::path::absolute(folder.join("tables"))?;
    location.to_str().map(str::to_owned).context("the folder's name is not UTF-8")
}

impl Town {
    /// The tables go to `folder/tables`, unless they have a location of their own.
    pub fn open(folder: &Path, location: Option<&str>, settings: &Settings) -> anyhow::Result<Self> {
        let mut settings = settings.clone();
        settings.tables.max_age_s = settings.tables.max_age_s.min(MAX_FILE_AGE_S);
        if std::mem::take(&mut settings.exposure.enabled) {
            tracing::warn!("with --data nothing can read the exposure topic, so that stage is left out");
        }
        if !std::mem::take(&mut settings.output.subscriptions).is_empty() {
            tracing::warn!(
                "with --data nothing can read the subscriptions' topics; use /v1/outcomes or MQTT"
            );
        }
        let stages = town::Town::open(folder, &settings)?;
        let location = location.map_or_else(|| own_tables(folder), |location| Ok(location.to_owned()))?;
        Ok(Self { stages, tables: Tables::open(&location)?, settings })
    }

    fn job(&self, stop: Arc<AtomicBool>) -> Job {
        let mut job = Job::default();
        job.tables =
            Some(Arc::new(ParquetSink { tables: self.tables.clone(), settings: self.settings.clone() }));
        job.stop = stop;
        job
    }

    fn sweep(&self) -> Box<town::Sweep> {
        let own = self.tables.clone();
        Box::new(move |devices| Ok(tables::forget(&own, devices, &mut |_, _, _| {}).map(drop)?))
    }

    pub fn drain(&self, devices: Option<PathBuf>, stop: Arc<AtomicBool>) -> anyhow::Result<Tally> {
        let mut job = self.job(stop);
        (job.drain, job.devices) = (true, devices);
        Ok(self.stages.run(job, &*self.sweep())?)
    }

    /// `stop` must be the service's own.
    pub fn serve(
        &self,
        mut service: Service,
        listener: TcpListener,
        input: Options,
        stop: Arc<AtomicBool>,
    ) -> anyhow::Result<()> {
        service.query_with(Current(self.stages.clone(), web::sql_engine(&self.tables, &self.settings)?));
        let tables = self.tables.clone();
        std::thread::Builder::new().name("merge".to_owned()).spawn(move || keep_merging(&tables))?;
        let mut job = self.job(stop);
        job.input = input;
        Ok(self.stages.serve(service, listener, job, &*self.sweep())?)
    }
}

/// A merge may be cut off at any point, so this ends with the process.
fn keep_merging(tables: &Tables) {
    loop {
        std::thread::sleep(MERGE_PERIOD);
        let today = Day::of(Timestamp::now());
        for (&table, day) in
            TableName::ALL.iter().flat_map(|table| [(table, today.minus_days(1)), (table, today)])
        {
            if let Err(cause) = tables.compact(table, day) {
                tracing::warn!("the small files of {} were not merged: {cause}", table.code());
            }
        }
    }
}

/// An engine whose queries see the rows that are not yet in a file.
struct Current<E>(town::Town, E);

impl<E> Current<E> {
    async fn flush(&self) {
        let town = self.0.clone();
        let _stopping = tokio::task::spawn_blocking(move || town.flush_tables()).await;
    }
}

impl<E: Sql> Sql for Current<E> {
    fn query<'a>(&'a self, sql: &'a str) -> SqlAnswer<'a> {
        Box::pin(async move {
            self.flush().await;
            self.1.query(sql).await
        })
    }

    fn query_unless_busy<'a>(
        &'a self,
        sql: &'a str,
    ) -> Pin<Box<dyn Future<Output = Option<Explained>> + Send + 'a>> {
        Box::pin(async move {
            self.flush().await;
            self.1.query_unless_busy(sql).await
        })
    }
}
