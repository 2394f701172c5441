//! The locate step: answers each incident once it has gone quiet, and again if more is seen.

mod incidents;

use std::collections::VecDeque;
use std::sync::Arc;

use geocert_operators::locate::Tracer;
use geocert_operators::versioned;
use geocert_schemas::graph::Graph;
use geocert_schemas::{Settings, Timestamp};
use serde::{Deserialize, Serialize};

use self::incidents::{Due, Incident, Incidents, IncidentsV1};
use crate::backend::link::{Failure, Incoming};
use crate::registry::quarantine::Warden;
use crate::stored::codec;
use crate::stored::records::{Item, Mark};
use crate::stream::board::Board;
use crate::stream::changelog::restore;
use crate::stream::marks::Marks;
use crate::stream::outbox::Outbox;
use crate::stream::plan::Plan;
use crate::stream::task::{Moment, Task};
use crate::stream::wire;
use crate::topic::{Partition, Topic};

/// Locating is slow, and the worker must poll in between.
const ANSWERS_A_TURN: usize = 16;
/// A learned graph will do for a flood that is this many report intervals younger. Live, verify is never so far behind.
const GRAPH_AGE_INTERVALS: f64 = 3.0;
/// How long an incident waits for that, while verify works through a backlog.
const GRAPH_PATIENCE_S: f64 = 600.0;

pub(super) struct Locate {
    settings: Settings,
    graph: Option<Arc<Graph>>,
    warden: Option<Arc<Warden>>,
    state: State,
    /// The incidents to answer in the next commit. Those met in a replay were answered before.
    due: VecDeque<Due>,
}

#[derive(Default, Deserialize, Serialize)]
#[serde(remote = "Self")]
struct State {
    marks: Marks,
    incidents: Incidents,
    /// What answers teach it is not replayed, which could take minutes. So a crash costs it the latest lessons.
    tracer: Tracer,
    verify_marks: Marks,
    /// How far verify has told of neighbours, and whether it had nothing more to tell.
    mapped: Option<(Timestamp, bool)>,
}

versioned!(State = 2, StateV1 = 1);

#[derive(Deserialize)]
struct StateV1 {
    marks: Marks,
    incidents: IncidentsV1,
}

impl From<StateV1> for State {
    fn from(StateV1 { marks, incidents }: StateV1) -> Self {
        Self { marks, incidents: incidents.into(), ..Self::default() }
    }
}

impl Locate {
    pub(super) fn open(plan: &Plan, partition: Partition, snapshot: Option<&[u8]>) -> Result<Self, Failure> {
        Ok(Self {
            settings: plan.settings.clone(),
            graph: plan.graph.clone(),
            warden: plan.warden.clone(),
            state: restore(partition, snapshot)?.unwrap_or_default(),
            due: VecDeque::new(),
        })
    }

    fn note_intake(&mut self, mark: Mark) {
        let (watermark, is_flush) = self.state.marks.note(mark);
        let Settings { locate, devices, stream, .. } = &self.settings;
        let graph_age_s = GRAPH_AGE_INTERVALS * devices.report_interval_s + stream.lateness_s;
        let (mapped_to, is_idle) = self.state.mapped.unwrap_or((Timestamp::MIN, false));
        let has_graph = |incident: &Incident| {
            !locate.learn_graph
                || is_idle
                || mapped_to >= incident.began().minus_s(graph_age_s)
                || incident.last_arrived < watermark.minus_s(GRAPH_PATIENCE_S)
        };
        let is_ripe =
            |incident: &Incident| is_flush || (incident.last_arrived < watermark && has_graph(incident));
        self.due.extend(
            self.state.incidents.harvest(is_ripe, watermark.minus_s(locate.memory_s - locate.quiet_s)),
        );
    }

    fn note_verify(&mut self, mark: Mark) {
        let (watermark, is_flush) = self.state.verify_marks.note(mark);
        self.state.mapped = Some((watermark, is_flush || self.state.mapped == Some((watermark, true))));
    }

    fn answer(&mut self, Due { incident, sightings, last_arrived, is_revision }: Due, out: &mut Outbox) {
        let mut report = self.state.tracer.answer(
            self.graph.as_deref(),
            &self.settings,
            &incident,
            &sightings,
            !is_revision,
        );
        // Counted from the sightings, so that an answer that is given again after a crash does not lengthen it.
        let until = last_arrived.plus_s(self.settings.locate.quarantine_s);
        if !report.quarantined.is_empty()
            && let Some(warden) = &self.warden
            && let Err(cause) = warden.quarantine(&report.quarantined, until)
        {
            tracing::warn!("the source of {incident:?} is not put in quarantine: {cause}");
            report.quarantined.clear();
        }
        out.tally.sources += 1;
        out.publish_json(Topic::Sources, Some(&incident), &report);
    }
}

impl Task for Locate {
    fn take(&mut self, record: Incoming<'_>, _: &mut Outbox) -> Result<(), Failure> {
        wire::each_item(record, |item| match item {
            Item::Record(seen) => {
                self.state.incidents.see(seen, self.settings.locate.max_open_incidents, &mut self.due)
            }
            Item::Mark(mark) => self.note_intake(mark),
            Item::Neighborhood(told) => self.state.tracer.hear(*told, &self.settings),
            Item::Mapped(mark) => self.note_verify(mark),
            Item::Erase(keys) => {
                self.state.incidents.erase(&keys);
                self.state.tracer.erase(&keys);
            }
        })
    }

    fn prepare(&mut self, _: Moment<'_>, out: &mut Outbox) -> bool {
        let turn: Vec<_> = self.due.drain(..self.due.len().min(ANSWERS_A_TURN)).collect();
        turn.into_iter().for_each(|due| self.answer(due, out));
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
