//! The file runner: sorts a finite input by region and time, and runs the stages over it.

pub mod exposure;

pub(crate) mod certify;

mod arrival;
mod intake;
mod lineup;
mod relay;
mod shards;
mod sort;
