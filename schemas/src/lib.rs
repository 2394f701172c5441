//! The records, settings and file formats of geocert.

pub mod graph;
pub mod input;
pub mod json_schema;
pub mod limits;
pub mod output;
pub mod report;
pub mod settings;
pub mod svg;

mod device;
mod exposure;
mod json_text;
mod notification;
mod outcome;
mod position;
mod readings;
mod reason;
mod rejection;
mod sighting;
mod time;

pub use device::DeviceKey;
pub use exposure::ExposureReport;
pub use notification::{GatewayReception, Neighbor, Notification, PollReply};
pub use outcome::{Outcome, Verdict, Witnesses};
pub use position::{METRES_PER_DEGREE, Position};
pub use readings::{Attributes, Reading, Readings};
pub use reason::{Reason, Reasons};
pub use rejection::{Fault, FaultKind, Origin, Rejection};
pub use settings::Settings;
pub use sighting::{Candidate, Sighting, SourceReport, SourceStatus, read_sightings};
pub use time::Timestamp;

/// A short string, such as a device or notification id. Up to 24 bytes need no allocation.
pub type Name = compact_str::CompactString;
