//! `geocert plan`.

mod monitors;
mod trusted;

#[derive(clap::Args, Debug)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand, Debug)]
enum Command {
    /// The fewest trusted participants that meet an error goal
    Trusted(Box<trusted::Args>),
    /// Where to put monitors
    Monitors(monitors::Args),
}

pub fn run(args: Args) -> anyhow::Result<()> {
    match args.command {
        Command::Trusted(args) => trusted::run(*args),
        Command::Monitors(args) => monitors::run(args),
    }
}
