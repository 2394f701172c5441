//! The names that the settings give a standing.

use geocert_schemas::{DeviceKey, names};

use crate::Map;

/// Keys stand for names from here on, and two names can be made to share one. So the name itself decides.
#[derive(Debug)]
pub(super) struct Roster<T>(Map<DeviceKey, (String, T)>);

impl<T> Roster<T> {
    /// The name's key, and its entry if it has one. A name that only shares an entry's key gets another.
    #[inline]
    pub(super) fn look_up(&self, name: &str) -> (DeviceKey, Option<&T>) {
        let name = names::plain(name);
        let key = DeviceKey::of(&name);
        match self.0.get(&key) {
            Some((listed, entry)) if *listed == name => (key, Some(entry)),
            Some(_) => (DeviceKey(!key.0), None),
            None => (key, None),
        }
    }
}

impl<'a, T> FromIterator<(&'a String, T)> for Roster<T> {
    fn from_iter<I: IntoIterator<Item = (&'a String, T)>>(entries: I) -> Self {
        let keyed = |(name, entry): (&String, T)| (names::key(name), (names::plain(name).into(), entry));
        Self(entries.into_iter().map(keyed).collect())
    }
}
