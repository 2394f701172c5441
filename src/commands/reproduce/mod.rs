//! `geocert reproduce`.

mod claims;
mod exposure;
mod first;
mod fog;
mod gar;
mod msrlv;
mod seeds;

#[derive(clap::Args, Debug)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand, Debug)]
enum Command {
    /// Fog architectures and sensor location certification
    Fog(fog::Args),
    /// FIRST: trust from mobile trusted participants
    First(first::Args),
    /// Source location with great alternative regions
    Gar(gar::Args),
    /// Mutually shared region location verification
    Msrlv(msrlv::Args),
    /// The location exposure algorithm
    Exposure(exposure::Args),
}

pub fn run(args: Args) -> anyhow::Result<()> {
    match args.command {
        Command::Fog(args) => fog::run(args),
        Command::First(args) => first::run(args),
        Command::Gar(args) => gar::run(args),
        Command::Msrlv(args) => msrlv::run(args),
        Command::Exposure(args) => exposure::run(args),
    }
}
