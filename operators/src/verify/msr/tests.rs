use geocert_schemas::{DeviceKey, Position, Reason, Settings, Timestamp, Verdict};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::reports::Reports;
use super::*;
use crate::ranging::Signal;
use crate::verify::Finding;
use crate::verify::strategy::Strategy;
use crate::{Claim, Heard};

const ORIGIN: Position = Position { lat: 42.0, lon: -8.0 };
const NOW: Timestamp = Timestamp::from_seconds(1_772_359_200);
const EXACT: &str = "msr.mode = 'exact'";
/// The verifier, the claimant, a neighbour of both, and three that only the north can hear.
const FIELD: [[f64; 2]; 6] = [[0.0, 0.0], [15.0, 0.0], [8.0, 1.0], [-8.0, 16.0], [-6.0, 17.0], [-9.0, 12.0]];
/// As far from the verifier as the claimant really is.
const NORTH: [f64; 2] = [0.0, 15.0];

fn ideal(more: &str) -> Settings {
    Settings::parse(&format!(
        "radio = {{ range_m = 20, shadowing_db = 0 }}\ndevices.max_speed_mps = 0\n{more}"
    ))
    .unwrap()
}

/// What each device would report, where device 1 claims `claimed`.
fn claims(places: &[[f64; 2]], claimed: [f64; 2]) -> Vec<Claim> {
    let path_loss = Settings::default().radio.path_loss();
    let claim = |(key, &place): (u64, &[f64; 2])| {
        let heard = (0..).zip(places).filter_map(|(other, &at)| {
            let distance_m = ORIGIN.moved_m(place).distance_m(ORIGIN.moved_m(at));
            let rssi = Some(Signal::at(&path_loss, distance_m).rssi as f32);
            (other != key && distance_m <= 20.0).then_some(Heard {
                device: DeviceKey(other),
                rssi,
                nonce: Some(100 + other),
            })
        });
        let position = ORIGIN.moved_m(if key == 1 { claimed } else { place });
        let (sender, nonce, neighbors) = (DeviceKey(key), Some(100 + key), Some(heard.collect()));
        Claim { time: NOW, sender, position, nonce, neighbors, ..Claim::default() }
    };
    (0..).zip(places).map(claim).collect()
}

fn list(claim: &mut Claim) -> &mut Vec<Heard> {
    claim.neighbors.as_mut().unwrap()
}

fn sensor(settings: &Settings, claims: &[Claim], index: usize) -> Sensor {
    let mut sensor = Sensor::new(settings, claims[index].sender, claims[index].position);
    for heard in claims[index].neighbors.iter().flatten() {
        let position = claims[heard.device.0 as usize].position;
        sensor.hear(
            Beacon { device: heard.device, position, nonce: heard.nonce.unwrap() },
            heard.rssi.unwrap(),
            NOW,
        );
    }
    sensor
}

/// Device 0 verifies device 1 over the air.
fn exchange(settings: &Settings, claims: &[Claim]) -> Decision {
    sensor(settings, claims, 0).challenge(DeviceKey(1), 7, NOW).map_or_else(
        |decision| decision,
        |challenge| {
            let proof = sensor(settings, claims, 1).prove(challenge.request(), NOW);
            challenge.check(&proof)
        },
    )
}

/// The strategy's finding on device 1.
fn finding(settings: &Settings, claims: &[Claim]) -> Finding {
    let (strategy, mut reports) = (Msr::new(settings), Reports::default());
    claims.iter().for_each(|claim| strategy.observe(&mut reports, &mut claim.clone(), None));
    strategy.decide(&mut reports, claims.iter().find(|claim| claim.sender == DeviceKey(1)).unwrap(), None)
}

#[test]
fn the_d_filter_stops_a_wrong_distance_and_the_token_a_wrong_direction() {
    for settings in [ideal(EXACT), ideal("")] {
        assert_eq!(exchange(&settings, &claims(&FIELD, FIELD[1])), Decision::MATCH);
        assert_eq!(exchange(&settings, &claims(&FIELD, [15.1, 0.0])), Decision::MISPLACED);
        assert_eq!(exchange(&settings, &claims(&FIELD, NORTH)), Decision::MISMATCH);
    }
}

#[test]
fn a_lying_neighbour_is_filtered_out_of_an_honest_pairs_token() {
    let mut claims = claims(&FIELD, FIELD[1]);
    claims[3].position = ORIGIN.moved_m([7.0, -3.0]);
    assert_eq!(exchange(&ideal(EXACT), &claims), Decision::MATCH);
}

#[test]
fn an_empty_region_follows_the_policy() {
    let claims = claims(&FIELD[..2], FIELD[1]);
    for (policy, verdict) in [("accept", Verdict::Certified), ("reject", Verdict::Unverified)] {
        for mode in [EXACT, ""] {
            let settings = ideal(&format!("{mode}\nmsr.empty_region = '{policy}'"));
            assert_eq!(exchange(&settings, &claims), Decision { verdict, reason: Reason::SharedRegionEmpty });
            let found = finding(&settings, &claims);
            assert_eq!((found.verdict, &found.reasons[..]), (verdict, &[Reason::SharedRegionEmpty][..]));
        }
    }
}

#[test]
fn one_lost_beacon_fails_only_the_exact_mode() {
    let mut claims = claims(&[FIELD[0], FIELD[1], FIELD[2], [7.0, -5.0]], FIELD[1]);
    list(&mut claims[1]).pop();
    assert_eq!(exchange(&ideal(EXACT), &claims), Decision::MISMATCH);
    assert_eq!(exchange(&ideal(""), &claims), Decision::MATCH);
}

