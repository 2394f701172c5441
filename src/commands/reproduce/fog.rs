//! `geocert reproduce fog`.

#[derive(clap::Args, Debug)]
pub struct Args {}

pub fn run(_args: Args) -> anyhow::Result<()> {
    anyhow::bail!("`reproduce fog` is not built yet")
}
