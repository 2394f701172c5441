//! The untidy radio is as untidy as it says.

use std::collections::BTreeMap;

use super::*;

fn untidy() -> Plan {
    Plan { radio: Radio::Untidy, devices: 100, duration_s: 1800.0, ..Plan::default() }
}

fn share(of: impl IntoIterator<Item = bool>) -> f64 {
    let all: Vec<_> = of.into_iter().collect();
    all.iter().filter(|&&is| is).count() as f64 / all.len() as f64
}

/// How many of 20 beacons a listener hears from so far, at a place of its own.
fn heard_of_20(city: &mut City, listener: usize, sender: usize, away_m: f64) -> usize {
    let here = [1e3 * listener as f64, 1e3 * sender as f64];
    let there = [here[0] + away_m, here[1]];
    (0..20).filter_map(|_| city.links.hear((listener, here), (sender, there), &mut city.rng)).count()
}

#[test]
fn some_near_pairs_never_hear_each_other_and_a_few_far_ones_mostly_do() {
    let mut city = City::new(Plan { loss: 0.0, ..untidy() }).unwrap();
    let mut pairs = |away_m| -> Vec<_> {
        (0..2000).map(|pair| heard_of_20(&mut city, pair % 100, pair / 100, away_m)).collect()
    };
    let (near, edge, far) = (pairs(30.0), pairs(100.0), pairs(250.0));
    assert!((0.01..0.15).contains(&share(near.iter().map(|&heard| heard == 0))));
    assert!(share(near.iter().map(|&heard| heard == 20)) > 0.6);
    assert!((0.15..0.5).contains(&share(edge.iter().map(|&heard| heard >= 10))));
    assert!((0.001..0.03).contains(&share(far.iter().map(|&heard| heard >= 10))));
}

#[test]
fn a_link_is_shadowed_by_its_places_and_not_by_its_direction() {
    let mut settings = Settings::default();
    settings.radio.power_spread_db = 0.0;
    let mut city = City::new(Plan { settings, ..untidy() }).unwrap();
    let mut mean_dbm = |listener, sender| {
        let heard: Vec<_> =
            (0..400).filter_map(|_| city.links.hear(listener, sender, &mut city.rng)?.rssi).collect();
        heard.iter().sum::<f32>() / heard.len() as f32
    };
    let by_place = (0..10).map(|place| {
        let [a, b] = [0.0, 5.0].map(|north_m| [100.0 * f64::from(place), 8.0 + north_m]);
        let dbm = mean_dbm((0, a), (1, b));
        assert!((dbm - mean_dbm((2, b), (3, a))).abs() < 1.0);
        dbm as i32
    });
    let by_place: Vec<_> = by_place.collect();
    assert!(by_place.iter().max().unwrap() - by_place.iter().min().unwrap() > 10, "{by_place:?}");
}

#[test]
fn some_phones_miss_most_beacons_from_beside_them() {
    let mut city = City::new(Plan { devices: 1000, loss: 0.0, ..untidy() }).unwrap();
    let dozing = share((0..1000).map(|listener| heard_of_20(&mut city, listener, 0, 1.0) < 10));
    assert!((0.1..0.2).contains(&dozing), "{dozing}");
}

#[test]
fn gps_wanders_and_states_its_accuracy() {
    let (mut last, mut same_side, mut within, mut poor) =
        (HashMap::new(), Vec::new(), Vec::new(), Vec::new());
    for Report { notification, truth, .. } in reports(untidy()) {
        let (fix, truth, accuracy_m) =
            (notification.position().unwrap(), truth.unwrap(), notification.accuracy_m.unwrap());
        let is_north = fix.lat > truth.lat;
        same_side.extend(last.insert(notification.device, is_north).map(|was_north| was_north == is_north));
        within.push(fix.distance_m(truth) <= accuracy_m.into());
        poor.push(accuracy_m > 15.0);
    }
    assert!((0.65..0.77).contains(&share(same_side)));
    assert!((0.6..0.74).contains(&share(within)));
    assert!((0.02..0.04).contains(&share(poor)));
}

#[test]
fn devices_keep_their_own_time_and_a_fifth_drive_within_the_written_speed() {
    let city = City::new(untidy()).unwrap();
    assert_eq!(
        (city.settings().devices.max_speed_mps, &city.settings().radio),
        (14.0, &Settings::default().radio)
    );
    let reports: Vec<_> = city.collect();
    assert!(!reports.is_sorted_by_key(|report| report.notification.time));
    let mut tracks = BTreeMap::<_, Vec<_>>::new();
    for Report { notification, truth, .. } in reports {
        tracks
            .entry(notification.device)
            .or_default()
            .push((since_start_s(notification.time), truth.unwrap()));
    }
    let (mut vehicles, mut intervals_s) = (0, Vec::new());
    for track in tracks.values() {
        let steps = || track.windows(2).map(|step| (step[1].0 - step[0].0, step[1].1.distance_m(step[0].1)));
        let (shortest_s, longest_s) =
            steps().fold((f64::MAX, 0.0), |(low, high), (s, _)| (s.min(low), s.max(high)));
        assert!((1.05..1.23).contains(&(longest_s / shortest_s)));
        intervals_s.push(longest_s as u32);
        let top_mps = steps().map(|(s, m)| m / s).fold(0.0, f64::max);
        assert!(top_mps < 14.0);
        vehicles += usize::from(top_mps > 2.0);
    }
    assert_eq!(vehicles, 20);
    assert!(intervals_s.iter().min() < Some(&45) && intervals_s.iter().max() > Some(&90));
}

#[test]
fn a_listener_gives_the_nonce_of_the_senders_last_report() {
    let (mut last, mut checked) = (HashMap::new(), 0);
    for Report { notification, .. } in reports(Plan { nonces: true, duration_s: 300.0, ..untidy() }) {
        for heard in notification.neighbors.iter().flatten().filter(|heard| last.contains_key(&heard.device))
        {
            assert_eq!(heard.nonce, last[&heard.device]);
            checked += 1;
        }
        last.insert(notification.device, notification.nonce);
    }
    assert!(checked > 300);
}
