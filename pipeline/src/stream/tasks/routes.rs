//! Where each ordered operator's output goes.

use geocert_operators::Event;
use geocert_operators::classify::{Checked, Classify};
use geocert_operators::exposure::Exposure;
use geocert_operators::verify::Verify;
use geocert_schemas::output::{Envelope, Subscription};
use geocert_schemas::settings::OutputSettings;
use geocert_schemas::{ExposureReport, Outcome, Settings};

use super::ordered::Routed;
use crate::stream::outbox::Outbox;
use crate::stream::plan::Plan;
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

    fn route(&partitions: &i32, checked: Box<Checked>, out: &mut Outbox) {
        out.forward(Inner::Checked, partitions, checked.key(), &checked);
    }
}

/// The `certified` topic and the subscriptions' topics, each with what it takes and how.
pub(super) struct Outlets(Vec<(Topic, Subscription, Envelope)>);

impl Routed for Classify {
    type Routes = Outlets;

    fn new(settings: &Settings) -> Self {
        Self::new(settings)
    }

    fn routes(plan: &Plan) -> Outlets {
        let OutputSettings { envelope, subscriptions } = &plan.settings.output;
        let certified = (Topic::Certified, Subscription::new(None, None, true), *envelope);
        let standing = (0..)
            .zip(subscriptions)
            .map(|(index, it)| (Topic::Subscription(index), it.subscription(), it.envelope));
        // The settings have been checked, so every filter is sound.
        Outlets(
            [certified]
                .into_iter()
                .chain(standing)
                .filter_map(|(topic, filter, envelope)| Some((topic, filter.ok()?, envelope)))
                .collect(),
        )
    }

    fn route(Outlets(outlets): &Outlets, outcome: Outcome, out: &mut Outbox) {
        out.tally.count_outcome(&outcome);
        let plain = out
            .publish(Topic::Outcomes, Some(&outcome.device), |bytes| Envelope::Json.write(&outcome, bytes));
        for &(topic, _, envelope) in
            outlets.iter().filter(|(_, subscription, _)| subscription.matches(&outcome))
        {
            let write = |bytes: &mut Vec<u8>| envelope.write(&outcome, bytes);
            match envelope {
                Envelope::Json => out.publish_again(topic, &outcome.geohash, plain.clone()),
                // An entity's upserts must stay in order, wherever its device goes.
                Envelope::NgsiLd => _ = out.publish(topic, Some(&outcome.device), write),
                _ => _ = out.publish(topic, Some(&outcome.geohash), write),
            }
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
