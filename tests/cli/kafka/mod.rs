//! `geocert run` and `geocert topics` on a broker, held against the file run.

mod changes;
mod cluster;
mod crashes;
mod failover;
mod operator;
pub mod pipeline;
mod running;
mod status;
mod topics;
mod upgrades;
