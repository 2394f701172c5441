//! Tests that drive the real binary. They are one program, so that it is linked once.

mod broker;
mod certify;
mod deploy;
mod exposure;
mod formats;
mod fusion;
mod harness;
mod http;
mod kafka;
mod locate;
mod radio;
mod service;
mod simulate;
mod sql;
mod trust;
