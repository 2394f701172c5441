//! Read-only SQL over the tables, through DataFusion.

mod context;
mod functions;
mod provider;
mod script;
mod values;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use arrow::array::RecordBatch;
use datafusion::error::DataFusionError;
use datafusion::prelude::{DataFrame, SQLOptions, SessionContext};
use futures::TryStreamExt;
use geocert_schemas::report::Table;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::mpsc;
use tokio::task::JoinHandle;

pub(crate) use self::context::Spill;
pub use self::script::Script;
use crate::{Error, Tables};

/// Planning recurses once an operator. Only the part of a stack that is used takes memory.
const STACK_BYTES: usize = 256 << 20;
const INTERRUPT_CHECK: Duration = Duration::from_millis(50);
const MAX_ATTEMPTS: usize = 5;

/// Runs queries for someone who is trusted with the machine. Each sees the files written so far.
///
/// It blocks, so it is not for use in async code.
pub struct Session {
    context: SessionContext,
    /// Only `drop` takes it.
    runtime: Option<Runtime>,
    interrupt: Arc<AtomicBool>,
}

impl Session {
    /// Sorts and groupings that need more than `memory_bytes` go through the temporary folder.
    pub fn new(tables: &Tables, memory_bytes: usize) -> Result<Self, Error> {
        Self::with_spill(tables, memory_bytes, Spill::ToDisk)
    }

    pub(crate) fn with_spill(tables: &Tables, memory_bytes: usize, spill: Spill) -> Result<Self, Error> {
        let runtime = Builder::new_multi_thread().thread_stack_size(STACK_BYTES).enable_all().build();
        let runtime = runtime.map_err(|why| Error::storage("start the SQL engine", why))?;
        let context = runtime.block_on(context::build(tables, memory_bytes, spill)).map_err(explain)?;
        Ok(Self { context, runtime: Some(runtime), interrupt: Arc::default() })
    }

    /// Setting this flag, from a signal handler say, stops the running query.
    pub fn interrupt_flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.interrupt)
    }

    /// Starts one statement.
    pub fn query(&self, sql: &str) -> Result<Rows<'_>, Error> {
        self.interrupt.store(false, Ordering::Relaxed);
        let (context, sql) = (self.context.clone(), sql.to_owned());
        let frame = self.wait(self.runtime().spawn(plan(context, sql)))?.map_err(crashed)??;
        let columns = values::column_names(frame.schema());
        let (sender, batches) = mpsc::channel(2);
        Ok(Rows { session: self, columns, batches, task: Some(self.runtime().spawn(execute(frame, sender))) })
    }

    fn runtime(&self) -> &Runtime {
        self.runtime.as_ref().expect("the session is alive")
    }

    fn wait<T>(&self, work: impl Future<Output = T>) -> Result<T, Error> {
        // The runtime's timers stand still while a query keeps every worker busy, so use the system's.
        let waker = Arc::new(Unpark(std::thread::current())).into();
        let mut work = std::pin::pin!(work);
        while !self.interrupt.load(Ordering::Relaxed) {
            match work.as_mut().poll(&mut std::task::Context::from_waker(&waker)) {
                std::task::Poll::Ready(value) => return Ok(value),
                std::task::Poll::Pending => std::thread::park_timeout(INTERRUPT_CHECK),
            }
        }
        Err(Error::Interrupted)
    }
}

impl Drop for Session {
    /// An interrupted query may be deep in a computation, which is not worth waiting for.
    fn drop(&mut self) {
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}

struct Unpark(std::thread::Thread);

impl std::task::Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

/// A query's result, some thousands of rows at a time. Dropping it stops the query.
pub struct Rows<'a> {
    session: &'a Session,
    columns: Vec<String>,
    batches: mpsc::Receiver<RecordBatch>,
    task: Option<JoinHandle<Result<(), Error>>>,
}

impl Rows<'_> {
    /// The names of the columns, each different.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// The whole result.
    pub fn into_table(self) -> Result<Table, Error> {
        let mut table = Table::new(self.columns());
        for rows in self {
            table.rows.extend(rows?);
        }
        Ok(table)
    }

    fn next_batch(&mut self) -> Result<Option<RecordBatch>, Error> {
        let batch = self.session.wait(self.batches.recv())?;
        if let Some(task) = self.task.take_if(|_| batch.is_none()) {
            self.session.wait(task)?.map_err(crashed)??;
        }
        Ok(batch)
    }
}

impl Iterator for Rows<'_> {
    type Item = Result<Vec<Vec<serde_json::Value>>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_batch().transpose().map(|batch| Ok(values::rows(&batch?)?))
    }
}

impl Drop for Rows<'_> {
    fn drop(&mut self) {
        self.task.iter().for_each(JoinHandle::abort);
    }
}

async fn plan(context: SessionContext, sql: String) -> Result<DataFrame, Error> {
    let state = context.state();
    let plan = state.create_logical_plan(&sql).await.map_err(explain)?;
    let read_only =
        SQLOptions::new().with_allow_ddl(false).with_allow_dml(false).with_allow_statements(false);
    match read_only.verify_plan(&plan) {
        Ok(()) => Ok(DataFrame::new(state, plan)),
        Err(_) => Err(Error::Query("the tables are read-only: use SELECT, EXPLAIN, DESCRIBE or SHOW".into())),
    }
}

/// Starts again if a compaction or expiry takes a file away before any row has been handed on.
async fn execute(frame: DataFrame, batches: mpsc::Sender<RecordBatch>) -> Result<(), Error> {
    let mut has_sent = false;
    for _ in 0..MAX_ATTEMPTS {
        let attempt = async {
            let mut stream = frame.clone().execute_stream().await?;
            while let Some(batch) = stream.try_next().await? {
                has_sent |= batch.num_rows() > 0;
                if batches.send(batch).await.is_err() {
                    break;
                }
            }
            Ok(())
        };
        match attempt.await {
            Err(error) if is_missing_file(&error) && has_sent => break,
            Err(error) if is_missing_file(&error) => {}
            result => return result.map_err(explain),
        }
    }
    Err(Error::storage("finish the query", "its files were compacted or expired meanwhile; run it again"))
}

/// The Parquet reader passes some of the store's errors on as text alone.
fn is_missing_file(error: &DataFusionError) -> bool {
    let message = error.to_string();
    is_from_storage(error) && message.contains("Object at location") && message.contains("not found")
}

fn is_from_storage(error: &DataFusionError) -> bool {
    use DataFusionError::{IoError, ObjectStore, ParquetError};
    matches!(error.find_root(), IoError(_) | ObjectStore(_) | ParquetError(_))
}

fn explain(error: DataFusionError) -> Error {
    match error.find_root() {
        DataFusionError::ResourcesExhausted(_) => {
            Error::Limit("the query needs more memory than it may use".into())
        }
        DataFusionError::SQL(cause, _) => Error::Query(cause.to_string()),
        DataFusionError::Plan(message) => Error::Query(message.clone()),
        DataFusionError::External(cause)
            if let Some(Error::Storage { doing, why }) = cause.downcast_ref() =>
        {
            Error::storage(doing, why)
        }
        _ if is_from_storage(&error) => Error::storage("read the tables", error),
        cause => Error::Query(cause.to_string()),
    }
}

fn crashed(error: tokio::task::JoinError) -> Error {
    Error::Query(format!("the SQL engine could not run this query: {error}"))
}
