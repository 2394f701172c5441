//! Whether a device stays put, and whom it keeps hearing there.

use geocert_schemas::{DeviceKey, METRES_PER_DEGREE, Position, Timestamp};
use serde::{Deserialize, Serialize};

use crate::Heard;

/// GPS wanders by up to this.
const STAY_M: f64 = 50.0;
/// A station has given one position this often,
const STATION_REPORTS: u8 = 3;
/// or has stayed this long, which a phone on a café table does not.
const STATION_S: f64 = 6.0 * 3600.0;
/// A device first tells whom it hears after so many lists from one place, and then after so many more each time.
const FIRST_LISTS: u8 = 4;
pub(crate) const LISTS_A_TELLING: u8 = 8;
/// A link is in at least one of this many lists, and in two at least.
const LISTS_A_HEARING: u8 = 3;
const MAX_HEARD: usize = 256;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(super) struct Stay {
    /// In tenths of a microdegree.
    at: [i32; 2],
    since_minute: u32,
    reports: u8,
    is_exact: bool,
    hearing: Option<Box<Hearing>>,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
struct Hearing {
    lists: u8,
    has_told: bool,
    /// In order, each with the lists that it was in.
    heard: Vec<(DeviceKey, u8)>,
}

fn minute(time: Timestamp) -> u32 {
    (time.micros() / 60_000_000) as u32
}

impl Stay {
    #[inline]
    pub(super) fn follow(&mut self, position: Position, time: Timestamp) {
        let at = [position.lat, position.lon].map(|degrees| (degrees * 1e7) as i32);
        let apart = |axis: usize| f64::from(at[axis].abs_diff(self.at[axis])) / 1e7;
        if self.reports > 0
            && apart(0) * METRES_PER_DEGREE <= STAY_M
            && apart(1) * position.metres_per_degree_lon() <= STAY_M
        {
            (self.reports, self.is_exact) = (self.reports.saturating_add(1), self.is_exact && at == self.at);
        } else {
            *self = Self { at, since_minute: minute(time), reports: 1, is_exact: true, hearing: None };
        }
    }

    pub(super) fn is_station(&self, now: Timestamp) -> bool {
        let stayed_s = 60.0 * f64::from(minute(now).saturating_sub(self.since_minute));
        self.reports >= STATION_REPORTS && (self.is_exact || stayed_s >= STATION_S)
    }

    /// Counts a list, from its second at one place on.
    pub(super) fn hear(&mut self, list: &[Heard]) {
        if self.reports < 2 {
            return;
        }
        let hearing = self.hearing.get_or_insert_default();
        // One that is never certified never tells, and must not count for ever.
        if hearing.lists == 4 * LISTS_A_TELLING {
            **hearing = Hearing::default();
        }
        hearing.lists += 1;
        for &Heard { device, .. } in list {
            match hearing.heard.binary_search_by_key(&device, |&(known, _)| known) {
                Ok(place) => hearing.heard[place].1 = hearing.heard[place].1.saturating_add(1),
                Err(place) if hearing.heard.len() < MAX_HEARD => hearing.heard.insert(place, (device, 1)),
                Err(_) => {}
            }
        }
    }

    /// Those that it has kept hearing, if it is time to tell.
    pub(super) fn tell(&mut self) -> Option<Vec<DeviceKey>> {
        let is_due =
            |it: &&mut Box<Hearing>| it.lists >= if it.has_told { LISTS_A_TELLING } else { FIRST_LISTS };
        let hearing = self.hearing.as_mut().filter(is_due)?;
        let Hearing { lists, heard, .. } =
            std::mem::replace(&mut **hearing, Hearing { has_told: true, ..Hearing::default() });
        let is_link = |&(_, count): &(DeviceKey, u8)| count >= lists.div_ceil(LISTS_A_HEARING).max(2);
        Some(heard.into_iter().filter(is_link).map(|(device, _)| device).collect())
    }
}
