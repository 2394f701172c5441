//! The enrich step: messages to claims, with progress for the clock.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use geocert_operators::Event;
use geocert_operators::enrich::{Channel, Enricher};
use geocert_operators::exposure::Exposure;
use geocert_operators::identity::Lookup;
use geocert_schemas::input::{self, Options};
use geocert_schemas::{DeviceKey, Fault, Notification, Origin, Rejection, Timestamp};

use super::arrivals::Arrivals;
use crate::backend::link::{Failure, Incoming};
use crate::registry::live::LiveRegistry;
use crate::stored::records::{Erasure, Progress};
use crate::stream::board::Board;
use crate::stream::clock::VOTERS;
use crate::stream::outbox::Outbox;
use crate::stream::plan::Plan;
use crate::stream::task::{Moment, Task};
use crate::topic::{Inner, Partition, Step, Topic};

/// The clock is told of at most this many in one message.
const MAX_REPORTED_ERASURES: usize = 10_000;

pub(super) struct Enrich {
    partition: Partition,
    topic_name: String,
    options: Options,
    router: Router,
    arrivals: Arrivals,
    registry: Arc<LiveRegistry>,
    /// The erasures that it has told the clock of. One task does that for all.
    reported: Option<BTreeSet<Erasure>>,
    /// Its credit until the clock grants more.
    first_credit: i64,
}

struct Router {
    enricher: Arc<Enricher>,
    channel: Channel,
    claim_partitions: i32,
    /// With that stage on: its operator, and the partitions of its topic.
    exposure: Option<(Exposure, i32)>,
    /// The devices last heard since the last progress, oldest first, each with its earliest time.
    voters: Vec<(DeviceKey, Timestamp)>,
}

impl Enrich {
    pub(super) fn new(plan: &Plan, partition: Partition, position: i64) -> Self {
        Self {
            partition,
            topic_name: partition.topic.name(&plan.prefix, &plan.settings),
            options: plan.input.clone(),
            router: Router {
                enricher: Arc::clone(&plan.enricher),
                channel: if partition.topic == Topic::Trusted { Channel::Trusted } else { Channel::Raw },
                claim_partitions: plan.topology.count(Topic::Inner(Inner::Claims)),
                exposure: (plan.settings.exposure.enabled).then(|| {
                    (Exposure::new(&plan.settings), plan.topology.count(Topic::Inner(Inner::Fixes)))
                }),
                voters: Vec::new(),
            },
            arrivals: Arrivals::new(partition, &plan.settings.stream),
            registry: Arc::clone(&plan.registry),
            reported: (partition == Topic::Raw.partition(0)).then(BTreeSet::new),
            first_credit: position + plan.lead_records,
        }
    }

    fn new_erasures(&mut self) -> Vec<Erasure> {
        let Some(reported) = &mut self.reported else { return Vec::new() };
        let known = self.registry.known();
        let new: Vec<_> = known.erasures.difference(reported).take(MAX_REPORTED_ERASURES).copied().collect();
        reported.extend(&new);
        new
    }
}

impl Router {
    fn route(
        &mut self,
        notification: Notification,
        arrived: Timestamp,
        registry: Lookup<'_>,
        out: &mut Outbox,
    ) -> Result<(), Fault> {
        let ranges = self
            .exposure
            .as_ref()
            .and_then(|(exposure, partitions)| Some((exposure.listen(&notification)?, *partitions)));
        if self.channel == Channel::Trusted {
            out.tally.lessons.name_gateways(&notification);
        }
        let mut claim = self.enricher.enrich_against(notification, self.channel, arrived, registry)?;
        if let Some((ranges, partitions)) = ranges {
            let fix = ranges.at(&claim);
            out.forward(Inner::Fixes, partitions, fix.key(), &fix);
        }
        self.enricher.address(&mut claim, |addressed| {
            out.forward(Inner::Claims, self.claim_partitions, addressed.key(), addressed)
        });
        // Even a majority cannot move the watermark past the time at which its records came.
        self.vote(claim.sender, claim.time.min(arrived));
        Ok(())
    }

    fn vote(&mut self, device: DeviceKey, mut time: Timestamp) {
        if let Some(index) = self.voters.iter().position(|&(known, _)| known == device) {
            time = time.min(self.voters.remove(index).1);
        } else if self.voters.len() == VOTERS {
            self.voters.remove(0);
        }
        self.voters.push((device, time));
    }
}

impl Task for Enrich {
    fn take(&mut self, record: Incoming<'_>, out: &mut Outbox) -> Result<(), Failure> {
        let (mut first_fault, known) = (None, self.registry.known());
        // Where the topic does not keep the broker's time, a sender could date its record before a ban.
        let registry =
            known.registry.at(if record.arrived == record.stamp { record.stamp } else { Timestamp::MAX });
        input::decode_message(record.value, &self.options, &mut |parsed| {
            out.tally.input += 1;
            if let Err(fault) =
                parsed.and_then(|notification| self.router.route(notification, record.arrived, registry, out))
            {
                // A message can hold thousands of bad records, so only the first carries its bytes.
                reject(fault, &self.topic_name, record, first_fault.replace(()).is_none(), out);
            }
        });
        Ok(())
    }

    fn prepare(&mut self, moment: Moment<'_>, out: &mut Outbox) -> bool {
        if let Some(span) = self.arrivals.report(moment) {
            let inputs = Step::Enrich.inputs().iter();
            let mut counts: BTreeMap<_, _> =
                inputs.map(|&topic| (topic, moment.board.topology.count(topic))).collect();
            counts.insert(self.partition.topic, moment.peers(self.partition));
            out.report(&Progress {
                source: self.partition,
                sources: counts.values().sum(),
                counts,
                position: moment.position,
                devices: std::mem::take(&mut self.router.voters),
                arrived_by: span.arrived_by,
                read_to: span.read_to,
                drained: moment.drained,
                erasures: self.new_erasures(),
            });
        }
        true
    }

    fn wants_input(&mut self, position: i64, board: &Board) -> bool {
        position
            < board
                .credits
                .get(&self.partition)
                .map_or(self.first_credit, |&credit| credit.max(self.first_credit))
    }
}

/// Publishes the rejection of a message, or of one record in it.
pub(super) fn reject(
    fault: Fault,
    topic_name: &str,
    record: Incoming<'_>,
    with_bytes: bool,
    out: &mut Outbox,
) {
    out.tally.count_rejection(fault.kind);
    let origin = Origin::offset(topic_name, record.from.number, record.offset);
    let original = if with_bytes { record.value } else { &[] };
    out.publish_json(
        Topic::Rejected,
        None,
        &Rejection::new(fault, origin, record.arrived, original, record.value.len() as u64),
    );
}
