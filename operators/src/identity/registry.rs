//! The registry, and what it says of a name.

use geocert_schemas::{DeviceKey, DeviceRole, PublicKey, Timestamp, names};

use super::roll::Roll;

/// Every registered device. A key or a role in `changes` outranks that in `file`.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Registry {
    /// The entries of `--devices`.
    pub file: Roll,
    /// Those of the `devices` topic.
    pub changes: Roll,
}

/// The registry as it holds for one record.
#[derive(Clone, Copy, Debug)]
pub struct Lookup<'a> {
    registry: &'a Registry,
    point: Timestamp,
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
    /// Each with the end of its time.
    pub(crate) keys: &'a [(PublicKey, Timestamp)],
}

impl Registry {
    /// As it stood at a point in time, for a record that came then.
    pub fn at(&self, point: Timestamp) -> Lookup<'_> {
        Lookup { registry: self, point, is_for_file: false }
    }

    /// As it stands, for the records of a file.
    pub fn for_file(&self) -> Lookup<'_> {
        Lookup { is_for_file: true, ..self.at(Timestamp::MAX) }
    }
}

impl<'a> Lookup<'a> {
    fn rolls(self) -> [&'a Roll; 2] {
        [&self.registry.changes, &self.registry.file]
    }

    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        self.rolls().iter().all(|roll| roll.is_empty())
    }

    pub(crate) fn entry(self, name: &str, key: DeviceKey) -> Entry<'a> {
        let found = self.rolls().map(|roll| roll.find(name, key, self.point));
        let mut versions = found.iter().filter_map(|&(version, _)| version);
        Entry {
            is_listed: versions.clone().next().is_some(),
            has_lookalike: found.iter().any(|&(_, has_lookalike)| has_lookalike),
            role: versions.clone().find_map(|version| version.role),
            keys: versions.find(|version| !version.keys.is_empty()).map_or(&[], |version| &version.keys),
        }
    }

    pub(crate) fn bans(self, name: &str) -> bool {
        self.entry(name, names::key(name)).role == Some(DeviceRole::Banned)
    }

    pub(crate) fn has_trusted(self) -> bool {
        self.rolls().iter().any(|roll| roll.has_trusted(self.point))
    }
}
