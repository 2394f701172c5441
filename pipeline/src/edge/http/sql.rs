//! Read-only SQL. The engine is the binary's to supply, so that this crate needs no DataFusion.

use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use futures::FutureExt;
use futures::future::BoxFuture;
use geocert_schemas::report::{Format, Table};
use serde::Deserialize;
use serde_json::json;

use super::body;
use super::problem::Problem;

const MAX_SQL_BYTES: usize = 64 << 10;

/// Runs queries within limits.
pub trait Sql: Send + Sync {
    /// Runs one statement. Dropping the future must stop it.
    fn query<'a>(&'a self, sql: &'a str) -> SqlAnswer<'a>;

    /// The same, or `None` if other queries left it no turn. The service then asks its caller to try again.
    fn query_unless_busy<'a>(
        &'a self,
        sql: &'a str,
    ) -> BoxFuture<'a, Option<Result<(Table, bool), SqlError>>> {
        Box::pin(self.query(sql).map(Some))
    }
}

/// A query's first rows, and whether there were more.
pub type SqlAnswer<'a> = futures::future::BoxFuture<'a, Result<(Table, bool), SqlError>>;

/// Why a query has no answer.
#[derive(Debug)]
pub enum SqlError {
    /// The query is wrong, not allowed or over a limit.
    Refused(String),
    /// The tables could not be read.
    Failed(String),
}

/// Why a query has no answer, as its caller may be told.
#[derive(Debug, thiserror::Error)]
pub(super) enum Unanswered {
    #[error("too many queries are running")]
    Busy,
    #[error("{0}")]
    Refused(String),
    #[error("the tables cannot be read; the service's log has the cause")]
    Unreadable,
}

impl Unanswered {
    /// The cause can name paths and endpoints, which are not the caller's to know.
    pub(super) fn logged(cause: impl std::fmt::Display) -> Self {
        tracing::error!("a query failed: {cause}");
        Self::Unreadable
    }
}

impl From<Unanswered> for Problem {
    fn from(why: Unanswered) -> Self {
        match why {
            Unanswered::Busy => Self::busy(why, 5.0),
            Unanswered::Refused(_) => Self::bad_request(why),
            Unanswered::Unreadable => Self::new(StatusCode::SERVICE_UNAVAILABLE, why),
        }
    }
}

/// A query's first rows, and whether there were more.
pub(super) async fn ask(engine: &dyn Sql, sql: &str) -> Result<(Table, bool), Unanswered> {
    engine.query_unless_busy(sql).await.ok_or(Unanswered::Busy)?.map_err(|error| match error {
        SqlError::Refused(cause) => Unanswered::Refused(cause),
        SqlError::Failed(cause) => Unanswered::logged(cause),
    })
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Parameters {
    #[serde(default)]
    format: Shape,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Shape {
    #[default]
    Json,
    Csv,
}

pub(super) async fn query(
    State(engine): State<Option<Arc<dyn Sql>>>,
    parameters: Result<Query<Parameters>, QueryRejection>,
    body: Body,
) -> Result<Response, Problem> {
    let engine = engine.ok_or_else(|| {
        Problem::new(StatusCode::NOT_IMPLEMENTED, "this service was started without --tables")
    })?;
    let Query(Parameters { format }) = parameters.map_err(Problem::bad_request)?;
    let body = body::read(body, MAX_SQL_BYTES, |_| Ok(())).await?;
    let sql = std::str::from_utf8(&body).map_err(|_| Problem::bad_request("the SQL is not UTF-8"))?;
    let (table, is_truncated) = ask(&*engine, sql).await?;
    let truncated = [("geocert-truncated", is_truncated.to_string())];
    Ok(match format {
        Shape::Json => (
            truncated,
            Json(json!({"columns": table.columns, "rows": table.rows, "truncated": is_truncated})),
        )
            .into_response(),
        Shape::Csv => {
            let mut csv = Vec::new();
            table
                .write(Format::Csv, &mut csv)
                .map_err(|cause| Problem::new(StatusCode::INTERNAL_SERVER_ERROR, cause))?;
            (truncated, [(header::CONTENT_TYPE, "text/csv; charset=utf-8")], csv).into_response()
        }
    })
}
