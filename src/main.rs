//! The geocert command line.

mod commands;
mod failure;
mod files;
mod flags;
mod inspection;
mod sandbox;
mod service;
mod summary;
mod tables;
mod town;
mod tracks;
mod web;
mod worst_gps;

use std::process::ExitCode;

use clap::Parser;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    failure::exit_code(commands::Cli::parse().run())
}
