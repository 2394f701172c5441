//! `geocert devices keygen` and `geocert devices sign`.

use std::fs::OpenOptions;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use anyhow::Context;
use geocert_operators::device::{Algorithm, SigningKey};
use geocert_schemas::input::read_text;

use crate::failure::usage;
use crate::files::{FileFlags, write_json_line};
use crate::flags::{InputFlags, one_of};

#[derive(clap::Args, Debug)]
pub struct Keygen {
    /// Where the private key goes, in PEM. The file must be new
    #[arg(value_name = "FILE")]
    private: PathBuf,
    /// How the device will sign
    #[arg(long, default_value = "EdDSA", value_parser = one_of(&[Algorithm::EdDsa, Algorithm::Es256], algorithm_name))]
    algorithm: Algorithm,
}

fn algorithm_name(algorithm: Algorithm) -> &'static str {
    if algorithm == Algorithm::Es256 { "ES256" } else { "EdDSA" }
}

#[derive(clap::Args, Debug)]
pub struct Sign {
    #[command(flatten)]
    files: FileFlags,
    /// The private key, in PEM
    #[arg(long, value_name = "FILE")]
    key: PathBuf,
    #[command(flatten)]
    input: InputFlags,
}

pub fn generate(Keygen { private, algorithm }: &Keygen) -> anyhow::Result<()> {
    let (key, mut options) = (SigningKey::generate(*algorithm)?, OpenOptions::new());
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let pem = key.to_pem()?;
    let written = options
        .write(true)
        .create_new(true)
        .open(private)
        .and_then(|mut file| file.write_all(pem.as_bytes()));
    written.with_context(|| format!("cannot write {}", private.display()))?;
    Ok(write_json_line(&key.public_key(), &mut io::stdout())?)
}

pub fn sign(args: &Sign) -> anyhow::Result<()> {
    let key = read_text(&args.key).map_err(usage).and_then(|text| SigningKey::from_pem(&text).map_err(usage));
    let key = key.with_context(|| format!("cannot use the key in {}", args.key.display()))?;
    let (options, _footnotes) = args.input.for_files()?;
    let (mut reading, mut out) = (args.files.start()?, BufWriter::new(io::stdout().lock()));
    reading.each_notification(
        &options,
        |notification| Ok(Ok(writeln!(out, "{}", key.sign(&notification)?)?)),
        |_| Ok(()),
    )?;
    out.flush()?;
    reading.finish().map(drop)
}
