//! What comes in and what goes out, and the values that those records are made of.

pub mod limits;
pub mod names;

mod carried;
mod device;
mod doubt;
mod exposure;
mod key;
mod notification;
mod outcome;
mod position;
mod readings;
mod reason;
mod registration;
mod rejection;
mod sighting;
mod signed;
mod strategy;
mod time;

pub use self::carried::Carried;
pub use self::device::DeviceKey;
pub use self::doubt::{Doubt, Doubts};
pub use self::exposure::ExposureReport;
pub use self::key::PublicKey;
pub use self::notification::{GatewayReception, Neighbor, Notification, PollReply};
pub use self::outcome::{Outcome, Verdict, Witnesses};
pub use self::position::{METRES_PER_DEGREE, Position};
pub use self::readings::{Attributes, Reading, Readings};
pub use self::reason::{Reason, Reasons};
pub use self::registration::{DeviceRole, OldKey, Registration};
pub use self::rejection::{Fault, FaultKind, Origin, Rejection};
pub(crate) use self::rejection::{ambiguous, malformed, missing};
pub use self::sighting::{Candidate, Sighting, SourceReport, SourceStatus};
pub use self::signed::Signed;
pub use self::strategy::StrategyName;
pub use self::time::Timestamp;
