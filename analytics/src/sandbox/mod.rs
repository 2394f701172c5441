//! SQL for callers who are not trusted with the machine.
//!
//! DataFusion accounts for the memory of its sorts and joins only, and can be cancelled only between
//! batches: `repeat('x', 2000000000)`, or a plan that doubles with each CTE, escapes both. So each
//! query runs in a process of its own, which can always be stopped and takes nothing down with it.

mod limits;
mod wire;
mod worker;

use std::ffi::OsString;
use std::io::{self, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::Arc;

use geocert_schemas::report::Table;
use tokio::sync::Semaphore;

pub use self::limits::Limits;
use self::wire::{Reply, Request};
use crate::{Error, Tables};

/// The result of a sandboxed query.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// The first rows.
    pub table: Table,
    /// Whether there were more than the limits allow.
    pub is_truncated: bool,
}

/// Runs read-only queries under [`Limits`]. Clones share the limit on concurrent queries.
#[derive(Clone, Debug)]
pub struct Sandbox {
    tables: Tables,
    limits: Limits,
    worker: Arc<(OsString, Vec<OsString>)>,
    turns: Arc<Semaphore>,
}

impl Sandbox {
    /// `program`, started with `arguments`, must call [`Sandbox::serve`].
    pub fn new(tables: &Tables, limits: Limits, program: impl Into<OsString>, arguments: &[&str]) -> Self {
        Self {
            tables: tables.clone(),
            limits,
            worker: Arc::new((program.into(), arguments.iter().map(Into::into).collect())),
            turns: Arc::new(Semaphore::new(limits.concurrent_queries.clamp(1, Semaphore::MAX_PERMITS))),
        }
    }

    /// Answers the one query on standard input, and ends the process.
    pub fn serve() -> ! {
        worker::serve()
    }

    /// Runs one statement over the files written so far, on a Tokio runtime with timers.
    ///
    /// Dropping the future stops the query. [`Error::Query`] and [`Error::Limit`] are the fault of
    /// whoever wrote the SQL; [`Error::Busy`] and any other error are the server's.
    pub async fn query(&self, sql: &str) -> Result<Answer, Error> {
        if sql.len() > self.limits.sql_bytes {
            return Err(Error::Limit(format!(
                "the SQL is over its limit of {} bytes",
                self.limits.sql_bytes
            )));
        }
        let _turn = tokio::time::timeout(self.limits.time / 2, self.turns.acquire())
            .await
            .map_err(|_| Error::Busy)?;
        let reply = tokio::time::timeout(self.limits.time, self.ask_worker(sql)).await;
        match reply.map_err(|_| Error::Limit(self.limits.time_message()))?? {
            Reply::Rows { columns, rows, is_truncated } => {
                Ok(Answer { table: Table { columns, rows }, is_truncated })
            }
            Reply::Query(message) => Err(Error::Query(message)),
            Reply::Limit(message) => Err(Error::Limit(message)),
            Reply::Storage { doing, why } => Err(Error::Storage { doing, why }),
        }
    }

    async fn ask_worker(&self, sql: &str) -> Result<Reply, Error> {
        let failed = |why: io::Error| Error::storage("run the query's process", why);
        let (request, files) = Request::new(&self.tables, sql, self.limits).await?;
        let mut command = Command::new(&self.worker.0);
        command.args(&self.worker.1).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut worker = Worker(command.spawn().map_err(failed)?);
        let pipes = worker.0.stdin.take().zip(worker.0.stdout.take());
        let (mut input, output) = pipes.expect("both are piped");
        // The worker ends when its input closes, so that stays open until it has replied.
        let exchange = tokio::task::spawn_blocking(move || {
            request.write(&files, &mut input)?;
            wire::read_line(&mut BufReader::new(output))
        });
        match exchange.await.map_err(io::Error::other).flatten() {
            Ok(reply) => Ok(reply),
            // It was refused an allocation or overran its stack.
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                Err(Error::Limit("the query was stopped: it is too large or too deeply nested".into()))
            }
            Err(error) => Err(failed(error)),
        }
    }
}

/// A process that does not outlive its query.
struct Worker(Child);

impl Drop for Worker {
    fn drop(&mut self) {
        // Either fails only if the process is gone already.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
