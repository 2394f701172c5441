//! Small scenes, each with one kind of evidence. Whole cities are in the binary's tests.

mod courses;
mod learning;
mod properties;
mod witnesses;

use std::collections::{BTreeMap, HashMap};

use geocert_schemas::{Neighbor, Notification, Outcome, Position, Reason, Settings, Timestamp, Verdict};

use crate::classify::Classify;
use crate::enrich::{Channel, Enricher};
use crate::verify::Verify;
use crate::{Claim, Emitted, Event, Lessons, Operator};

/// In the middle of a region, whose northern border is 2,450 m away.
const ORIGIN: Position = Position { lat: 42.2534, lon: -8.7231 };
const START: Timestamp = Timestamp::from_seconds(1_772_359_200);

struct Scene {
    settings: Settings,
    sent: Vec<Notification>,
}

impl Scene {
    /// A scene of pedestrians, in which `anchor` is a trusted participant.
    fn new() -> Self {
        let mut settings = Settings::default();
        settings.devices.trusted = vec!["anchor".into()];
        settings.devices.is_max_speed_set = true;
        Self { settings, sent: Vec::new() }
    }

    /// The device reports from one place in each of these minutes.
    fn stand(
        &mut self,
        device: &str,
        minutes: std::ops::Range<i32>,
        at_m: [f64; 2],
        heard: &[&str],
    ) -> &mut [Notification] {
        let (first, Position { lat, lon }) = (self.sent.len(), ORIGIN.moved_m(at_m));
        let phase_s = f64::from(device.bytes().map(u32::from).sum::<u32>() % 60);
        let neighbors: Vec<_> = (heard.iter().filter(|&&name| name != device))
            .map(|&name| Neighbor { device: name.into(), ..Neighbor::default() })
            .collect();
        self.sent.extend(minutes.map(|minute| Notification {
            id: Some(format!("{device}@{minute}").into()),
            device: device.into(),
            time: START.plus_s(f64::from(minute) * 60.0 + phase_s),
            lat: Some(lat),
            lon: Some(lon),
            neighbors: Some(neighbors.clone()),
            ..Notification::default()
        }));
        &mut self.sent[first..]
    }

    /// They all stand at one place and hear one another.
    fn gather(&mut self, devices: &[&str], minutes: std::ops::Range<i32>, at_m: [f64; 2]) {
        devices.iter().for_each(|device| _ = self.stand(device, minutes.clone(), at_m, devices));
    }

    fn outcomes(&self) -> BTreeMap<String, Outcome> {
        self.run().0
    }

    /// As each region gets them, in order.
    #[allow(clippy::vec_box)]
    fn claims(&self) -> Vec<Box<Claim>> {
        let (enricher, mut claims) = (Enricher::new(&self.settings), Vec::new());
        for sent in &self.sent {
            let mut claim = enricher.enrich(sent.clone(), Channel::Trusted, Timestamp::MAX).unwrap();
            enricher.address(&mut claim, |addressed| claims.push(Box::new(addressed.clone())));
        }
        claims.sort_by_key(|claim| claim.time);
        claims
    }

    fn run(&self) -> (BTreeMap<String, Outcome>, Lessons) {
        let (verify, classify) = (Verify::new(&self.settings), Classify::new(&self.settings));
        let (mut regions, mut histories, mut held) =
            (HashMap::new(), HashMap::new(), std::collections::VecDeque::new());
        let (mut checked, mut outcomes) = (Emitted::default(), Emitted::default());
        for next in self.claims().into_iter().map(Some).chain([None]) {
            let due = next.as_ref().map_or(Timestamp::MAX, |claim| claim.time.minus_s(verify.hold_s()));
            while let Some(claim) = held.pop_front_if(|claim: &mut Box<Claim>| claim.time < due) {
                verify.decide(regions.entry(claim.region).or_default(), claim, &mut checked);
            }
            held.extend(next.and_then(|claim| {
                verify.observe(regions.entry(claim.region).or_default(), claim, &mut checked)
            }));
        }
        checked.records.sort_by_key(|record| (record.key(), record.time()));
        let mut records = checked.records.into_iter().peekable();
        while let Some(record) = records.next() {
            let history = histories.entry(record.key()).or_default();
            let Some(record) = classify.observe(history, record, &mut outcomes) else { continue };
            let (waits, due) = (classify.waits(history, &record), record.time().plus_s(classify.hold_s()));
            match records.peek().filter(|next| waits && next.key() == record.key() && next.time() <= due) {
                Some(next) => classify.decide_before(history, record, next, &mut outcomes),
                None => classify.decide(history, record, &mut outcomes),
            }
        }
        let by_id = outcomes.records.into_iter().map(|outcome| (outcome.id.to_string(), outcome));
        (by_id.collect(), checked.lessons)
    }

    /// The verdicts on a device's claims in these minutes, by their first letters.
    fn verdicts(&self, device: &str, minutes: std::ops::Range<i32>) -> String {
        let outcomes = self.outcomes();
        minutes.map(|minute| &outcomes[&format!("{device}@{minute}")].verdict.code()[..1]).collect()
    }

    #[track_caller]
    fn expect(&self, expected: &[(&str, Verdict, Reason)]) {
        let outcomes = self.outcomes();
        for &(id, verdict, reason) in expected {
            let outcome = &outcomes[id];
            assert!(outcome.verdict == verdict && outcome.reasons.contains(&reason), "{outcome:?}");
        }
    }
}

const CLIQUE: [&str; 5] = ["c1", "c2", "c3", "c4", "c5"];
