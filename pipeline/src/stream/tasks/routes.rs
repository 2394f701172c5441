//! Where each ordered operator's output goes.

use geocert_operators::Event;
use geocert_operators::classify::{Checked, Classify};
use geocert_operators::exposure::Exposure;
use geocert_operators::verify::Verify;
use geocert_schemas::{ExposureReport, Outcome, Settings};

use super::Plan;
use super::ordered::Routed;
use crate::stream::outbox::Outbox;
use crate::topic::{Inner, Topic};

impl Routed for Verify {
    type Routes = i32;

    const NEXT: Option<Inner> = Some(Inner::Checked);

    fn new(settings: &Settings) -> Self {
        Self::new(settings)
    }

    fn routes(plan: &Plan) -> i32 {
        plan.topology.count(Topic::Inner(Inner::Checked))
    }

    fn route(&partitions: &i32, checked: Checked, out: &mut Outbox) {
        out.forward(Inner::Checked, partitions, checked.key(), &checked);
    }
}

impl Routed for Classify {
    type Routes = ();

    fn new(settings: &Settings) -> Self {
        Self::new(settings)
    }

    fn routes(_plan: &Plan) {}

    fn route((): &(), outcome: Outcome, out: &mut Outbox) {
        out.tally.count_outcome(&outcome);
        out.publish_json(Topic::Outcomes, Some(&outcome.device), &outcome);
        if outcome.is_certified_and_reliable() {
            out.publish_json(Topic::Certified, Some(&outcome.geohash), &outcome);
        }
    }
}

impl Routed for Exposure {
    type Routes = ();

    const COUNTS_REPEATS: bool = false;

    fn new(settings: &Settings) -> Self {
        Self::new(settings)
    }

    fn routes(_: &Plan) {}

    fn route((): &(), report: ExposureReport, out: &mut Outbox) {
        out.publish_json(Topic::Exposure, Some(&report.device), &report);
    }
}
