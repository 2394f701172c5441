//! The locate step: answers each incident once it has gone quiet, and again if more is seen.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex, PoisonError};

use geocert_operators::locate::Locator;
use geocert_operators::versioned;
use geocert_schemas::{Sighting, Timestamp};
use serde::{Deserialize, Serialize};

use crate::backend::link::{Failure, Incoming};
use crate::stored::codec;
use crate::stored::records::{Arrived, Item};
use crate::stream::board::Board;
use crate::stream::changelog::restore;
use crate::stream::marks::Marks;
use crate::stream::outbox::Outbox;
use crate::stream::plan::Plan;
use crate::stream::task::{Moment, Task};
use crate::stream::wire;
use crate::topic::{Partition, Topic};

/// Sightings that one partition keeps, over all its incidents.
const MAX_SIGHTINGS: usize = 1_000_000;
/// Locating is slow, and the worker must poll in between.
const ANSWERS_A_TURN: usize = 16;

pub(super) struct Locate {
    locator: Arc<Mutex<Locator>>,
    memory_s: f64,
    max_incidents: usize,
    state: State,
    /// The incidents to answer in the next commit. Those met in a replay were answered before.
    due: VecDeque<(String, Vec<Sighting>)>,
}

#[derive(Default, Deserialize, Serialize)]
#[serde(remote = "Self")]
struct State {
    marks: Marks,
    incidents: BTreeMap<String, Incident>,
    sightings: usize,
}

versioned!(State = 1);

#[derive(Default, Deserialize, Serialize)]
struct Incident {
    /// Each monitor's earliest time.
    times: BTreeMap<String, Timestamp>,
    last_arrived: Timestamp,
    has_news: bool,
}

impl Incident {
    /// Its sightings, if there is anything new to say of them.
    fn take_news(&mut self, name: &str) -> Option<(String, Vec<Sighting>)> {
        let sighting = |(monitor, &time): (&String, _)| Sighting {
            incident: name.to_owned(),
            monitor: monitor.clone(),
            time,
        };
        std::mem::take(&mut self.has_news)
            .then(|| (name.to_owned(), self.times.iter().map(sighting).collect()))
    }

    fn keep_earliest(&mut self) {
        let mut times: Vec<_> = std::mem::take(&mut self.times).into_iter().collect();
        times.sort_by_key(|&(_, time)| time);
        self.times = times.into_iter().take(Sighting::MAX_PER_INCIDENT).collect();
    }
}

impl Locate {
    pub(super) fn open(plan: &Plan, partition: Partition, snapshot: Option<&[u8]>) -> Result<Self, Failure> {
        let settings = &plan.settings.locate;
        Ok(Self {
            locator: plan
                .locator
                .clone()
                .ok_or_else(|| Failure::Fatal("the locate stage needs a graph".to_owned()))?,
            memory_s: settings.memory_s - settings.quiet_s,
            max_incidents: settings
                .max_open_incidents
                .div_ceil(plan.topology.count(partition.topic).max(1) as usize),
            state: restore(partition, snapshot)?.unwrap_or_default(),
            due: VecDeque::new(),
        })
    }

    fn see(&mut self, Arrived { incident, monitor, time, arrived }: Arrived) {
        let incident = self.state.incidents.entry(incident).or_default();
        if incident.times.get(&monitor).is_some_and(|&known| known <= time) {
            return;
        }
        self.state.sightings -= incident.times.len();
        incident.times.insert(monitor, time);
        (incident.last_arrived, incident.has_news) = (incident.last_arrived.max(arrived), true);
        if incident.times.len() >= 2 * Sighting::MAX_PER_INCIDENT {
            incident.keep_earliest();
        }
        self.state.sightings += incident.times.len();
        if self.state.incidents.len() > self.max_incidents || self.state.sightings > MAX_SIGHTINGS {
            self.make_room();
        }
    }

    /// Closes the quarter of the incidents that have been quiet for longest.
    fn make_room(&mut self) {
        let mut by_age: Vec<_> = self
            .state
            .incidents
            .iter()
            .map(|(name, incident)| (incident.last_arrived, name.clone()))
            .collect();
        by_age.sort_unstable();
        by_age.truncate(by_age.len().div_ceil(4));
        for (name, mut incident) in
            by_age.iter().filter_map(|(_, name)| self.state.incidents.remove_entry(name))
        {
            self.state.sightings -= incident.times.len();
            self.due.extend(incident.take_news(&name));
        }
    }

    fn answer_before(&mut self, watermark: Timestamp, is_flush: bool) {
        let State { incidents, sightings, .. } = &mut self.state;
        incidents.retain(|name, incident| {
            if is_flush || incident.last_arrived < watermark {
                self.due.extend(incident.take_news(name));
            }
            let is_kept = incident.last_arrived >= watermark.minus_s(self.memory_s);
            *sightings -= if is_kept { 0 } else { incident.times.len() };
            is_kept
        });
    }
}

impl Task for Locate {
    fn take(&mut self, record: Incoming<'_>, _: &mut Outbox) -> Result<(), Failure> {
        wire::each_item(record, |item| match item {
            Item::Record(arrived) => self.see(arrived),
            Item::Mark(mark) => {
                let (watermark, is_flush) = self.state.marks.note(mark);
                self.answer_before(watermark, is_flush);
            }
            // Only the clock's followers are sent these.
            Item::Erase(_) => {}
        })
    }

    fn prepare(&mut self, _: Moment<'_>, out: &mut Outbox) -> bool {
        for (incident, sightings) in self.due.drain(..self.due.len().min(ANSWERS_A_TURN)) {
            let report =
                self.locator.lock().unwrap_or_else(PoisonError::into_inner).locate(&incident, &sightings);
            out.tally.sources += 1;
            out.publish_json(Topic::Sources, Some(&incident), &report);
        }
        self.due.is_empty()
    }

    fn settle(&mut self) -> Result<bool, Failure> {
        self.due.clear();
        Ok(false)
    }

    fn wants_input(&mut self, _: i64, _: &Board) -> bool {
        self.due.is_empty()
    }

    fn snapshot(&self) -> Option<Vec<u8>> {
        Some(codec::encode(&self.state))
    }
}
