//! `geocert reproduce gar`.

#[derive(clap::Args, Debug)]
pub struct Args {}

pub fn run(_args: Args) -> anyhow::Result<()> {
    anyhow::bail!("`reproduce gar` is not built yet")
}
