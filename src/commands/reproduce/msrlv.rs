//! `geocert reproduce msrlv`.

#[derive(clap::Args, Debug)]
pub struct Args {}

pub fn run(_args: Args) -> anyhow::Result<()> {
    anyhow::bail!("`reproduce msrlv` is not built yet")
}
