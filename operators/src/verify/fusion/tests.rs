//! Small scenes, each with one kind of evidence. Whole cities are in the binary's tests.

use std::collections::{BTreeMap, HashMap};

use geocert_schemas::settings::Gateway;
use geocert_schemas::{
    GatewayReception, Neighbor, Notification, Outcome, PollReply, Position, Reason, Settings, Timestamp,
    Verdict,
};

use crate::classify::Classify;
use crate::enrich::{Channel, Enricher};
use crate::verify::Verify;
use crate::{Emitted, Event, Operator};

/// In the middle of a region, whose northern border is 2,450 m away.
const ORIGIN: Position = Position { lat: 42.2534, lon: -8.7231 };
const START: Timestamp = Timestamp::from_seconds(1_772_359_200);

struct Scene {
    settings: Settings,
    sent: Vec<Notification>,
}

impl Scene {
    /// A scene in which `anchor` is a trusted participant.
    fn new() -> Self {
        let mut settings = Settings::default();
        settings.devices.trusted = vec!["anchor".into()];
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
        let (enricher, verify, classify) =
            (Enricher::new(&self.settings), Verify::new(&self.settings), Classify::new(&self.settings));
        let mut claims = Vec::new();
        for sent in &self.sent {
            let mut claim = enricher.enrich(sent.clone(), Channel::Trusted, Timestamp::MAX).unwrap();
            enricher.address(&mut claim, |addressed| claims.push(Box::new(addressed.clone())));
        }
        claims.sort_by_key(|claim| claim.time);
        let (mut regions, mut histories, mut held) =
            (HashMap::new(), HashMap::new(), std::collections::VecDeque::new());
        let (mut checked, mut outcomes) = (Emitted::default(), Emitted::default());
        for next in claims.into_iter().map(Some).chain([None]) {
            let due = next.as_ref().map_or(Timestamp::MAX, |claim| claim.time.minus_s(verify.hold_s()));
            while let Some(claim) = held.pop_front_if(|claim: &mut Box<crate::Claim>| claim.time < due) {
                verify.decide(regions.entry(claim.region).or_default(), claim, &mut checked);
            }
            held.extend(next.and_then(|claim| {
                verify.observe(regions.entry(claim.region).or_default(), claim, &mut checked)
            }));
        }
        for record in checked.records {
            classify.decide(histories.entry(record.key()).or_default(), record, &mut outcomes);
        }
        outcomes.records.into_iter().map(|outcome| (outcome.id.to_string(), outcome)).collect()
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

#[test]
fn credibility_flows_along_sightings_and_never_starts_in_a_clique() {
    let mut scene = Scene::new();
    scene.stand("anchor", 0..5, [0.0, 0.0], &["a"]);
    scene.stand("a", 0..5, [80.0, 0.0], &["anchor", "b"]);
    scene.stand("b", 0..5, [160.0, 0.0], &["a"]);
    scene.gather(&CLIQUE, 0..30, [900.0, 0.0]);
    scene.expect(&[
        ("b@2", Verdict::Certified, Reason::HeardNearby),
        ("c1@29", Verdict::Unverified, Reason::NoChainToAnchor),
    ]);
}

#[test]
fn with_nothing_to_trust_mutual_witnesses_serve_and_the_outcome_says_so() {
    let mut scene = Scene::new();
    scene.settings.devices.trusted.clear();
    scene.gather(&["a", "b"], 0..3, [0.0, 0.0]);
    scene.stand("alone", 0..3, [900.0, 0.0], &[]);
    scene.expect(&[
        ("a@1", Verdict::Certified, Reason::MutualWitnessesOnly),
        ("alone@1", Verdict::Unverified, Reason::NoWitness),
    ]);
}

#[test]
fn a_forged_list_counts_for_nothing_and_silence_refutes_it() {
    let mut scene = Scene::new();
    scene.gather(&["anchor", "a"], 0..5, [0.0, 0.0]);
    scene.stand("forger", 0..5, [10.0, 0.0], &["anchor", "a"]);
    scene.expect(&[("forger@2", Verdict::Refuted, Reason::NotHeard)]);
}

#[test]
fn a_far_sighting_counts_only_if_it_is_mutual() {
    let mut scene = Scene::new();
    scene.stand("anchor", 0..6, [0.0, 0.0], &["liar", "accused"]);
    scene.stand("liar", 0..6, [700.0, 0.0], &["anchor"]);
    scene.stand("accused", 0..6, [-700.0, 0.0], &[]);
    scene.expect(&[
        ("liar@3", Verdict::Refuted, Reason::HeardElsewhere),
        ("accused@5", Verdict::Unverified, Reason::NoChainToAnchor),
    ]);
}

#[test]
fn a_track_survives_a_wild_fix_and_carries_a_lone_device_only_so_far() {
    let mut scene = Scene::new();
    scene.gather(&["anchor", "a"], 0..3, [0.0, 0.0]);
    for minute in 3..21 {
        let east_m = if minute == 5 { -1500.0 } else { 70.0 * f64::from(minute - 2) };
        scene.stand("a", minute..minute + 1, [east_m, 0.0], &[]);
    }
    scene.expect(&[
        ("a@5", Verdict::Refuted, Reason::ImpossibleJump),
        ("a@6", Verdict::Certified, Reason::CarriedByTrack),
        ("a@14", Verdict::Unverified, Reason::NoWitness),
        ("a@20", Verdict::Unverified, Reason::NoWitness),
    ]);
}

#[test]
fn one_credible_accomplice_clears_no_jump_in_any_region() {
    for north_m in [900.0, 4000.0] {
        let mut scene = Scene::new();
        scene.gather(&["anchor", "c2", "c3", "c4", "c5"], 0..3, [0.0, 0.0]);
        scene.settings.devices.trusted.push("other anchor".into());
        scene.gather(&["other anchor", "c1"], 0..3, [0.0, north_m]);
        scene.gather(&CLIQUE, 3..15, [0.0, north_m]);
        let outcomes = scene.outcomes();
        assert!(outcomes["c2@2"].certified && outcomes["c1@1"].certified);
        assert!((3..15).all(|minute| !outcomes[&format!("c2@{minute}")].certified), "{north_m} m north");
    }
}

#[test]
fn witnesses_count_across_a_region_border() {
    let mut scene = Scene::new();
    scene.stand("anchor", 0..3, [0.0, 2400.0], &["a"]);
    scene.stand("a", 0..3, [0.0, 2490.0], &["anchor"]);
    let regions: Vec<_> =
        scene.outcomes().into_values().map(|outcome| outcome.geohash[..5].to_owned()).collect();
    assert_ne!(regions.first(), regions.last());
    scene.expect(&[("a@1", Verdict::Certified, Reason::HeardNearby)]);
}

#[test]
fn a_nonce_proves_a_listing_and_a_stale_one_voids_it() {
    let mut scene = Scene::new();
    for sent in scene.stand("anchor", 0..4, [0.0, 0.0], &["replayed"]) {
        (sent.nonce, sent.neighbors.as_mut().unwrap()[0].nonce) = (Some(7), Some(1));
    }
    scene.stand("replayed", -1..5, [99.0, 0.0], &[]).iter_mut().for_each(|sent| sent.nonce = Some(2));
    for (device, nonce) in [("knows", 7), ("guesses", 8)] {
        for sent in scene.stand(device, 0..4, [0.0, 99.0], &["anchor"]) {
            sent.neighbors.as_mut().unwrap()[0].nonce = Some(nonce);
        }
    }
    scene.expect(&[
        ("knows@1", Verdict::Certified, Reason::NonceProof),
        ("guesses@1", Verdict::Refuted, Reason::NotHeard),
        ("replayed@2", Verdict::Unverified, Reason::NoChainToAnchor),
    ]);
}

#[test]
fn a_signal_too_loud_for_the_distance_bears_nothing_out() {
    for (rssi, is_certified) in [(-90.0, true), (-45.0, false)] {
        let mut scene = Scene::new();
        scene.stand("anchor", 1..2, [0.0, 0.0], &["a"])[0].neighbors.as_mut().unwrap()[0].rssi = Some(rssi);
        scene.stand("a", 0..3, [95.0, 0.0], &[]);
        assert_eq!(scene.outcomes()["a@1"].certified, is_certified);
    }
}

#[test]
fn gateways_anchor_or_refute_and_polls_and_poor_fixes_are_weighed() {
    let mut scene = Scene::new();
    scene.settings.gateways =
        vec![Gateway { id: "g".into(), lat: ORIGIN.lat, lon: ORIGIN.lon, ..Gateway::default() }];
    for (device, east_m) in [("near", 30.0), ("far", 900.0)] {
        scene.stand(device, 0..1, [east_m, 0.0], &[])[0].gateways =
            vec![GatewayReception { id: "g".into(), ..Default::default() }];
    }
    scene.stand("near", 1..2, [30.0, 0.0], &[])[0].accuracy_m = Some(900.0);
    let reply = |device: &str| PollReply { device: device.into(), lat: ORIGIN.lat, lon: ORIGIN.lon };
    scene.stand("outvoted", 0..1, [-900.0, 0.0], &[])[0].poll = vec![reply("x"), reply("y")];
    scene.expect(&[
        ("near@0", Verdict::Certified, Reason::GatewaysAgree),
        ("near@1", Verdict::Unverified, Reason::PoorFix),
        ("far@0", Verdict::Refuted, Reason::GatewaysDisagree),
        ("outvoted@0", Verdict::Unverified, Reason::PollDisagrees),
    ]);
}

#[test]
fn a_crowd_with_cut_lists_is_certified_from_a_bounded_number_of_witnesses() {
    let mut scene = Scene::new();
    let names: Vec<String> = (0..600)
        .map(|number| if number % 30 == 0 { format!("t{number}") } else { format!("d{number}") })
        .collect();
    scene.settings.devices.trusted = names.iter().step_by(30).cloned().collect();
    for (number, name) in names.iter().enumerate() {
        let heard: Vec<&str> = (585..616).map(|step| names[(number + step) % 600].as_str()).collect();
        scene.stand(name, 0..3, [(number % 50) as f64, 0.0], &heard);
    }
    let outcomes = scene.outcomes();
    for outcome in names.iter().map(|name| &outcomes[&format!("{name}@1")]) {
        let counts = outcome.witnesses.unwrap_or_default();
        assert!(outcome.certified && counts.supporting <= 60 && counts.opposing == 0, "{outcome:?}");
    }
}

#[test]
fn a_trace_without_evidence_is_unverified_however_it_moves() {
    let mut scene = Scene::new();
    for minute in 0..20 {
        let east_m = if minute % 10 == 0 { 0.0 } else { 1500.0 };
        scene.stand("bus", minute..minute + 1, [east_m, 0.0], &[])[0].neighbors = None;
    }
    for outcome in scene.outcomes().values() {
        assert_eq!((outcome.verdict, &outcome.reasons[..]), (Verdict::Unverified, &[Reason::NoEvidence][..]));
    }
}
