//! A step that runs an operator in event-time order.

use std::cell::Cell;
use std::collections::VecDeque;

use geocert_operators::{Emitted, Operator};
use geocert_schemas::{Settings, Timestamp};

use crate::backend::link::{Failure, Incoming};
use crate::order::{Limits, Ordered, Outlet, Piped, Stored, WARMED_TURNS};
use crate::stored::codec;
use crate::stored::records::{Item, Mark};
use crate::stored::terms::Terms;
use crate::stream::board::Board;
use crate::stream::changelog::{self, restore};
use crate::stream::marks::Marks;
use crate::stream::outbox::Outbox;
use crate::stream::plan::Plan;
use crate::stream::task::{Gauges, Moment, Task};
use crate::stream::wire;
use crate::topic::{Inner, Partition, Topic};

/// An operator as a step: how it is made, and where its output goes.
pub(super) trait Routed: Operator {
    /// What [`Routed::route`] needs of the plan.
    type Routes;

    /// The inner topic of the next ordered step, which needs this one's marks.
    const NEXT: Option<Inner> = None;

    /// Whether the locate step learns its graph from this one.
    const FEEDS_LOCATE: bool = false;

    /// False for a step that sees a copy of what another counts.
    const COUNTS_REPEATS: bool = true;

    fn new(settings: &Settings) -> Self;

    fn routes(plan: &Plan) -> Self::Routes;

    fn route(routes: &Self::Routes, output: Self::Output, out: &mut Outbox);
}

type Snapshot<O> = (Terms, Marks, Stored<O>);

pub(super) struct OrderedTask<O: Routed> {
    partition: Partition,
    peers: i32,
    next_partitions: i32,
    /// Those of the locate step, if this one feeds it.
    locate_partitions: i32,
    maps_graph: bool,
    routes: O::Routes,
    ordered: Ordered<O>,
    marks: Marks,
    /// What `ordered` runs under.
    terms: Terms,
    /// The worker's own, until a snapshot has been taken under them. The input since the last snapshot
    /// is replayed under that snapshot's, so that the same records are answered as before.
    next: Option<(O, Limits, Terms)>,
    emitted: Emitted<O::Output>,
    sent: Option<Mark>,
    lead: Lead,
    snapshot_bytes: Cell<usize>,
}

impl<O: Routed> OrderedTask<O> {
    pub(super) fn open(plan: &Plan, partition: Partition, snapshot: Option<&[u8]>) -> Result<Self, Failure> {
        let (own, peers) = (operator_settings(&plan.settings), plan.topology.count(partition.topic));
        let (operator, toml) =
            (O::new(&own), own.to_toml().map_err(|cause| Failure::Fatal(cause.to_string()))?);
        let own_terms = Terms::new(toml, operator.hold_s());
        let restored: Option<Snapshot<O>> = restore(partition, snapshot)?;
        let is_current = restored.as_ref().is_some_and(|(terms, ..)| *terms == own_terms);
        let (terms, marks, stored) =
            restored.unwrap_or_else(|| (own_terms.clone(), Marks::default(), Stored::default()));
        let settings = if terms.settings == own_terms.settings {
            own.clone()
        } else {
            Settings::parse(&terms.settings).map_err(|cause| changelog::unreadable(partition, cause))?
        };
        Ok(Self {
            partition,
            peers,
            next_partitions: O::NEXT.map_or(0, |next| plan.topology.count(Topic::Inner(next))),
            locate_partitions: if O::FEEDS_LOCATE {
                plan.topology.count(Topic::Inner(Inner::Incidents))
            } else {
                0
            },
            maps_graph: O::FEEDS_LOCATE && plan.settings.locate.learn_graph,
            routes: O::routes(plan),
            ordered: Ordered::resume(O::new(&settings), Limits::of_partition(&settings, peers), stored)
                .holding_s(terms.hold_s(partition.topic, &settings)),
            marks,
            terms,
            next: (!is_current).then(|| (operator, Limits::of_partition(&own, peers), own_terms)),
            emitted: Emitted::default(),
            sent: None,
            lead: Lead { limit: plan.lead_records, ..Lead::default() },
            snapshot_bytes: snapshot.map_or(0, <[u8]>::len).into(),
        })
    }
}

/// The settings that an operator can depend on. The rest may hold secrets, and are not stored.
fn operator_settings(settings: &Settings) -> Settings {
    let Settings { mut locate, tables, output, http, console, mqtt, feeds, kafka, .. } = Settings::default();
    locate.learn_graph = settings.locate.learn_graph;
    Settings { locate, tables, output, http, console, mqtt, feeds, kafka, ..settings.clone() }
}

