//! Where each ordered operator's output goes.

use geocert_operators::Event;
use geocert_operators::classify::{Checked, Classify};
use geocert_operators::exposure::Exposure;
use geocert_operators::identity::Pseudonyms;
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
    const FEEDS_LOCATE: bool = true;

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
pub(super) struct Outlets(Vec<(Topic, Subscription, Envelope)>, Option<Pseudonyms>);

impl Routed for Classify {
    type Routes = Outlets;

    fn new(settings: &Settings) -> Self {
        Self::new(settings)
    }

    fn routes(plan: &Plan) -> Outlets {
        let OutputSettings { envelope, subscriptions, .. } = &plan.settings.output;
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
            plan.pseudonyms.clone(),
        )
    }

    fn route(Outlets(outlets, pseudonyms): &Outlets, outcome: Outcome, out: &mut Outbox) {
        out.tally.count_outcome(&outcome);
        let plain = out
            .publish(Topic::Outcomes, Some(&outcome.device), |bytes| Envelope::Json.write(&outcome, bytes));
        let mut matching =
            outlets.iter().filter(|(_, subscription, _)| subscription.matches(&outcome)).peekable();
        let hidden = pseudonyms.as_ref().filter(|_| matching.peek().is_some()).map(|it| it.hide(&outcome));
        let shown = hidden.as_ref().unwrap_or(&outcome);
        for &(topic, _, envelope) in matching {
            let write = |bytes: &mut Vec<u8>| envelope.write(shown, bytes);
            match envelope {
                Envelope::Json if hidden.is_none() => out.publish_again(topic, &shown.geohash, plain.clone()),
                // An entity's upserts must stay in order, wherever its device goes.
                Envelope::NgsiLd => _ = out.publish(topic, Some(&shown.device), write),
                _ => _ = out.publish(topic, Some(&shown.geohash), write),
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
