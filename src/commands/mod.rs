//! One file a subcommand, wiring only.

mod calibrate;
mod certify;
mod completions;
mod demo;
mod devices;
mod exposure;
mod forget;
mod inspect;
mod loadtest;
mod locate;
mod network;
mod plan;
mod reproduce;
mod run;
mod score;
mod serve;
mod simulate;
mod sql;
mod status;
mod tables;
mod topics;

use clap::CommandFactory;

/// Certifies where a city's devices are and what they report.
#[derive(clap::Parser, Debug)]
#[command(name = "geocert", version)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand, Debug)]
enum Command {
    /// Watch a simulated city under attack on a live page
    Demo(demo::Args),
    /// Show how files are read, and settings to start from
    Inspect(inspect::Args),
    /// Check the notifications in files, without Kafka
    Certify(certify::Args),
    /// Run the pipeline on Kafka
    Run(run::Args),
    /// Show each step's lag and watermark, and what holds the pipeline back
    Status(status::Args),
    /// Create or reset the Kafka topics
    Topics(topics::Args),
    /// Take live input and serve the console, beside Kafka or with no broker
    Serve(serve::Args),
    /// Register, ban and trust devices, and make their keys
    Devices(devices::Args),
    /// Erase devices from the tables, the registry and live state
    Forget(forget::Args),
    /// Query the tables
    Sql(sql::Args),
    /// Expire and compact the tables
    Tables(tables::Args),
    /// Name the source of each incident
    Locate(locate::Args),
    /// Tell a device how exactly the network can place it
    Exposure(exposure::Args),
    /// Fit each gateway's path loss to a survey
    Calibrate(calibrate::Args),
    /// Work out trusted participants or monitors before deployment
    Plan(plan::Args),
    /// Make a labelled city
    Simulate(simulate::Args),
    /// Compare outcomes with labels
    Score(score::Args),
    /// Print a paper's figures beside ours
    Reproduce(reproduce::Args),
    /// Load a running pipeline and measure it
    Loadtest(loadtest::Args),
    /// Print a shell's completion script
    Completions(completions::Args),
}

impl Cli {
    pub fn run(self) -> anyhow::Result<()> {
        match self.command {
            Command::Demo(args) => demo::run(args),
            Command::Inspect(args) => inspect::run(args),
            Command::Certify(args) => certify::run(args),
            Command::Run(args) => run::run(args),
            Command::Status(args) => status::run(args),
            Command::Topics(args) => topics::run(args),
            Command::Serve(args) => serve::run(args),
            Command::Devices(args) => devices::run(args),
            Command::Forget(args) => forget::run(args),
            Command::Sql(args) => sql::run(args),
            Command::Tables(args) => tables::run(args),
            Command::Locate(args) => locate::run(args),
            Command::Exposure(args) => exposure::run(args),
            Command::Calibrate(args) => calibrate::run(args),
            Command::Plan(args) => plan::run(args),
            Command::Simulate(args) => simulate::run(args),
            Command::Score(args) => score::run(args),
            Command::Reproduce(args) => reproduce::run(args),
            Command::Loadtest(args) => loadtest::run(args),
            Command::Completions(args) => completions::run(args, Self::command()),
        }
    }
}
