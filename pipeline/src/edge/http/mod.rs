//! The HTTP service: ingest, subscriptions, SQL and the live page. `openapi.json` describes it.

mod access;
mod body;
mod console;
mod gate;
mod ingest;
mod phones;
mod problem;
mod rate;
mod reception;
mod service;
mod sql;
mod subscribe;

pub use self::access::{Access, AccessError, Role};
pub use self::service::Service;
pub use self::sql::{Sql, SqlAnswer, SqlError};
pub use super::live::Live;
