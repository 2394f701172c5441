//! The stream runner, written against a [`Backend`](crate::backend::contract::Backend).
//!
//! The [`supervisor`] keeps one [`worker`] a step running. A worker has a [`slot`] for each partition
//! that it owns, and the slot's [`task`] does the work. `docs/architecture.md` explains the design.

pub(crate) mod job;
pub(crate) mod passage;
pub(crate) mod sink;
pub(crate) mod status;
pub(crate) mod supervisor;

mod board;
mod changelog;
mod clock;
mod commit;
mod drain;
mod erasures;
mod hindrance;
mod inbox;
mod layout;
mod marks;
mod outbox;
mod place;
mod plan;
mod resume;
mod slot;
mod task;
mod tasks;
mod throughput;
mod watch;
mod wire;
mod worker;

#[cfg(test)]
mod simulation;
