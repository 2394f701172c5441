//! The records, settings and file formats of geocert.
//!
//! Each part uses only those above it:
//!
//! - The records are at the root. A [`Notification`] comes in and an [`Outcome`] or a [`Rejection`]
//!   goes out; [`Sighting`]s lead to a [`SourceReport`]. A [`Registration`] gives a device its key and
//!   its role. [`limits`] bounds their size, and [`Carried`] reads those of a later release.
//! - [`settings`] is the TOML file, a type for each section.
//! - [`input`] reads notifications from files and messages in the formats that users have.
//! - [`output`] writes outcomes in their envelopes. [`report`] and [`svg`] write tables and pictures,
//!   and [`json_schema`] describes the records.
//! - [`graph`] reads the network on which the sources of harmful traffic are located.
//!
//! ```
//! use std::ops::ControlFlow;
//!
//! use geocert_schemas::input::{Options, read_notifications};
//! use geocert_schemas::{FaultKind, Position};
//!
//! let table = "Vehicle;Timestamp;Latitude;Longitude
//! bus-7;2026-03-01T10:00:00Z;52,2297;21,0122
//! bus-8;teatime;52,2301;21,0119";
//! let mut read = Vec::new();
//! read_notifications("buses.csv", table.as_bytes(), &Options::default(), &mut |entry| {
//!     read.push(entry.parsed);
//!     ControlFlow::Continue(())
//! })?;
//!
//! let bus = read[0].clone()?;
//! assert_eq!(bus.device, "bus-7");
//! assert_eq!(bus.position(), Some(Position { lat: 52.2297, lon: 21.0122 }));
//! // A bad record costs no other.
//! assert_eq!(read[1].as_ref().unwrap_err().kind, FaultKind::Malformed);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod graph;
pub mod input;
pub mod output;
pub mod settings;

mod records;
mod text;

pub use input::sightings::read_sightings;
#[doc(hidden)]
pub use records::names;
pub use records::{
    Attributes, Candidate, Carried, DeviceKey, DeviceRole, Doubt, Doubts, ExposureReport, Fault, FaultKind,
    GatewayReception, METRES_PER_DEGREE, Neighbor, Notification, OldKey, Origin, Outcome, PollReply,
    Position, PublicKey, Reading, Readings, Reason, Reasons, Registration, Rejection, Sighting, Signed,
    SourceReport, SourceStatus, Timestamp, Verdict, Witnesses, limits,
};
pub use settings::Settings;
#[doc(hidden)]
pub use text::mention;

/// The published JSON Schemas, derived from the Rust types.
pub mod json_schema {
    pub use crate::output::json_schema::*;
}

/// Small tables of results, written for a person, a spreadsheet or a program.
pub mod report {
    pub use crate::output::report::*;
}

/// A minimal SVG writer for the planners' pictures.
pub mod svg {
    pub use crate::output::svg::*;
}

/// A short string, such as a device or notification id. Up to 24 bytes need no allocation.
pub type Name = compact_str::CompactString;
