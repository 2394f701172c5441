//! `geocert devices`.

mod keys;

use std::path::PathBuf;

use anyhow::Context;
use geocert_operators::device::read_public_key;
use geocert_pipeline::registry::{Contents, Registrar};
use geocert_schemas::input::read_text;
use geocert_schemas::report::{Table, printable};
use geocert_schemas::{DeviceRole, Registration, Timestamp, names};
use serde_json::{Value, json};

use crate::failure::{say, usage};
use crate::flags::{FormatFlag, RegistryFlags};

const MAX_OVERLAP_S: u32 = 366 * 86_400;

#[derive(clap::Args, Debug)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand, Debug)]
enum Command {
    /// Register a device, or give it a new key
    Add(Add),
    /// Register every entry of a file, in place of those devices' present ones
    Import {
        /// Entries as JSON Lines, as for --devices
        file: PathBuf,
        #[command(flatten)]
        registry: RegistryFlags,
    },
    /// List the entries
    List {
        #[command(flatten)]
        registry: RegistryFlags,
        #[command(flatten)]
        format: FormatFlag,
    },
    /// Stop certifying devices, and taking them for witnesses
    Ban(Named),
    /// Lift a ban or a quarantine
    Unban(Named),
    /// Make devices trusted participants
    Trust(Named),
    /// Make trusted participants ordinary devices
    Untrust(Named),
    /// Take devices out of the registry, with their keys and roles
    Remove(Named),
    /// Make a key pair, and print its public half as a JWK
    Keygen(keys::Keygen),
    /// Sign the notifications in files, and print each as a compact JWS
    Sign(Box<keys::Sign>),
}

#[derive(clap::Args, Debug)]
struct Add {
    /// Its name in notifications
    device: String,
    /// Its public key, as a JWK or in PEM. From now on it must sign
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,
    /// How long the key that this one replaces stays good; 0 revokes all its earlier keys at once
    #[arg(long, value_name = "SECONDS", default_value_t = 86_400, requires = "key", value_parser = clap::value_parser!(u32).range(..=i64::from(MAX_OVERLAP_S)))]
    overlap_s: u32,
    #[command(flatten)]
    registry: RegistryFlags,
}

#[derive(clap::Args, Debug)]
struct Named {
    /// Their names in notifications
    #[arg(required = true, value_name = "DEVICE")]
    names: Vec<String>,
    #[command(flatten)]
    registry: RegistryFlags,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    match args.command {
        Command::Add(args) => add(&args),
        Command::Import { file, registry } => {
            let entries = Registrar::of_file(&file, false).entries(None)?;
            registry.open(true)?.put(entries.values())?;
            say(format_args!("registered {} devices", entries.len()));
            Ok(())
        }
        Command::List { registry, format } => Ok(format.print(&list(&registry.open(false)?)?)?),
        Command::Ban(named) => named.give(DeviceRole::Banned, "banned"),
        Command::Trust(named) => named.give(DeviceRole::Trusted, "trusted"),
        Command::Unban(named) => named.unban(),
        Command::Untrust(named) => {
            named.take_away(&named.registry.open(false)?, DeviceRole::Trusted, "trusted")
        }
        Command::Remove(named) => {
            let registrar = named.registry.open(false)?;
            named.present(&registrar, |_| true, "in the registry")?;
            registrar.remove(&named.names)?;
            named.tell("is removed");
            Ok(())
        }
        Command::Keygen(args) => keys::generate(&args),
        Command::Sign(args) => keys::sign(&args),
    }
}

/// Each device's entry, which is a new one where it has none.
fn entries(registrar: &Registrar, devices: &[String]) -> anyhow::Result<Vec<Registration>> {
    let present = registrar.entries(Some(devices))?;
    let entry = |device: &String| {
        present.get(&*names::plain(device)).cloned().unwrap_or_else(|| Registration::new(device))
    };
    Ok(devices.iter().map(entry).collect())
}

