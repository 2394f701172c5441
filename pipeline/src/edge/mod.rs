//! How data comes and goes.

pub mod http;

mod context;
mod feeds;
mod intake;
mod live;
mod mqtt;
mod registry;
mod stop;
