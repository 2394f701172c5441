//! The intake step: sightings, checked and sent on to the locate step.
//!
//! A monitor's clock may be far out, so incidents are closed by when their sightings arrived.

use geocert_schemas::Sighting;

use super::arrivals::Arrivals;
use super::enrich::reject;
use crate::backend::link::{Failure, Incoming};
use crate::stored::records::{Arrived, Item, Mark};
use crate::stream::outbox::Outbox;
use crate::stream::plan::Plan;
use crate::stream::task::{Moment, Task};
use crate::topic::{Inner, Partition, Topic};

pub(super) struct Intake {
    partition: Partition,
    topic_name: String,
    incident_partitions: i32,
    quiet_s: f64,
    arrivals: Arrivals,
}

impl Intake {
    pub(super) fn new(plan: &Plan, partition: Partition) -> Self {
        Self {
            partition,
            topic_name: partition.topic.name(&plan.prefix, &plan.settings),
            incident_partitions: plan.topology.count(Topic::Inner(Inner::Incidents)),
            quiet_s: plan.settings.locate.quiet_s,
            arrivals: Arrivals::new(partition, &plan.settings.stream),
        }
    }
}

impl Task for Intake {
    fn take(&mut self, record: Incoming<'_>, out: &mut Outbox) -> Result<(), Failure> {
        out.tally.sightings += 1;
        match Sighting::decode(record.value) {
            Ok(Sighting { incident, monitor, time }) => {
                out.tell_locate(&Item::Record(Arrived { incident, monitor, time, arrived: record.arrived }));
            }
            Err(fault) => reject(fault, &self.topic_name, record, true, out),
        }
        Ok(())
    }

    /// An incident whose last sighting arrived before the watermark has had its quiet period here.
    fn prepare(&mut self, moment: Moment<'_>, out: &mut Outbox) -> bool {
        if let Some(span) = self.arrivals.report(moment) {
            let mark = Mark {
                sender: self.partition.number,
                senders: moment.peers(self.partition),
                watermark: span.read_to.minus_s(self.quiet_s),
                flush: moment.drained,
            };
            // The other partitions may still hold incidents, which format 1 spread over all.
            out.broadcast(Inner::Incidents, self.incident_partitions, mark);
        }
        true
    }
}
