//! The open incidents, and when each is to be answered.

use std::collections::{BTreeMap, VecDeque};

use geocert_schemas::{DeviceKey, Sighting, Timestamp, names};
use serde::{Deserialize, Serialize};

use crate::stored::records::Arrived;

/// Sightings that are kept, over all incidents.
const MAX_SIGHTINGS: usize = 1_000_000;

/// An incident that is to be answered.
pub(super) struct Due {
    pub(super) incident: String,
    pub(super) sightings: Vec<Sighting>,
    pub(super) last_arrived: Timestamp,
    pub(super) is_revision: bool,
}

#[derive(Default, Deserialize, Serialize)]
pub(super) struct Incidents {
    open: BTreeMap<String, Incident>,
    sightings: usize,
}

#[derive(Default, Deserialize, Serialize)]
pub(super) struct Incident {
    /// Each monitor's earliest time.
    times: BTreeMap<String, Timestamp>,
    pub(super) last_arrived: Timestamp,
    has_news: bool,
    was_answered: bool,
}

impl Incident {
    /// By the monitors' clocks, unless those are all ahead.
    pub(super) fn began(&self) -> Timestamp {
        self.times.values().copied().fold(self.last_arrived, Timestamp::min)
    }

    /// Its sightings, if there is anything new to say of them.
    fn take_news(&mut self, name: &str) -> Option<Due> {
        let sighting = |(monitor, &time): (&String, _)| Sighting {
            incident: name.to_owned(),
            monitor: monitor.clone(),
            time,
        };
        std::mem::take(&mut self.has_news).then(|| Due {
            incident: name.to_owned(),
            sightings: self.times.iter().map(sighting).collect(),
            last_arrived: self.last_arrived,
            is_revision: std::mem::replace(&mut self.was_answered, true),
        })
    }

    fn keep_earliest(&mut self) {
        let mut times: Vec<_> = std::mem::take(&mut self.times).into_iter().collect();
        times.sort_by_key(|&(_, time)| time);
        self.times = times.into_iter().take(Sighting::MAX_PER_INCIDENT).collect();
    }
}

impl Incidents {
    pub(super) fn see(&mut self, seen: Arrived, max_incidents: usize, due: &mut VecDeque<Due>) {
        let Arrived { incident, monitor, time, arrived } = seen;
        let incident = self.open.entry(incident).or_default();
        if incident.times.get(&monitor).is_some_and(|&known| known <= time) {
            return;
        }
        self.sightings -= incident.times.len();
        incident.times.insert(monitor, time);
        (incident.last_arrived, incident.has_news) = (incident.last_arrived.max(arrived), true);
        if incident.times.len() >= 2 * Sighting::MAX_PER_INCIDENT {
            incident.keep_earliest();
        }
        self.sightings += incident.times.len();
        if self.open.len() > max_incidents || self.sightings > MAX_SIGHTINGS {
            self.make_room(due);
        }
    }

    /// Closes the quarter of the incidents that have been quiet for longest.
    fn make_room(&mut self, due: &mut VecDeque<Due>) {
        let mut by_age: Vec<_> = self.open.iter().map(|(name, it)| (it.last_arrived, name.clone())).collect();
        by_age.sort_unstable();
        by_age.truncate(by_age.len().div_ceil(4));
        for (name, mut incident) in by_age.iter().filter_map(|(_, name)| self.open.remove_entry(name)) {
            self.sightings -= incident.times.len();
            due.extend(incident.take_news(&name));
        }
    }

    /// Gives the news of those that are ripe or are closed, oldest first. Those last seen before `oldest` are closed.
    pub(super) fn harvest(&mut self, is_ripe: impl Fn(&Incident) -> bool, oldest: Timestamp) -> Vec<Due> {
        let mut due = Vec::new();
        self.open.retain(|name, incident| {
            let is_kept = incident.last_arrived >= oldest;
            if incident.has_news && (!is_kept || is_ripe(incident)) {
                due.extend(incident.take_news(name));
            }
            self.sightings -= if is_kept { 0 } else { incident.times.len() };
            is_kept
        });
        due.sort_by_cached_key(|due| due.sightings.iter().map(|sighting| sighting.time).min());
        due
    }

    /// Drops the sightings of these monitors, whose keys are in order.
    pub(super) fn erase(&mut self, keys: &[DeviceKey]) {
        self.open.retain(|_, incident| {
            self.sightings -= incident.times.len();
            incident.times.retain(|monitor, _| keys.binary_search(&names::key(monitor)).is_err());
            self.sightings += incident.times.len();
            !incident.times.is_empty()
        });
    }
}

#[derive(Deserialize)]
pub(super) struct IncidentsV1 {
    open: BTreeMap<String, IncidentV1>,
    sightings: usize,
}

#[derive(Deserialize)]
struct IncidentV1 {
    times: BTreeMap<String, Timestamp>,
    last_arrived: Timestamp,
    has_news: bool,
}

impl From<IncidentsV1> for Incidents {
    fn from(IncidentsV1 { open, sightings }: IncidentsV1) -> Self {
        let incident = |IncidentV1 { times, last_arrived, has_news }| Incident {
            times,
            last_arrived,
            has_news,
            was_answered: !has_news,
        };
        Self { open: open.into_iter().map(|(name, old)| (name, incident(old))).collect(), sightings }
    }
}
