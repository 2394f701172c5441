//! The HTTP service: ingest, subscriptions, SQL and the live page. `openapi.json` describes it.

mod access;
mod body;
mod console;
mod feed;
mod follow;
mod ingest;
mod live;
mod problem;
mod rate;
mod service;
mod sql;
mod stop;
mod subscribe;

pub use self::access::{Access, AccessError, Role};
pub use self::live::Live;
pub use self::service::Service;
pub use self::sql::{Sql, SqlAnswer, SqlError};
