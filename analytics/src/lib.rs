//! Parquet tables of geocert and SQL over them.
//!
//! A table is a folder of days, `TABLE/date=YYYY-MM-DD/STEM.parquet`, in a [`Tables`] store.
//!
//! - [`Batch`] and [`RollingWriter`] add files to it.
//! - [`Tables::compact`] merges them, [`Tables::expire`] deletes old days, and [`Tables::forget`] a device.
//! - [`Session`] runs SQL for the owner of the tables, and [`Sandbox`] for anyone else.
//!
//! ```
//! use geocert_analytics::{Batch, Session, Tables};
//! use geocert_schemas::{Outcome, Settings, Verdict};
//!
//! let (tables, mut batch) = (Tables::in_memory(), Batch::new(&Settings::default()));
//! for (device, verdict) in [("bus", Verdict::Certified), ("cheat", Verdict::Refuted)] {
//!     batch.push(&Outcome { device: device.into(), verdict, ..Outcome::default() });
//! }
//! batch.write(&tables, "first")?;
//!
//! let session = Session::new(&tables, 64 << 20)?;
//! let answer = session.query("select device from outcomes where verdict = 'refuted'")?.into_table()?;
//! assert_eq!(answer.rows, [["cheat"]]);
//! # Ok::<(), geocert_analytics::Error>(())
//! ```

mod batch;
mod compact;
mod day;
mod encode;
mod error;
mod expire;
mod forget;
mod layout;
mod rolling;
mod rows;
mod sandbox;
mod scrub;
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
pub use scrub::Forgotten;
pub use sql::{Rows, Script, Session};
pub use store::Tables;
