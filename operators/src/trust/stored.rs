//! What the models keep.

use geocert_schemas::DeviceKey;
use serde::{Deserialize, Serialize};

use super::stations::Stations;
use super::{adaptive, first};

/// What a region knows of its sectors, for one reading.
pub(crate) type Sectors = Stored<first::Sectors, Box<adaptive::District>>;

/// A device's record across regions.
pub(crate) type Reputation = Stored<first::Record, adaptive::Record>;

/// The state of either model. What the other one left, before the settings changed, is started afresh.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(crate) enum Stored<F, A> {
    #[default]
    Unknown,
    First(F),
    Adaptive(A),
}

impl<F: Default, A: Default> Stored<F, A> {
    pub(super) fn first(&mut self) -> &mut F {
        if let Self::First(state) = self {
            return state;
        }
        *self = Self::First(F::default());
        self.first()
    }

    pub(super) fn adaptive(&mut self) -> &mut A {
        if let Self::Adaptive(state) = self {
            return state;
        }
        *self = Self::Adaptive(A::default());
        self.adaptive()
    }
}

/// What a region knows of the readings that are judged. Each goes by a hash of its name.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(crate) struct Knowledge {
    /// For `trust.reading`, whatever its name.
    pub(super) sectors: Sectors,
    pub(super) further: Vec<(u64, Sectors)>,
    pub(super) stations: Vec<(u64, Stations)>,
}

/// The value under a key, which is added if it is new.
pub(super) fn under<T: Default>(list: &mut Vec<(u64, T)>, key: u64) -> &mut T {
    let place = list.iter().position(|(other, _)| *other == key).unwrap_or_else(|| {
        list.push((key, T::default()));
        list.len() - 1
    });
    &mut list[place].1
}

impl From<Sectors> for Knowledge {
    fn from(sectors: Sectors) -> Self {
        Self { sectors, ..Self::default() }
    }
}

impl Knowledge {
    pub(crate) fn has_stations(&self) -> bool {
        self.stations.iter().any(|(_, stations)| !stations.is_empty())
    }

    /// FIRST's sectors do not say whose readings they hold.
    pub(crate) fn erase(&mut self, device: DeviceKey) {
        for sectors in self.further.iter_mut().map(|(_, sectors)| sectors).chain([&mut self.sectors]) {
            if let Sectors::Adaptive(district) = sectors {
                district.erase(device);
            }
        }
        self.stations.iter_mut().for_each(|(_, stations)| stations.erase(device));
    }
}
