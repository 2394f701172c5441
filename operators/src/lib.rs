//! The algorithms of geocert. Nothing here does I/O, reads a clock or starts a thread, so a phone
//! or a gateway can embed the device-side parts.
//!
//! A notification passes three stages:
//!
//! - [`enrich`] validates it and makes a [`Claim`], placed in a [`Cell`] of the [`Grid`]. [`ranging`]
//!   adds a position from the gateways that heard it.
//! - [`verify`] checks the claim against the witnesses in its region, by one of several strategies.
//! - [`classify`] holds the device's history and gives the outcome. It and `verify` each do a half of
//!   [`trust`], which judges the reading.
//!
//! Beside them, [`locate`] names the source of harmful traffic, [`exposure`] tells how exactly the
//! network can place a device, and [`device`] is what runs on the device itself.
//!
//! A stage with state is an [`Operator`]. Its runner owns that state, and brings each key's records
//! in order; `geocert-pipeline` has runners for files and for Kafka. For one notification, by hand:
//!
//! ```
//! use geocert_operators::classify::{Classify, History};
//! use geocert_operators::enrich::{Channel, Enricher};
//! use geocert_operators::verify::{Region, Verify};
//! use geocert_operators::{Emitted, Operator};
//! use geocert_schemas::{Notification, Reason, Settings, Verdict};
//!
//! fn run<O: Operator>(stage: O, state: &mut O::State, input: O::Input) -> O::Output {
//!     let mut out = Emitted::default();
//!     // A runner would observe what else comes within `stage.hold_s()` before it decides.
//!     if let Some(held) = stage.observe(state, input, &mut out) {
//!         stage.decide(state, held, &mut out);
//!     }
//!     out.records.remove(0)
//! }
//!
//! let settings = Settings::parse("[[sensors]]\ndevice = 'meter'\nlat = 42.23\nlon = -8.72")?;
//! let time = "2026-03-01T10:00:00Z".parse()?;
//! let (device, lat, lon) = ("meter".into(), Some(42.25), Some(-8.72));
//! let notification = Notification { device, time, lat, lon, ..Notification::default() };
//!
//! let claim = Enricher::new(&settings).enrich(notification, Channel::Raw, time)?;
//! let checked = run(Verify::new(&settings), &mut Region::default(), Box::new(claim));
//! let outcome = run(Classify::new(&settings), &mut History::default(), checked);
//!
//! assert_eq!(outcome.verdict, Verdict::Refuted);
//! assert_eq!(outcome.reasons[..], [Reason::AwayFromRegisteredPosition]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod classify;
pub mod device;
pub mod enrich;
pub mod exposure;
#[doc(hidden)]
pub mod identity;
pub mod locate;
pub mod ranging;
pub mod trust;
pub mod verify;
#[doc(hidden)]
pub mod versioned;

mod claim;
mod containers;
mod grid;
mod lessons;
mod neighborhood;
mod operator;

pub use claim::{Claim, Credentials, Heard, RareEvidence, Reception};
#[doc(hidden)]
pub use containers::dense::DenseMap;
#[doc(hidden)]
pub use containers::pack::{Pack, packed_names};
pub use grid::{Cell, Grid};
pub use lessons::{Lessons, OutvotedGateway};
pub use neighborhood::Neighborhood;
pub use operator::{Emitted, Event, Operator, Warming};

/// Devices choose their own names, so maps keyed by them are seeded at random. Outcomes must
/// therefore never depend on a map's order.
type Map<K, V> = foldhash::HashMap<K, V>;
