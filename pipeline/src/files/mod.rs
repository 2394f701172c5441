//! The file runner: sorts a finite input by region and time, and runs the stages over it.

pub mod exposure;

pub(crate) mod certify;

mod arrival;
mod lineup;
mod shards;
mod sort;
