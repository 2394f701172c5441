//! Parquet tables of geocert and SQL over them.
//!
//! A table is a folder of days, `TABLE/date=YYYY-MM-DD/STEM.parquet`, in a [`Tables`] store.
//! [`Batch`] and [`RollingWriter`] add files to it.

mod batch;
mod day;
mod encode;
mod error;
mod layout;
mod rolling;
mod rows;
mod store;

pub use batch::Batch;
pub use day::Day;
pub use error::Error;
pub use layout::TableName;
pub use rolling::{RollingWriter, Written};
pub use rows::Row;
pub use store::Tables;