impl<O: Routed> Task for OrderedTask<O> {
    fn take(&mut self, record: Incoming<'_>, out: &mut Outbox) -> Result<(), Failure> {
        let mut erased = Vec::new();
        let mut outlet = Piped(&mut self.emitted, |output| {
            self.lead.emitted += 1;
            O::route(&self.routes, output, out);
        });
        wire::each_item(record, |item| match item {
            Item::Erase(keys) => {
                self.ordered.erase(&keys);
                erased.push(keys);
            }
            Item::Record(input) => self.ordered.push(input, outlet.emitted()),
            Item::Mark(mark) => {
                let (watermark, is_flush) = self.marks.note(mark);
                self.ordered.advance_into(watermark, &mut outlet);
                if is_flush {
                    self.ordered.answer_early_into(&mut outlet);
                }
            }
            // Only the locate step is sent these.
            Item::Neighborhood(_) | Item::Mapped(_) => {}
        })?;
        outlet.send_on();
        // Shedding can leave it far larger than a few turns need.
        self.emitted.records.shrink_to(2 * WARMED_TURNS);
        out.tally.repeats += std::mem::take(&mut self.emitted.repeats) * u64::from(O::COUNTS_REPEATS);
        out.tally.lessons.add(&std::mem::take(&mut self.emitted.lessons));
        for told in self.emitted.neighborhoods.drain(..).filter(|_| self.maps_graph) {
            out.tell_locate(&Item::Neighborhood(Box::new(told)));
        }
        // Behind the output, of which some may be those devices' own.
        for keys in &erased {
            O::NEXT.iter().for_each(|&next| out.erase(next, self.next_partitions, keys));
            out.erase(Inner::Incidents, self.locate_partitions, keys);
        }
        Ok(())
    }

    fn prepare(&mut self, _: Moment<'_>, out: &mut Outbox) -> bool {
        let Some(next) = O::NEXT else { return true };
        let watermark = self.ordered.answered_to();
        let mark = Mark {
            sender: self.partition.number,
            senders: self.peers,
            watermark,
            flush: self.marks.flushed(),
        };
        if self.sent.replace(mark) != Some(mark) {
            out.broadcast(next, self.next_partitions, mark);
            if self.maps_graph {
                out.tell_locate(&Item::Mapped(mark));
            }
        }
        true
    }

    fn settle(&mut self) -> Result<bool, Failure> {
        let Some((operator, limits, terms)) = self.next.take() else { return Ok(false) };
        self.ordered.switch(operator, limits);
        self.terms = terms;
        Ok(true)
    }

    /// The next step waits for the slowest of its senders, so the others must not run far ahead.
    fn wants_input(&mut self, _: i64, board: &Board) -> bool {
        let pace = |number| {
            let heard = board.tasks.get(&self.partition.topic.partition(number));
            heard.map_or(Timestamp::MIN, |heard| heard.pace.answered_to)
        };
        let slowest = (0..self.peers).filter(|&number| number != self.partition.number).map(pace).min();
        O::NEXT.is_none()
            || self.lead.over(self.ordered.answered_to(), slowest.unwrap_or(Timestamp::MAX)) < self.lead.limit
    }

    fn snapshot(&self) -> Option<Vec<u8>> {
        // Room that is never written costs nothing, and growing would hold two copies at once.
        let room_bytes = 2 * self.snapshot_bytes.get();
        let bytes = codec::encode_in(room_bytes, &(&self.terms, &self.marks, self.ordered.stored()));
        self.snapshot_bytes.set(bytes.len());
        Some(bytes)
    }

    fn gauges(&self) -> Gauges {
        Gauges {
            watermark: Some(self.ordered.watermark()),
            answered_to: Some(self.ordered.answered_to()),
            devices: self.ordered.devices(),
            pending_bytes: self.ordered.pending_bytes(),
            ..Gauges::default()
        }
    }
}

/// Counts the records sent since the slowest peer was level.
#[derive(Default)]
struct Lead {
    limit: i64,
    emitted: i64,
    emitted_when_level: i64,
    /// (own watermark, records emitted by then)
    ahead: VecDeque<(Timestamp, i64)>,
}

impl Lead {
    fn over(&mut self, own: Timestamp, slowest: Timestamp) -> i64 {
        if self.ahead.back().is_none_or(|&(_, emitted)| emitted < self.emitted) {
            self.ahead.push_back((own, self.emitted));
        }
        while let Some((_, emitted)) = self.ahead.pop_front_if(|first| first.0 <= slowest) {
            self.emitted_when_level = emitted;
        }
        self.emitted - self.emitted_when_level
    }
}

