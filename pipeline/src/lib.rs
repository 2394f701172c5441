//! Runs the geocert operators: over files in one process, or over a stream in many.
//!
//! - [`local`] and [`exposure`] run them with no broker.
//! - [`kafka`] runs a worker on a cluster, and creates, feeds and follows its topics.
//! - [`http`] is the service: ingest, subscriptions, SQL and the live page.
//! - [`order`] gives an operator its records in event time. Both runners go through it, so they give the
//!   same outcomes.
//! - [`codec`] encodes inner records and state, and [`tally`] counts what became of the input.
//!
//! ```
//! use geocert_pipeline::local::certify_all;
//! use geocert_schemas::{Notification, Settings, Verdict};
//!
//! let settings = Settings::parse("[devices]\ntrusted = ['warden']")?;
//! let sent: Vec<Notification> = serde_json::from_str(
//!     r#"[{"device": "phone", "time": "2026-03-01T10:00:05Z", "lat": 42.2382, "lon": -8.7208},
//!         {"device": "warden", "time": "2026-03-01T10:00:00Z", "lat": 42.3, "lon": -8.7}]"#,
//! )?;
//! let outcomes = certify_all(&settings, sent)?;
//! let verdicts: Vec<_> = outcomes.iter().map(|it| (it.device.as_str(), it.verdict)).collect();
//! assert_eq!(verdicts, [("warden", Verdict::Certified), ("phone", Verdict::Unverified)]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod kafka;
pub mod local;
pub mod order;
#[doc(hidden)]
pub mod registry;
pub mod tally;
#[doc(hidden)]
pub mod town;

mod backend;
mod disk;
mod edge;
mod files;
mod metrics;
mod probes;
mod process;
mod server;
mod stored;
mod stream;
mod topic;

#[cfg(test)]
mod testing;

pub use self::edge::http;
pub use self::files::exposure;
pub use self::stored::codec;
