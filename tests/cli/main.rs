//! Tests that drive the real binary. They are one program, so that it is linked once.

mod broker;
mod certify;
mod deploy;
mod docs;
mod exposure;
mod feeds;
mod formats;
mod fusion;
mod harness;
mod help;
mod http;
mod inputs;
mod inspect;
mod kafka;
mod kubernetes;
mod locate;
mod mqtt;
mod phones;
mod radio;
mod released;
mod service;
mod simulate;
mod sql;
mod town;
mod tracks;
mod trust;
