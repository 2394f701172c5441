//! The clock step: progress in, watermarks out.

use geocert_operators::Operator;
use geocert_operators::verify::Verify;

use crate::backend::link::{Failure, Incoming};
use crate::stored::codec;
use crate::stored::records::{Mark, Notice};
use crate::stream::clock::{Clock, Timing};
use crate::stream::outbox::Outbox;
use crate::stream::plan::Plan;
use crate::stream::task::{Gauges, Moment, Task};
use crate::stream::wire;
use crate::topic::{Inner, Topic};

pub(super) struct Timekeeper {
    clock: Clock,
    timing: Timing,
    /// The topics that wait on the clock, with their partition counts.
    followers: Vec<(Inner, i32)>,
    lead_records: i64,
    sent: Option<Mark>,
}

impl Timekeeper {
    pub(super) fn new(plan: &Plan, clock: Option<Clock>) -> Self {
        let stream = &plan.settings.stream;
        // By then a live stream's last witnesses would have come, so answering early changes nothing.
        let settled_s = (Verify::new(&plan.settings).hold_s() + stream.lateness_s).max(1.0);
        Self {
            clock: clock.unwrap_or_default(),
            timing: Timing {
                lateness_s: stream.lateness_s,
                idle_s: stream.idle_s,
                quiet_s: stream.quiet_s.unwrap_or(settled_s),
            },
            followers: [Inner::Claims, Inner::Fixes]
                .map(|topic| (topic, plan.topology.count(Topic::Inner(topic))))
                .into(),
            lead_records: plan.lead_records,
            sent: None,
        }
    }
}

impl Task for Timekeeper {
    fn take(&mut self, record: Incoming<'_>, out: &mut Outbox) -> Result<(), Failure> {
        let progress = codec::decode(record.value).map_err(|cause| wire::unreadable(record, &cause))?;
        let keys = self.clock.take(&progress, record.offset, self.timing);
        self.followers.iter().for_each(|&(topic, partitions)| out.erase(topic, partitions, &keys));
        Ok(())
    }

    /// The claims behind any progress were written before it, so this mark lands after them.
    fn prepare(&mut self, _: Moment<'_>, out: &mut Outbox) -> bool {
        let mark =
            Mark { sender: 0, senders: 1, watermark: self.clock.watermark(), flush: self.clock.flush() };
        if self.sent.replace(mark) != Some(mark) {
            self.followers.iter().for_each(|&(topic, partitions)| out.broadcast(topic, partitions, mark));
        }
        true
    }

    fn snapshot(&self) -> Option<Vec<u8>> {
        Some(codec::encode(&self.clock))
    }

    fn notice(&self) -> Option<Notice> {
        Some(Notice::Credits(self.clock.credits(self.lead_records)))
    }

    fn gauges(&self) -> Gauges {
        Gauges {
            watermark: Some(self.clock.watermark()),
            erased_to: Some(self.clock.erased_to()),
            ..Gauges::default()
        }
    }
}
