//! The registry, and what it says of a name.

use geocert_schemas::{DeviceKey, DeviceRole, PublicKey, Registration, Timestamp, names};

use super::roll::Roll;

/// Every registered device. A key or a role in `changes` outranks that in `file`.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Registry {
    /// The entries of `--devices`.
    pub file: Roll,
    /// Those of the `devices` topic.
    pub changes: Roll,
    /// A device is listed here while it is in quarantine.
    pub quarantines: Roll,
}

/// The registry as it holds for one record.
#[derive(Clone, Copy, Debug)]
pub struct Lookup<'a> {
    registry: &'a Registry,
    point: Timestamp,
    /// A quarantine ends by itself, so it needs the time even where the rest is taken as it stands.
    arrived: Timestamp,
    /// A file counts as trusted input, but nothing shows who wrote it.
    pub(crate) is_for_file: bool,
}

/// What is registered under a name.
#[derive(Clone, Copy, Default)]
pub(crate) struct Entry<'a> {
    pub(crate) is_listed: bool,
    /// Whether a registered name would be taken for the same device.
    pub(crate) has_lookalike: bool,
    pub(crate) role: Option<DeviceRole>,
    pub(crate) is_quarantined: bool,
    /// Each with the end of its time.
    pub(crate) keys: &'a [(PublicKey, Timestamp)],
}

impl Registry {
    /// As it stood at a point in time, for a record that came then.
    pub fn at(&self, point: Timestamp) -> Lookup<'_> {
        Lookup { registry: self, point, arrived: point, is_for_file: false }
    }

    /// From `since` on, a device is in quarantine until that time and no longer, whatever was said before.
    pub fn quarantine(&mut self, device: &str, since: Timestamp, until: Timestamp) {
        self.quarantines.change(device, Some(&Registration::new(device)), since);
        self.quarantines.change(device, None, until.max(since));
    }

    /// As it stands, for the records of a file.
    pub fn for_file(&self) -> Lookup<'_> {
        Lookup { is_for_file: true, ..self.at(Timestamp::MAX) }
    }
}

impl<'a> Lookup<'a> {
    pub(crate) fn for_arrival(self, arrived: Timestamp) -> Self {
        Self { arrived: arrived.min(self.point), ..self }
    }

    fn rolls(self) -> [&'a Roll; 2] {
        [&self.registry.changes, &self.registry.file]
    }

    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        self.rolls().iter().all(|roll| roll.is_empty()) && self.registry.quarantines.is_empty()
    }

    pub(crate) fn entry(self, name: &str, key: DeviceKey) -> Entry<'a> {
        let found = self.rolls().map(|roll| roll.find(name, key, self.point));
        let mut versions = found.iter().filter_map(|&(version, _)| version);
        Entry {
            is_listed: versions.clone().next().is_some(),
            has_lookalike: found.iter().any(|&(_, has_lookalike)| has_lookalike),
            role: versions.clone().find_map(|version| version.role),
            is_quarantined: self.registry.quarantines.find(name, key, self.arrived).0.is_some(),
            keys: versions.find(|version| !version.keys.is_empty()).map_or(&[], |version| &version.keys),
        }
    }

    pub(crate) fn bars(self, name: &str) -> bool {
        let entry = self.entry(name, names::key(name));
        entry.role == Some(DeviceRole::Banned) || entry.is_quarantined
    }

    pub(crate) fn has_trusted(self) -> bool {
        self.rolls().iter().any(|roll| roll.has_trusted(self.point))
    }
}
