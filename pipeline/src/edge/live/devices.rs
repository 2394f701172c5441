//! Where each device last was. A page asks only for what has changed since it last asked.

use std::hash::{BuildHasher, RandomState};

use foldhash::HashMap;
use geocert_schemas::{DeviceKey, Name, Position, Timestamp, Verdict};
use serde::Serialize;

use super::fix::{Fix, Point};

const MAX_DEVICES: usize = 110_000;
/// When it is full, those that have been silent longest make room, down to this many.
const KEPT_DEVICES: usize = 100_000;

pub(crate) struct Devices {
    all: Vec<Device>,
    places: HashMap<DeviceKey, u32>,
    /// Tells this list from another process's, and from itself before it dropped any.
    edition: u64,
    changes: u64,
    /// The latest time that any device has reported.
    pub(super) newest: Option<Timestamp>,
}

struct Device {
    name: Name,
    last: Option<Fix>,
    /// A later position, which has no verdict yet.
    waiting: Option<(Timestamp, Point)>,
    /// The count of changes at its own last one.
    changed: u64,
}

#[derive(Serialize)]
pub(super) struct Changes {
    /// What to ask with next time.
    cursor: String,
    /// Whether these are all the devices, in place of any that the page has.
    is_whole: bool,
    rows: Vec<Row>,
}

/// A name, its last verdict with its place, and the place that waits for one.
#[derive(Serialize)]
struct Row(Name, Option<(Verdict, Mark)>, Option<Mark>);

/// Milliseconds since 1970, latitude and longitude.
type Mark = (i64, f64, f64);

fn mark(time: Timestamp, point: Point) -> Mark {
    let Position { lat, lon } = point.into();
    (time.micros() / 1000, lat, lon)
}

impl Default for Devices {
    fn default() -> Self {
        let edition = RandomState::new().hash_one(());
        Self { all: Vec::new(), places: HashMap::default(), edition, changes: 0, newest: None }
    }
}

impl Devices {
    /// A fix that is older than the device's last leaves it where it is.
    pub(crate) fn add_fix(&mut self, name: &Name, fix: &Fix) {
        let device = self.touch(name, fix.time);
        if device.last.is_none_or(|last| last.time <= fix.time) {
            device.last = Some(*fix);
        }
        device.waiting.take_if(|(time, _)| *time <= fix.time);
    }

    pub(super) fn add_waiting(&mut self, name: &Name, time: Timestamp, point: Point) {
        let device = self.touch(name, time);
        if device.last.is_none_or(|last| last.time < time) && device.waiting.is_none_or(|it| it.0 <= time) {
            device.waiting = Some((time, point));
        }
    }

    fn touch(&mut self, name: &Name, time: Timestamp) -> &mut Device {
        let key = DeviceKey::of(name);
        if self.all.len() >= MAX_DEVICES && !self.places.contains_key(&key) {
            self.make_room();
        }
        let place = *self.places.entry(key).or_insert_with(|| {
            self.all.push(Device { name: name.clone(), last: None, waiting: None, changed: 0 });
            self.all.len() as u32 - 1
        });
        self.newest = self.newest.max(Some(time));
        self.changes += 1;
        let device = &mut self.all[place as usize];
        device.changed = self.changes;
        device
    }

    fn make_room(&mut self) {
        self.all.select_nth_unstable_by(KEPT_DEVICES, |a, b| b.changed.cmp(&a.changed));
        self.all.truncate(KEPT_DEVICES);
        self.begin_edition();
    }

    /// Returns their keys.
    pub(super) fn erase(&mut self, is_erased: &dyn Fn(&str) -> bool) -> Vec<DeviceKey> {
        let keys =
            self.all.extract_if(.., |it| is_erased(&it.name)).map(|it| DeviceKey::of(&it.name)).collect();
        self.begin_edition();
        keys
    }

    fn begin_edition(&mut self) {
        self.places.clear();
        self.places.extend(self.all.iter().map(|device| DeviceKey::of(&device.name)).zip(0..));
        self.edition = self.edition.wrapping_add(1);
    }

    fn get(&self, key: DeviceKey) -> Option<&Device> {
        self.places.get(&key).map(|&place| &self.all[place as usize])
    }

    pub(super) fn name(&self, key: DeviceKey) -> Option<&Name> {
        self.get(key).map(|device| &device.name)
    }

    pub(crate) fn last(&self, name: &str) -> Option<Fix> {
        self.get(DeviceKey::of(name))?.last
    }

    pub(super) fn last_fixes(&self) -> impl Iterator<Item = (&Name, &Fix)> {
        self.all.iter().filter_map(|device| Some((&device.name, device.last.as_ref()?)))
    }

    /// Any cursor but one of this list's own gets every device.
    pub(super) fn since(&self, cursor: &str) -> Changes {
        let edition = format!("{:x}.", self.edition);
        let seen: Option<u64> = cursor.strip_prefix(&edition).and_then(|changes| changes.parse().ok());
        let row = |device: &Device| {
            let last = device.last.map(|fix| (fix.verdict, mark(fix.time, fix.point)));
            Row(device.name.clone(), last, device.waiting.map(|(time, point)| mark(time, point)))
        };
        Changes {
            cursor: format!("{edition}{}", self.changes),
            is_whole: seen.is_none(),
            rows: self.all.iter().filter(|device| Some(device.changed) > seen).map(row).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use geocert_schemas::Outcome;

    use super::*;

    fn fix(second: i64) -> Fix {
        Fix::new(&Outcome { time: Timestamp::from_seconds(second), ..Outcome::default() }.into(), "")
    }

    #[test]
    fn a_position_waits_until_its_own_verdict_whichever_is_told_first() {
        for order in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
            let (mut devices, name) = (Devices::default(), "a".into());
            for (done, step) in (1..).zip(order) {
                match step {
                    0 => devices.add_fix(&name, &fix(1)),
                    1 => devices.add_waiting(&name, fix(2).time, fix(2).point),
                    _ => devices.add_fix(&name, &fix(2)),
                }
                let waits = order[..done].contains(&1) && !order[..done].contains(&2);
                assert_eq!(devices.since("").rows[0].2.is_some(), waits, "{order:?}");
            }
            assert_eq!(devices.last("a").unwrap().time, fix(2).time);
        }
    }

    #[test]
    fn a_page_gets_only_changes_until_the_longest_silent_are_dropped() {
        let (mut devices, fix) = (Devices::default(), fix(1));
        (0..MAX_DEVICES).for_each(|number| devices.add_fix(&number.to_string().into(), &fix));
        let cursor = devices.since("").cursor;
        devices.add_fix(&"0".into(), &fix);
        let Changes { cursor, is_whole, rows } = devices.since(&cursor);
        assert_eq!((is_whole, rows.len()), (false, 1));

        devices.add_fix(&"newcomer".into(), &fix);
        let Changes { is_whole, rows, .. } = devices.since(&cursor);
        assert_eq!((is_whole, rows.len()), (true, KEPT_DEVICES + 1));
        assert_eq!(["0", "1", "newcomer"].map(|name| devices.last(name).is_some()), [true, false, true]);
    }
}
