//! Parquet tables of geocert and SQL over them.
//!
//! A table is a folder of days, `TABLE/date=YYYY-MM-DD/STEM.parquet`, in a [`Tables`] store.
//! [`Batch`] and [`RollingWriter`] add files to it. [`Session`] runs SQL for the owner of the
//! tables, and [`Sandbox`] for anyone else.

mod batch;
mod compact;
mod day;
mod encode;
mod error;
mod expire;
mod layout;
mod rolling;
mod rows;
mod sandbox;
mod snapshot;
mod sql;
mod store;

pub use batch::Batch;
pub use compact::Compacted;
pub use day::Day;
pub use error::Error;
pub use expire::Expired;
pub use layout::TableName;
pub use rolling::{RollingWriter, Written};
pub use rows::Row;
pub use sandbox::{Answer, Limits, Sandbox};
pub use sql::{Rows, Script, Session};
pub use store::Tables;
