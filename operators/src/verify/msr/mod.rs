//! Mutually shared region location verification (MSRLV): a claimant proves its place by the nonces
//! of the neighbours that it must share with its verifier.
//!
//! [`Sensor`] runs the proof over the air, in two messages. The `msr` strategy applies the same
//! rules to the neighbour lists that devices report.
//!
//! ```
//! use geocert_operators::verify::msr::{Beacon, Sensor};
//! use geocert_schemas::{DeviceKey, Position, Settings, Timestamp, Verdict};
//!
//! let (settings, now) = (Settings::default(), Timestamp::from_seconds(1_772_359_200));
//! let beacon = |name, east_m, nonce| Beacon {
//!     device: DeviceKey::of(name),
//!     position: Position { lat: 42.23, lon: -8.72 }.moved_m([east_m, 0.0]),
//!     nonce,
//! };
//! let (v, w, c) = (beacon("v", 0.0, 81724), beacon("w", 20.0, 5512), beacon("c", 40.0, 907));
//! let mut verifier = Sensor::new(&settings, v.device, v.position);
//! let mut claimant = Sensor::new(&settings, c.device, c.position);
//! verifier.hear(c, -83.0, now);
//! verifier.hear(w, -75.0, now);
//! claimant.hear(w, -76.0, now);
//!
//! let fresh_random = 0x5eed;
//! let challenge = verifier.challenge(c.device, fresh_random, now).expect("it passes the D-filter");
//! let proof = claimant.prove(challenge.request(), now);
//! assert_eq!(challenge.check(&proof).verdict, Verdict::Certified);
//! ```

mod exchange;
mod reports;
mod rules;
mod strategy;
mod table;
#[cfg(test)]
mod tests;

pub use self::exchange::{Challenge, Proof, Request, Sensor};
pub use self::rules::Decision;
pub(super) use self::strategy::Msr;
pub use self::table::{Beacon, Entry, NeighborTable};