#[test]
fn a_proof_serves_one_request_one_claimant_and_one_mode() {
    let claims = claims(&[FIELD[0], FIELD[1], FIELD[2], [7.0, -5.0], [6.0, 4.0]], FIELD[1]);
    for settings in [ideal(EXACT), ideal("")] {
        let challenge = |salt| sensor(&settings, &claims, 0).challenge(DeviceKey(1), salt, NOW).unwrap();
        let proof = |by| sensor(&settings, &claims, by).prove(challenge(1).request(), NOW);
        assert_eq!(challenge(1).check(&proof(1)), Decision::MATCH);
        assert_eq!(challenge(2).check(&proof(1)), Decision::MISMATCH);
        for wrong in [proof(2), Proof::Exact(0), Proof::Tolerant((0..1000).collect())] {
            assert_eq!(challenge(1).check(&wrong), Decision::MISMATCH);
        }
    }
}

#[test]
fn the_table_keeps_the_newest_beacon_forgets_the_stale_and_sheds_the_weakest() {
    let beacon = |key, nonce| Beacon { device: DeviceKey(key), position: ORIGIN, nonce };
    let mut table = NeighborTable::new(90.0);
    table.hear(beacon(0, 2), -50.0, NOW);
    table.hear(beacon(0, 1), -50.0, NOW.minus_s(1.0));
    table.hear(beacon(0, 3), f32::NAN, NOW);
    assert_eq!(table.get(DeviceKey(0), NOW).unwrap().beacon.nonce, 2);
    let later = NOW.plus_s(91.0);
    assert_eq!(table.get(DeviceKey(0), later), None);
    (1..=300).for_each(|key| table.hear(beacon(key, 0), -100.0 + key as f32 / 10.0, later));
    assert!(table.fresh(later).map(|entry| entry.beacon.device.0).eq(45..=300));
}

#[test]
fn the_strategy_decides_as_the_two_messages_do() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut reasons = std::collections::BTreeSet::new();
    for round in 0..300 {
        let mut places = FIELD[..2].to_vec();
        places.extend((0..round % 12).map(|_| [0, 1].map(|_| random.random_range(-25.0..25.0))));
        let mut claims = claims(&places, [FIELD[1], NORTH, [9.0, 9.0]][random.random_range(0..3)]);
        list(&mut claims[1]).retain(|_| random.random_bool(0.9));
        // Device 0 is left as the only verifier.
        claims[2..].iter_mut().for_each(|claim| list(claim).clear());
        for settings in [ideal(EXACT), ideal("")] {
            let reason = exchange(&settings, &claims).reason;
            assert_eq!(finding(&settings, &claims).reasons[..], [reason], "{claims:?}");
            reasons.insert(reason);
        }
    }
    assert_eq!(reasons.len(), 4);
}

#[test]
fn listing_the_right_names_without_their_nonces_proves_nothing() {
    let mut claims = claims(&[FIELD[0], FIELD[1], FIELD[2], [7.0, -5.0], [6.0, 4.0]], FIELD[1]);
    assert_eq!(finding(&ideal(""), &claims).verdict, Verdict::Certified);
    for guess in [None, Some(9)] {
        list(&mut claims[1]).iter_mut().for_each(|heard| heard.nonce = guess);
        let found = finding(&ideal(""), &claims);
        assert_eq!((found.verdict, found.reasons[0]), (Verdict::Refuted, Reason::TokenMismatch));
    }
}

#[test]
fn a_nonce_that_changed_between_two_reports_still_matches() {
    let mut claims = claims(&FIELD[..3], FIELD[1]);
    list(&mut claims[1])[1].nonce = Some(555);
    claims.push(Claim { time: NOW.plus_s(1.0), nonce: Some(555), ..claims[2].clone() });
    assert_eq!(finding(&ideal(EXACT), &claims).witnesses.unwrap().supporting, 2);
}

#[test]
fn one_verifier_cannot_refute_and_a_far_one_is_not_asked() {
    assert_eq!(finding(&ideal(""), &claims(&FIELD[..2], [5.0, 0.0])).verdict, Verdict::Unverified);
    assert_eq!(finding(&ideal(""), &claims(&FIELD[..3], [5.0, 0.0])).verdict, Verdict::Refuted);
    assert_eq!(finding(&ideal(""), &claims(&FIELD, [500.0, 0.0])).reasons[..], [Reason::NoVerifier]);
}

#[test]
fn a_crowd_costs_eight_verifiers_and_expiry_empties_the_state() {
    let places: Vec<_> = (0..200).map(|index| [f64::from(index % 15), f64::from(index / 15)]).collect();
    let claims = claims(&places, places[1]);
    for settings in [ideal(EXACT), ideal("")] {
        assert_eq!(finding(&settings, &claims).witnesses.unwrap().supporting, 8);
    }
    let (strategy, mut reports) = (Msr::new(&ideal("")), Reports::default());
    claims.into_iter().for_each(|mut claim| strategy.observe(&mut reports, &mut claim, None));
    assert_eq!(reports.hearings(DeviceKey(199)).len(), 8);
    strategy.expire(&mut reports, NOW.plus_s(241.0));
    assert!(reports.track(DeviceKey(0)).is_none() && reports.hearings(DeviceKey(0)).is_empty());
}
