//! What `serve` and `demo` share: where to listen, and SQL for the service.

use std::io::ErrorKind;
use std::net::{TcpListener, ToSocketAddrs};
use std::pin::Pin;
use std::time::Duration;

use anyhow::Context;
use geocert_analytics::{Answer, Error, Limits, Sandbox, Tables};
use geocert_pipeline::http::{Access, Sql, SqlAnswer, SqlError};
use geocert_schemas::Settings;
use geocert_schemas::report::Table;

use crate::failure::usage;
use crate::sandbox::sandbox;

/// `--listen`.
#[derive(clap::Args, Debug)]
pub struct ListenFlag {
    /// Where to listen; anywhere but loopback needs a token
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080")]
    listen: String,
}

impl ListenFlag {
    /// Checks the tokens in the environment against the address, and only then opens the port.
    pub fn bind(&self) -> anyhow::Result<(TcpListener, Access)> {
        let address = self.listen.to_socket_addrs().ok().and_then(|mut found| found.next());
        let address = address.ok_or_else(|| {
            usage(format!("--listen {} is not a host and port, such as 127.0.0.1:8080", self.listen))
        })?;
        let access = Access::new(address, |role| std::env::var(role.variable()).ok()).map_err(usage)?;
        let bound = TcpListener::bind(address);
        let advice = if bound.as_ref().is_err_and(|cause| cause.kind() == ErrorKind::AddrInUse) {
            " (choose another with --listen)"
        } else {
            ""
        };
        Ok((bound.with_context(|| format!("cannot listen on {address}{advice}"))?, access))
    }
}

struct Engine(Sandbox);

impl Sql for Engine {
    fn query<'a>(&'a self, sql: &'a str) -> SqlAnswer<'a> {
        Box::pin(async move { explain(self.0.query(sql).await) })
    }

    fn query_unless_busy<'a>(
        &'a self,
        sql: &'a str,
    ) -> Pin<Box<dyn Future<Output = Option<Explained>> + Send + 'a>> {
        Box::pin(async move {
            Some(self.0.query(sql).await).filter(|it| !matches!(it, Err(Error::Busy))).map(explain)
        })
    }
}

pub type Explained = Result<(Table, bool), SqlError>;

fn explain(answer: Result<Answer, Error>) -> Explained {
    answer.map(|answer| (answer.table, answer.is_truncated)).map_err(|error| match error {
        Error::Query(cause) | Error::Limit(cause) => SqlError::Refused(cause),
        other => SqlError::Failed(other.to_string()),
    })
}

/// Read-only SQL over the tables, within the limits of `[http]`.
pub fn sql_engine(tables: &Tables, settings: &Settings) -> anyhow::Result<impl Sql + use<>> {
    let mut limits = Limits::default();
    limits.time = Duration::from_secs_f64(settings.http.sql_timeout_s);
    limits.memory_bytes = settings.http.sql_memory_mib << 20;
    limits.rows = settings.http.sql_max_rows;
    sandbox(tables, limits).map(Engine)
}
