//! Who bears a claim out, and who cannot.

use geocert_schemas::settings::Gateway;
use geocert_schemas::{GatewayReception, PollReply, Reason, Verdict};

use super::{CLIQUE, ORIGIN, Scene};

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
fn a_forged_list_counts_for_nothing_and_the_silence_of_ever_new_witnesses_refutes_it() {
    let mut scene = Scene::new();
    let street: Vec<_> = (0..30).map(|number| format!("t{number}")).collect();
    scene.settings.devices.trusted.clone_from(&street);
    for (minute, passing) in (0..10).zip(street.chunks(3)) {
        let passing: Vec<_> = passing.iter().map(String::as_str).collect();
        scene.gather(&passing, minute..minute + 1, [0.0, 0.0]);
        scene.stand("forger", minute..minute + 1, [10.0, 0.0], &passing);
    }
    assert!(!scene.verdicts("forger", 0..10).contains('c'));
    scene.expect(&[("forger@4", Verdict::Refuted, Reason::NotHeard)]);
}

#[test]
fn a_far_sighting_counts_only_if_it_is_mutual_and_one_witness_does_not_refute() {
    for (witnesses, verdict) in
        [(&["anchor"][..], Verdict::Unverified), (&["anchor", "warden"], Verdict::Refuted)]
    {
        let mut scene = Scene::new();
        scene.settings.devices.trusted.push("warden".into());
        witnesses.iter().for_each(|it| _ = scene.stand(it, 0..6, [0.0, 0.0], &["liar", "accused"]));
        scene.stand("liar", 0..6, [700.0, 0.0], witnesses);
        scene.stand("accused", 0..6, [-700.0, 0.0], &[]);
        scene.expect(&[
            ("liar@0", verdict, Reason::HeardElsewhere),
            ("accused@5", Verdict::Unverified, Reason::NoChainToAnchor),
        ]);
    }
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
        ("a@16", Verdict::Unverified, Reason::NoWitness),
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
        ("guesses@1", Verdict::Unverified, Reason::NoChainToAnchor),
        ("replayed@2", Verdict::Unverified, Reason::NoChainToAnchor),
    ]);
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
fn a_clique_has_its_sponsors_voice_alone_so_a_few_silent_strangers_outvote_it() {
    for sponsor in ["anchor", "accomplice"] {
        let mut scene = Scene::new();
        scene.settings.devices.trusted.push("warden".into());
        let street = ["anchor", "warden", "accomplice", "a", "b", "c"];
        for device in street {
            let invented = CLIQUE.iter().filter(|_| device == sponsor);
            scene.stand(
                device,
                0..20,
                [0.0, 0.0],
                &street.iter().chain(invented).copied().collect::<Vec<_>>(),
            );
        }
        scene.gather(&CLIQUE, 5..20, [20.0, 0.0]);
        for member in CLIQUE {
            let verdicts = scene.verdicts(member, 5..19);
            assert!(!verdicts.contains('c'), "{sponsor} carries {member}: {verdicts}");
        }
        assert_eq!(scene.verdicts("a", 1..20), "c".repeat(19));
    }
}

#[test]
fn one_trusted_sponsor_takes_a_group_only_so_far_but_keeps_one_that_stays_put() {
    for (step_m, last) in [(70.0, 'u'), (0.0, 'c')] {
        let mut scene = Scene::new();
        for minute in 0..200 {
            let east_m = step_m * f64::from(minute.min(32));
            scene.gather(&["anchor", "c1", "c2", "c3"], minute..minute + 1, [east_m - 900.0, 0.0]);
        }
        let verdicts = scene.verdicts("c1", 1..if step_m > 0.0 { 32 } else { 200 });
        assert!(
            verdicts.starts_with("ccccc") && verdicts.ends_with(&last.to_string().repeat(3)),
            "{verdicts}"
        );
    }
}

#[test]
fn a_group_that_nobody_else_hears_any_more_fades() {
    let mut scene = Scene::new();
    scene.settings.devices.trusted.push("warden".into());
    scene.gather(&["anchor", "warden", "a", "b"], 0..3, [-900.0, 0.0]);
    for minute in 3..400 {
        let east_m = 70.0 * f64::from((minute % 40 - 23_i32).abs() - 20).abs();
        scene.gather(&["a", "b"], minute..minute + 1, [east_m - 900.0, 0.0]);
    }
    assert_eq!([scene.verdicts("a", 3..8), scene.verdicts("a", 395..400)], ["ccccc", "uuuuu"]);
}

#[test]
fn no_fix_is_refuted_within_its_own_accuracy() {
    for (accuracy_m, reason) in [(280.0, Reason::NotHeard), (1800.0, Reason::PoorFix)] {
        let mut scene = Scene::new();
        scene.settings.devices.trusted.push("warden".into());
        scene.gather(&["anchor", "van"], 0..3, [0.0, 0.0]);
        scene.stand("anchor", 3..30, [0.0, 0.0], &["van"]);
        scene.gather(&["warden", "a", "b", "c", "d"], 0..30, [270.0, 0.0]);
        for sent in scene.stand("van", 3..30, [270.0, 0.0], &["anchor"]) {
            sent.accuracy_m = Some(accuracy_m);
        }
        assert!(!scene.verdicts("van", 3..30).contains('r'));
        assert!(accuracy_m < 300.0 || !scene.verdicts("van", 3..30).contains('c'));
        scene.expect(&[("van@4", Verdict::Unverified, reason)]);
    }
}

#[test]
fn a_device_that_sends_no_list_is_not_refuted_for_being_unheard() {
    let mut scene = Scene::new();
    scene.gather(&["anchor", "a", "b", "c", "d", "e"], 0..20, [0.0, 0.0]);
    scene.stand("tracker", 5..20, [0.0, 0.0], &[]).iter_mut().for_each(|sent| sent.neighbors = None);
    assert_eq!(scene.verdicts("tracker", 5..20), "u".repeat(15));
}