fn add(Add { device, key, overlap_s, registry }: &Add) -> anyhow::Result<()> {
    let read = |path: &PathBuf| {
        let key = read_text(path).map_err(usage).and_then(|text| read_public_key(&text).map_err(usage));
        key.with_context(|| format!("cannot use the key in {}", path.display()))
    };
    let (key, registrar) = (key.as_ref().map(read).transpose()?, registry.open(true)?);
    let mut entry = entries(&registrar, std::slice::from_ref(device))?.remove(0);
    key.into_iter().for_each(|key| entry.rotate(key, Timestamp::now(), (*overlap_s).into()));
    registrar.put([&entry])?;
    let duty = if entry.key.is_some() { "must sign" } else { "has no key, so anyone may use its name" };
    say(format_args!("`{}` is registered, and {duty}", printable(device)));
    entry.old_keys.iter().for_each(|old| say(format_args!("an earlier key is good until {}", old.until)));
    Ok(())
}

/// Less the quarantines that are over.
fn in_force(mut contents: Contents) -> Contents {
    let now = Timestamp::now();
    contents.quarantines.retain(|_, (_, until)| *until > now);
    contents
}

fn list(registrar: &Registrar) -> anyhow::Result<Table> {
    let mut table = Table::new(["device", "role", "curve", "key", "old_keys_until", "quarantined_until"]);
    let Contents { mut entries, quarantines, .. } = in_force(registrar.read(None)?);
    for (name, (device, _)) in &quarantines {
        entries.entry(name.clone()).or_insert_with(|| Registration::new(device));
    }
    for (name, entry) in entries {
        let (key, until) = (json!(entry.key), entry.old_keys.iter().map(|old| old.until).max());
        let quarantine = json!(quarantines.get(&name).map(|(_, until)| until));
        let cells: [Value; 6] = [
            json!(entry.device),
            json!(entry.role),
            key["crv"].clone(),
            key["x"].clone(),
            json!(until),
            quarantine,
        ];
        table.push(cells);
    }
    Ok(table)
}

impl Named {
    fn give(&self, role: DeviceRole, word: &str) -> anyhow::Result<()> {
        let registrar = self.registry.open(true)?;
        let mut entries = entries(&registrar, &self.names)?;
        entries.iter_mut().for_each(|entry| entry.role = Some(role));
        registrar.put(&entries)?;
        self.tell(&format!("is {word}"));
        Ok(())
    }

    fn unban(mut self) -> anyhow::Result<()> {
        let registrar = self.registry.open(false)?;
        let Contents { entries, quarantines, .. } = in_force(registrar.read(Some(&self.names))?);
        let released: Vec<_> = quarantines.values().map(|(device, _)| device.clone()).collect();
        self.names.retain(|device| {
            let name = &*names::plain(device);
            !quarantines.contains_key(name)
                || entries.get(name).is_some_and(|it| it.role == Some(DeviceRole::Banned))
        });
        if !self.names.is_empty() {
            self.take_away(&registrar, DeviceRole::Banned, "banned")?;
        }
        if !released.is_empty() {
            registrar.release(&released)?;
            Self { names: released, ..self }.tell("is no longer in quarantine");
        }
        Ok(())
    }

    fn take_away(&self, registrar: &Registrar, role: DeviceRole, word: &str) -> anyhow::Result<()> {
        let mut entries =
            self.present(registrar, |entry| entry.role == Some(role), &format!("{word} in the registry"))?;
        entries.iter_mut().for_each(|entry| entry.role = None);
        registrar.put(&entries)?;
        self.tell(&format!("is no longer {word}"));
        Ok(())
    }

    /// Their entries. A mistyped name must not pass for a change that was made.
    fn present(
        &self,
        registrar: &Registrar,
        fits: impl Fn(&Registration) -> bool,
        what: &str,
    ) -> anyhow::Result<Vec<Registration>> {
        let present = registrar.entries(Some(&self.names))?;
        let entry = |device: &String| {
            let entry = present.get(&*names::plain(device)).filter(|entry| fits(entry));
            entry.cloned().with_context(|| format!("`{device}` is not {what}, so nothing was changed"))
        };
        self.names.iter().map(entry).collect()
    }

    fn tell(&self, what: &str) {
        self.names.iter().for_each(|device| say(format_args!("`{}` {what}", printable(device))));
    }
}
