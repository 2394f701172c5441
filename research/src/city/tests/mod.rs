mod tactics;
mod untidy;

use std::collections::HashMap;

use geocert_schemas::Notification;

use super::*;
use crate::score::Label;

fn plan(attack: Attack) -> Plan {
    Plan { attack, devices: 40, duration_s: 1500.0, devices_per_km2: 40.0, ..Plan::default() }
}

fn reports(plan: Plan) -> Vec<Report> {
    City::new(plan).unwrap().collect()
}

#[test]
fn a_seed_gives_one_city() {
    assert_eq!(reports(plan(Attack::Mixed)), reports(plan(Attack::Mixed)));
    assert_ne!(reports(plan(Attack::Mixed)), reports(Plan { seed: 2, ..plan(Attack::Mixed) }));
}

#[test]
fn a_released_seed_keeps_its_city() {
    let reports = reports(Plan { attacker_share: 0.9, nonces: true, polls: true, ..plan(Attack::Mixed) });
    let lines = reports.iter().map(|report| serde_json::to_string(&report.notification).unwrap() + "\n");
    assert_eq!(geocert_schemas::DeviceKey::of(&lines.collect::<String>()).0, 10_992_595_794_323_115_713);
}

#[test]
fn labels_follow_the_distance_from_the_truth_under_every_attack_and_radio() {
    for (&tactic, &radio) in Tactic::ALL.iter().flat_map(|tactic| std::iter::repeat(tactic).zip(Radio::ALL)) {
        let reports = reports(Plan { tactic: Some(tactic), radio, gps_error_m: 0.0, ..plan(Attack::None) });
        for Report { notification, label, truth, .. } in &reports {
            let error_m =
                truth.map_or(f64::INFINITY, |truth| truth.distance_m(notification.position().unwrap()));
            let allowed_m = match label {
                Label::True => 0.0..=0.2,
                Label::Near => 0.0..=300.2,
                Label::False => 299.8..=f64::INFINITY,
                Label::Skip => continue,
            };
            assert!(allowed_m.contains(&error_m), "{tactic:?}, {radio:?}: {label:?} at {error_m} m");
        }
        let lies = reports.iter().any(|report| report.label == Label::False);
        assert!(
            tactic == Tactic::Mixed
                || lies != matches!(tactic, Tactic::None | Tactic::Slander | Tactic::Shun),
            "{tactic:?}, {radio:?}"
        );
    }
}

#[test]
fn honest_devices_keep_to_the_speed_and_list_exactly_who_is_in_range() {
    let mut last = HashMap::<_, Report>::new();
    let mut settings = Settings::default();
    settings.devices.report_interval_s = 1.0;
    let plan = Plan {
        settings,
        loss: 0.0,
        nonces: true,
        duration_s: 60.0,
        devices_per_km2: 200.0,
        ..plan(Attack::None)
    };
    for report in reports(plan) {
        let (Notification { device, neighbors, .. }, here) = (&report.notification, report.truth.unwrap());
        for (name, other) in &last {
            let away_m = here.distance_m(other.truth.unwrap());
            match neighbors.iter().flatten().find(|heard| heard.device == name) {
                Some(heard) => assert!(away_m < 102.0 && heard.nonce == other.notification.nonce),
                None => assert!(if name == device { away_m <= 1.5 } else { away_m > 98.0 }),
            }
        }
        last.insert(device.clone(), report);
    }
}

#[test]
fn what_is_published_is_delivered_lost_or_still_queued() {
    let mut settings = Settings::default();
    (settings.area.origin, settings.area.cell_m) = (Some(DEFAULT_ORIGIN), Some(200.0));
    let mut city = City::new(Plan { settings, gateway_range_m: Some(100.0), ..plan(Attack::None) }).unwrap();
    let reports: Vec<_> = city.by_ref().collect();
    let (lost, queued) = city.lost_and_queued();
    assert!(lost > 0 && queued > 0 && !reports.is_sorted_by_key(|report| report.notification.time));
    assert_eq!(reports.len() as u64 + lost + queued, 40 * 25);
}

fn since_start_s(time: Timestamp) -> f64 {
    time.seconds_since(Plan::default().start)
}
