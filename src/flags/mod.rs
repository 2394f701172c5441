//! Flags that several commands share.

mod choice;
mod input;
mod kafka;
mod registry;

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Context;
use geocert_schemas::Settings;
use geocert_schemas::report::{Format, Table};
use geocert_schemas::settings::{StrategyName, TrustModelName};

pub use self::choice::one_of;
pub use self::input::InputFlags;
pub use self::kafka::KafkaFlags;
pub use self::registry::{DevicesFlag, Pipeline, RegistryFlags};

/// The flags of a command that looks after a pipeline, and prints a table.
#[derive(clap::Args, Debug)]
pub struct AdminFlags {
    #[command(flatten)]
    pub kafka: KafkaFlags,
    #[command(flatten)]
    pub config: ConfigFlag,
    #[command(flatten)]
    pub format: FormatFlag,
}

/// `--config`.
#[derive(clap::Args, Debug)]
pub struct ConfigFlag {
    /// The settings, as TOML
    #[arg(long, value_name = "FILE", env = "GEOCERT_CONFIG")]
    config: Option<PathBuf>,
}

impl ConfigFlag {
    pub fn load(&self) -> anyhow::Result<Settings> {
        let Some(path) = &self.config else { return Ok(Settings::default()) };
        Settings::load(path).with_context(|| format!("cannot use the settings in {}", path.display()))
    }
}

/// `--config`, and the flags that override its two main choices.
#[derive(clap::Args, Debug)]
pub struct SettingsFlags {
    #[command(flatten)]
    config: ConfigFlag,
    /// How locations are checked [default: verify.strategy, else fusion]
    #[arg(long, value_parser = one_of(&StrategyName::ALL, StrategyName::code))]
    strategy: Option<StrategyName>,
    /// How readings are judged [default: trust.model, else adaptive]
    #[arg(long, value_name = "MODEL", value_parser = one_of(&TrustModelName::ALL, TrustModelName::code))]
    trust_model: Option<TrustModelName>,
}

impl SettingsFlags {
    pub fn load(&self) -> anyhow::Result<Settings> {
        let mut settings = self.config.load()?;
        settings.verify.strategy = self.strategy.unwrap_or(settings.verify.strategy);
        settings.trust.model = self.trust_model.unwrap_or(settings.trust.model);
        Ok(settings)
    }
}

/// `--format`.
#[derive(clap::Args, Debug)]
pub struct FormatFlag {
    /// How the result is written
    #[arg(long, default_value = "table", value_parser = one_of(&[Format::Table, Format::Csv, Format::Json], format_name))]
    pub format: Format,
}

impl FormatFlag {
    /// Writes a table to standard output.
    pub fn print(&self, table: &Table) -> io::Result<()> {
        let mut out = io::BufWriter::new(io::stdout().lock());
        table.write(self.format, &mut out)?;
        out.flush()
    }
}

fn format_name(format: Format) -> &'static str {
    match format {
        Format::Table => "table",
        Format::Csv => "csv",
        Format::Json => "json",
    }
}
