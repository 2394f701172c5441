//! Reading and changing a registry from outside the pipeline.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use geocert_schemas::{DeviceRole, Registration, Timestamp, names};

use super::change::{self, Change};
use super::{file, quarantine};
use crate::backend::changes::{ChangeLog, Edit, News};
use crate::backend::contract::Backend;
use crate::backend::embedded::{Journal, create_folder};
use crate::backend::error::Error;
use crate::backend::kafka::{Cluster, create_registry};

const PATIENCE: Duration = Duration::from_secs(10);

/// Entries, by the spelling in which their names are compared.
pub(super) type Entries = BTreeMap<String, Registration>;

/// What a registry holds.
#[derive(Default)]
pub struct Contents {
    /// By the spelling in which names are compared.
    pub entries: Entries,
    /// By the same: each device's name, and the end of its last quarantine, which may be past.
    pub quarantines: BTreeMap<String, (String, Timestamp)>,
    /// When the last of these devices was asked to be forgotten.
    asked: Option<Timestamp>,
}

/// One registry, wherever it is kept.
pub struct Registrar(Place);

enum Place {
    File { path: PathBuf, may_be_missing: bool },
    Folder(PathBuf),
    Cluster(Cluster),
}

fn edit(device: &str, entry: Option<&Registration>) -> Edit {
    (
        names::plain(device).into(),
        entry.map(|entry| serde_json::to_vec(entry).expect("an entry is valid JSON")),
    )
}

impl Registrar {
    /// That in a file. With `may_create`, here and below, one that is not there yet is empty.
    pub fn of_file(path: &Path, may_create: bool) -> Self {
        Self(Place::File { path: path.to_owned(), may_be_missing: may_create })
    }

    /// That of a folder of `serve --data`, whether or not it is being served.
    pub fn of_folder(folder: &Path, may_create: bool) -> Result<Self, Error> {
        if may_create {
            create_folder(folder)?;
        } else if !folder.is_dir() {
            return Err(Error::Refused(format!("there is no folder {}", folder.display())));
        }
        Ok(Self(Place::Folder(folder.to_owned())))
    }

    /// That of a pipeline on Kafka.
    pub fn of_cluster(cluster: &Cluster, may_create: bool) -> Result<Self, Error> {
        if may_create {
            create_registry(cluster)?;
        }
        Ok(Self(Place::Cluster(cluster.clone())))
    }

    /// A reader that is at the start of its log, or else the file that it is.
    fn log(&self) -> Result<Result<Box<dyn ChangeLog>, &Path>, Error> {
        Ok(match &self.0 {
            Place::File { path, .. } => Err(path),
            Place::Folder(folder) => Ok(Box::new(Journal::of(folder))),
            Place::Cluster(cluster) => Ok(cluster.registry()?),
        })
    }

    /// The entries of these devices, or of all.
    pub fn entries(&self, devices: Option<&[String]>) -> Result<Entries, Error> {
        self.read(devices).map(|contents| contents.entries)
    }

    /// All that it holds of these devices, or of all.
    pub fn read(&self, devices: Option<&[String]>) -> Result<Contents, Error> {
        let wanted: Option<Vec<_>> =
            devices.map(|all| all.iter().map(|device| names::plain(device)).collect());
        let key = |device: &str| {
            let key = names::plain(device);
            wanted.as_ref().is_none_or(|wanted| wanted.contains(&key)).then(|| key.into_owned())
        };
        let Contents { mut entries, mut quarantines, mut asked } = Contents::default();
        match self.log()? {
            Err(path) if matches!(self.0, Place::File { may_be_missing: true, .. }) && !path.exists() => {}
            Err(path) => file::each_entry(path, &mut |mut entry, _| {
                if let Some(key) = key(&entry.device) {
                    entries.remove(&key).into_iter().for_each(|earlier| entry.complete(earlier));
                    entry.forget = false;
                    entries.insert(key, entry);
                }
            })?,
            Ok(mut log) => log.read_on(PATIENCE, &mut |news| {
                let News::Change { time, device, entry } = news else { return };
                let Some((device, change)) = change::read(time, device, entry) else { return };
                let Some(key) = key(&device) else { return };
                match change {
                    Change::Entry(Some(mut entry)) => {
                        // A request is no part of the entry, or each edit would make it again.
                        asked = asked.max(std::mem::take(&mut entry.forget).then_some(time));
                        entries.insert(key, entry);
                    }
                    Change::Entry(None) => _ = entries.remove(&key),
                    Change::QuarantinedUntil(Some(until)) => _ = quarantines.insert(key, (device, until)),
                    Change::QuarantinedUntil(None) => _ = quarantines.remove(&key),
                }
            })?,
        }
        Ok(Contents { entries, quarantines, asked })
    }

    fn write(&self, edits: &[Edit]) -> Result<(), Error> {
        match self.log()? {
            Ok(mut log) => log.append(edits),
            Err(path) => file::edit(path, edits),
        }
    }

    /// Stores entries, in place of their devices' present ones.
    pub fn put<'a>(&self, entries: impl IntoIterator<Item = &'a Registration>) -> Result<(), Error> {
        let checked = |entry: &Registration| match entry.check() {
            Ok(()) => Ok(edit(&entry.device, Some(entry))),
            Err(fault) => Err(Error::Refused(format!("`{:.80}`: {fault}", entry.device))),
        };
        self.write(&entries.into_iter().map(checked).collect::<Result<Vec<_>, _>>()?)
    }

    /// Removes these devices' entries.
    pub fn remove(&self, devices: &[String]) -> Result<(), Error> {
        self.write(&devices.iter().map(|device| edit(device, None)).collect::<Vec<_>>())
    }

    /// Ends these devices' quarantines.
    pub fn release(&self, devices: &[String]) -> Result<(), Error> {
        self.write(&devices.iter().map(|device| quarantine::edit(device, None)).collect::<Vec<_>>())
    }

    /// Removes all of these devices' entries but a ban, and asks the pipeline to erase its state of them. Gives the
    /// entries that they had, and the time of the request. A file cannot ask.
    pub fn forget(&self, devices: &[String]) -> Result<(Entries, Option<Timestamp>), Error> {
        let Contents { entries, quarantines, .. } = self.read(Some(devices))?;
        let is_file = matches!(self.0, Place::File { .. });
        let mut edits: Vec<_> = quarantines.keys().map(|device| quarantine::edit(device, None)).collect();
        for device in devices {
            let mut left = Registration::new(device.as_str());
            left.role = entries
                .get(&*names::plain(device))
                .and_then(|it| it.role)
                .filter(|&it| it == DeviceRole::Banned);
            let mut request = left.clone();
            request.forget = true;
            edits.extend((!is_file).then(|| edit(device, Some(&request))));
            edits.push(edit(device, left.role.and(Some(&left))));
        }
        self.write(&edits)?;
        Ok((entries, self.read(Some(devices))?.asked))
    }
}