#[cfg(test)]
mod tests {
    use geocert_operators::Claim;
    use geocert_schemas::Reason;

    use super::*;
    use crate::backend::link::Delivery;
    use crate::topic::Topology;

    const CLAIMS: Partition = Partition { topic: Topic::Inner(Inner::Claims), number: 0 };

    /// One release's stage: it answers each claim with its time, after its own hold.
    struct Release<const HOLD_S: u8>;

    impl<const HOLD_S: u8> Operator for Release<HOLD_S> {
        type Input = Claim;
        /// Whether it has seen a claim.
        type State = bool;
        type Output = Claim;

        fn hold_s(&self) -> f64 {
            HOLD_S.into()
        }
        fn observe(&self, has_seen: &mut bool, claim: Claim, _: &mut Emitted<Claim>) -> Option<Claim> {
            *has_seen = true;
            Some(claim)
        }
        fn decide(&self, _: &mut bool, claim: Claim, out: &mut Emitted<Claim>) {
            out.records.push(claim);
        }
        fn pass(&self, _: &mut bool, _: Claim, why: Reason, _: &mut Emitted<Claim>) {
            panic!("a claim was {why:?}");
        }
        fn expiry_period_s(&self) -> f64 {
            1e6
        }
        fn expire(&self, _: &mut bool, _: Timestamp) {}
        fn devices(&self, has_seen: &bool) -> usize {
            (*has_seen).into()
        }
        fn knows(&self, _: &bool, _: &Claim) -> bool {
            true
        }
    }

    impl<const HOLD_S: u8> Routed for Release<HOLD_S> {
        type Routes = ();

        fn new(_: &Settings) -> Self {
            Self
        }
        fn routes(_: &Plan) {}
        fn route((): &(), claim: Claim, out: &mut Outbox) {
            out.publish_json(Topic::Outcomes, None, &(claim.time.micros() / 1_000_000));
        }
    }

    fn open<O: Routed>(snapshot: Option<&[u8]>) -> OrderedTask<O> {
        let plan = Plan::new(
            Settings::default(),
            Topology([(CLAIMS.topic, 1)].into()),
            "test",
            Delivery::ExactlyOnce,
        );
        OrderedTask::open(&plan, CLAIMS, snapshot).unwrap()
    }

    /// Gives it a claim and a watermark at each second, and returns the seconds that it answers.
    fn feed(task: &mut dyn Task, seconds: std::ops::Range<i64>) -> Vec<i64> {
        let mut out = Outbox::default();
        for offset in seconds {
            let time = Timestamp::from_seconds(offset);
            let mark = Mark { sender: 0, senders: 1, watermark: time, flush: 0 };
            let value =
                codec::encode(&(Item::Record(Claim { time, ..Claim::default() }), Item::<()>::Mark(mark)));
            task.take(Incoming { from: CLAIMS, offset, value: &value, arrived: time, stamp: time }, &mut out)
                .unwrap();
        }
        out.records().map(|record| serde_json::from_slice(record.value.unwrap()).unwrap()).collect()
    }

    /// Replays from 100 s to the commit at 200 s, and carries on to 400 s.
    fn succeed<const HOLD_S: u8>(snapshot: &[u8]) -> (bool, Vec<i64>) {
        let mut task = open::<Release<HOLD_S>>(Some(snapshot));
        feed(&mut task, 100..200);
        (task.settle().unwrap(), feed(&mut task, 200..400))
    }

    #[test]
    fn a_release_with_another_hold_answers_just_what_a_killed_one_had_not() {
        // Format 1 stored the settings alone, under which fusion's hold was 72 s.
        let settings = operator_settings(&Settings::default()).to_toml().unwrap();
        let mut killed = open::<Release<72>>(None);
        killed.settle().unwrap();
        let mut answered = feed(&mut killed, 0..100);
        let own_format = killed.snapshot().unwrap();
        let mut first_terms = vec![codec::VERSION, 1];
        codec::append(&(settings, &killed.marks, killed.ordered.stored()), &mut first_terms);
        answered.extend(feed(&mut killed, 100..200));
        let unanswered = |hold_s: i64| (answered.len() as i64..399 - hold_s).collect::<Vec<_>>();
        for (snapshot, is_earlier) in [(own_format, false), (first_terms, true)] {
            assert_eq!(succeed::<10>(&snapshot), (true, unanswered(10)));
            assert_eq!(succeed::<150>(&snapshot), (true, unanswered(150)));
            assert_eq!(succeed::<72>(&snapshot), (is_earlier, unanswered(72)));
        }
    }
}
