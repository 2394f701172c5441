//! The places at which a GPS spoofer has put several devices. Those are counted, and never named.

use foldhash::HashSet;
use geocert_schemas::report::rounded;
use geocert_schemas::{DeviceKey, Position, Settings, Timestamp};
use serde_json::{Value, json};

const MAX_AREAS: usize = 50;
const MAX_COUNTED_DEVICES: usize = 5_000;
const MIN_DEVICES: usize = 3;
/// A fix this long after the last belongs to another event.
pub(crate) const MAX_PAUSE_S: f64 = 600.0;
/// `fusion` takes for one place what is no wider than this.
const WIDTH_TOLERANCES: f64 = 3.0;

pub(crate) struct Spoofed {
    width_m: f64,
    areas: Vec<Area>,
}

struct Area {
    first: Position,
    /// The least and the greatest metres east and north of `first`.
    corners_m: [[f64; 2]; 2],
    started: Timestamp,
    ended: Timestamp,
    devices: HashSet<DeviceKey>,
}

impl Spoofed {
    pub(super) fn new(settings: &Settings) -> Self {
        Self { width_m: WIDTH_TOLERANCES * settings.verify.tolerance_m, areas: Vec::new() }
    }

    pub(crate) fn add(&mut self, device: &str, at: Position, [started, ended]: [Timestamp; 2]) {
        let holds = |area: &Area| {
            started.seconds_since(area.ended).max(area.started.seconds_since(ended)) <= MAX_PAUSE_S
                && area.first.distance_m(at) <= self.width_m
        };
        let place = self.areas.iter().position(holds).unwrap_or_else(|| {
            if self.areas.len() == MAX_AREAS {
                self.areas.sort_by_key(|area| (area.devices.len() >= MIN_DEVICES, area.ended));
                self.areas.remove(0);
            }
            self.areas.push(Area {
                first: at,
                corners_m: [[0.0; 2]; 2],
                started,
                ended,
                devices: HashSet::default(),
            });
            self.areas.len() - 1
        });
        let area = &mut self.areas[place];
        let ([east, north], [least, most]) = (area.first.offset_m(at), area.corners_m);
        area.corners_m = [[least[0].min(east), least[1].min(north)], [most[0].max(east), most[1].max(north)]];
        (area.started, area.ended) = (area.started.min(started), area.ended.max(ended));
        if area.devices.len() < MAX_COUNTED_DEVICES {
            area.devices.insert(DeviceKey::of(device));
        }
    }

    pub(super) fn forget(&mut self, before: Timestamp) {
        self.areas.retain(|area| area.ended >= before);
    }

    pub(super) fn json(&self) -> Value {
        let json = |area: &Area| {
            let [[west, south], [east, north]] = area.corners_m;
            let centre = area.first.moved_m([west.midpoint(east), south.midpoint(north)]);
            json!({
                "lat": rounded(centre.lat, 6),
                "lon": rounded(centre.lon, 6),
                "radius_m": rounded((east - west).hypot(north - south) / 2.0, 0),
                "devices": area.devices.len(),
                "started": area.started,
                "ended": area.ended,
            })
        };
        self.areas.iter().rev().filter(|area| area.devices.len() >= MIN_DEVICES).map(json).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_takes_three_devices_at_one_place_and_time() {
        let mut spoofed = Spoofed::new(&Settings::default());
        let mut add = |device, lat, second| {
            spoofed.add(device, Position { lat, lon: 8.0 }, [Timestamp::from_seconds(second); 2]);
            spoofed.json()
        };
        for (device, lat, second) in
            [("a", 42.0, 0), ("b", 42.0, 0), ("b", 42.0, 9), ("c", 42.01, 0), ("d", 42.0, 999)]
        {
            assert_eq!(add(device, lat, second), json!([]));
        }
        let area = &add("e", 42.002, 60)[0];
        assert_eq!(
            [&area["devices"], &area["lat"], &area["radius_m"]],
            [&json!(3), &json!(42.001), &json!(111)]
        );
    }
}
