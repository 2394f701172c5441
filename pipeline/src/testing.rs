//! A small seeded town for the runners' tests.

use geocert_schemas::graph::Graph;
use geocert_schemas::settings::StrategyName;
use geocert_schemas::{Neighbor, Notification, Position, Reading, Settings, Sighting, Timestamp};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

/// Four geohashes of every length meet here, so the town always spans several regions.
const CENTRE: Position = Position { lat: 45.0, lon: 45.0 };
const DEVICES: usize = 10;
const ROUNDS: usize = 8;
pub(crate) const LIARS: [&str; 3] = ["d7", "d8", "d9"];
pub(crate) const INTERVAL_S: f64 = 10.0;
pub(crate) const START: Timestamp = Timestamp::from_seconds(1_772_359_200);

pub(crate) fn settings(strategy: StrategyName) -> Settings {
    let mut settings = Settings::default();
    settings.devices.report_interval_s = INTERVAL_S;
    settings.devices.trusted = vec!["d0".to_owned(), "d1".to_owned()];
    settings.area.region_precision = Some(6);
    settings.verify.strategy = strategy;
    settings.trust.validity_s = 30.0;
    settings
}

const RING_NODES: u32 = 9;

pub(crate) fn ring() -> Graph {
    Graph::from_links((0..RING_NODES).map(|node| (node.to_string(), ((node + 1) % RING_NODES).to_string())))
        .unwrap()
}

/// What every third node of the ring sees of a flood from a random node.
pub(crate) fn flood(incident: &str, rng: &mut ChaCha8Rng) -> Vec<Sighting> {
    let source = rng.random_range(0..RING_NODES);
    let sighting = |monitor: u32| {
        let hops = monitor.abs_diff(source).min(RING_NODES - monitor.abs_diff(source));
        Sighting {
            incident: incident.to_owned(),
            monitor: monitor.to_string(),
            time: START.plus_s(0.04 * f64::from(hops)),
        }
    };
    (0..RING_NODES).step_by(3).map(sighting).collect()
}

/// Notifications in time order. Some lie, some tie in time, and some are sent twice.
pub(crate) fn town(rng: &mut ChaCha8Rng) -> Vec<Notification> {
    let mut offset = |reach_m: f64| [(); 2].map(|()| rng.random_range(-reach_m..reach_m));
    let homes: Vec<Position> = (0..DEVICES).map(|_| CENTRE.moved_m(offset(90.0))).collect();
    let mut notifications = Vec::new();
    for number in 0..DEVICES * ROUNDS {
        let (round, device) = (number / DEVICES, number % DEVICES);
        let name = format!("d{device}");
        let reach_m = if LIARS.contains(&name.as_str()) && rng.random_bool(0.4) { 1500.0 } else { 8.0 };
        let claimed = homes[device].moved_m([(); 2].map(|()| rng.random_range(-reach_m..reach_m)));
        let heard =
            (0..DEVICES).filter(|&other| other != device && homes[other].distance_m(homes[device]) < 100.0);
        let neighbor =
            |other| Neighbor { device: format!("d{other}").into(), rssi: Some(-85.0), ..Neighbor::default() };
        notifications.push(Notification {
            id: Some(format!("n{number}").into()),
            device: name.into(),
            time: START.plus_s(round as f64 * INTERVAL_S + (device / 2 * 2) as f64),
            lat: Some(claimed.lat),
            lon: Some(claimed.lon),
            readings: [("noise_db", Reading::Number(rng.random_range(50..68).into()))].into_iter().collect(),
            neighbors: Some(heard.map(neighbor).collect()),
            ..Notification::default()
        });
        if rng.random_bool(0.05) {
            notifications.extend_from_within(notifications.len() - 1..);
        }
    }
    notifications
}

/// Has these devices stay at their first place, and list nobody.
pub(crate) fn make_stations(notifications: &mut [Notification], devices: &[&str]) {
    for &device in devices {
        let mut place = None;
        for sent in notifications.iter_mut().filter(|sent| sent.device == device) {
            ((sent.lat, sent.lon), sent.neighbors) = (*place.get_or_insert((sent.lat, sent.lon)), None);
        }
    }
}
