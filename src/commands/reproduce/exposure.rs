//! `geocert reproduce exposure`.

#[derive(clap::Args, Debug)]
pub struct Args {}

pub fn run(_args: Args) -> anyhow::Result<()> {
    anyhow::bail!("`reproduce exposure` is not built yet")
}
