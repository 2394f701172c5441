//! The recent past as the console shows it, in bounded memory, and the feed of the event streams.

pub(crate) mod cells;
pub(crate) mod feed;
pub(crate) mod fix;
pub(crate) mod follow;
pub(crate) mod rejections;
pub(crate) mod scene;
pub(crate) mod sources;
pub(crate) mod spoofed;
pub(crate) mod suspects;

mod devices;
mod flow;
mod gateways;
mod shared;

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use foldhash::HashMap;
use geocert_operators::Claim;
use geocert_schemas::{
    Carried, DeviceKey, Name, Notification, Outcome, Position, Rejection, Settings, SourceReport, Timestamp,
    names,
};
use serde_json::json;

use self::feed::Feed;
use self::fix::{Fix, Point};
use self::flow::Flow;
use self::rejections::Cause;
use self::scene::{Scene, View, described_gateways};
use self::shared::locked;

/// Counts fade by a factor of e in this many report intervals.
const FADE_INTERVALS: f64 = 5.0;
/// The last outcomes, which the tables may not have yet.
const MAX_RECENT: usize = 65_536;

/// What has come out of the pipeline lately. Any thread may add to it.
pub struct Live {
    pub(crate) scene: Scene,
    recent: Mutex<VecDeque<(DeviceKey, Fix)>>,
    /// The devices that were forgotten, each with when.
    erased: Mutex<HashMap<DeviceKey, Timestamp>>,
    flow: Mutex<Flow>,
    /// By kind and name. The settings name them all.
    channels: Mutex<BTreeMap<(&'static str, String), Standing>>,
    pub(crate) feed: Arc<Feed>,
}

/// How a feed or a connection fares.
struct Standing {
    fault: Option<String>,
    /// When it began to work, or to fail.
    since: Timestamp,
}

/// A notification that has been stored, and has no outcome yet.
pub(crate) struct Arrival {
    device: Name,
    time: Timestamp,
    point: Point,
    gateways: Vec<(Name, Position)>,
}

impl Arrival {
    pub(crate) fn new(sent: &Notification, claim: &Claim) -> Self {
        let gateways = described_gateways(sent, claim);
        Self { device: claim.device.clone(), time: claim.time, point: claim.position.into(), gateways }
    }
}

impl Live {
    /// An empty view, on the grid of these settings.
    pub fn new(settings: &Settings) -> Self {
        Self {
            scene: Scene::new(settings, FADE_INTERVALS * settings.devices.report_interval_s),
            recent: Mutex::default(),
            erased: Mutex::default(),
            flow: Mutex::new(Flow::new()),
            channels: Mutex::default(),
            feed: Arc::default(),
        }
    }

    /// Adds an outcome that came out at `now`, and passes it to the subscribers.
    pub fn add_outcome(&self, outcome: Outcome, now: Timestamp) {
        self.add_carried_outcome(outcome.into(), now);
    }

    pub(crate) fn add_carried_outcome(&self, carried: Carried<Outcome>, now: Timestamp) {
        let (outcome, erased) = (carried.known(), locked(&self.erased));
        // It was on its way when its device was forgotten.
        if !erased.is_empty()
            && erased.get(&names::key(&outcome.device)).is_some_and(|&time| outcome.time <= time)
        {
            return;
        }
        // The page may never be opened, so room is made here.
        if locked(&self.flow).count(now.seconds_since(outcome.time)) {
            self.scene.forget(now);
        }
        let fix = self.scene.add_outcome(&carried, now);
        let mut recent = locked(&self.recent);
        if recent.len() == MAX_RECENT {
            recent.pop_front();
        }
        recent.push_back((DeviceKey::of(&outcome.device), fix));
        drop(recent);
        self.feed.publish(carried);
    }

    /// Takes off the view every device that is new among those forgotten.
    pub(crate) fn erase(&self, all: HashMap<DeviceKey, Timestamp>) {
        let mut erased = locked(&self.erased);
        let is_new = |key: DeviceKey| all.get(&key) > erased.get(&key);
        let keys = self.scene.erase(&|device| is_new(names::key(device)));
        locked(&self.recent).retain(|(key, _)| !is_new(*key) && !keys.contains(key));
        *erased = all;
    }

    pub(crate) fn add_arrivals(&self, arrivals: &[Arrival]) {
        self.scene.learn_gateways(arrivals.iter().flat_map(|arrival| &arrival.gateways));
        let mut devices = self.scene.devices();
        arrivals.iter().for_each(|it| devices.add_waiting(&it.device, it.time, it.point));
    }

    /// For rejections that their sender was told of, which reach no topic.
    pub(crate) fn add_rejections(&self, rejections: &[Rejection]) {
        rejections.iter().for_each(|rejection| self.scene.rejections().add(Cause::new(rejection)));
    }

    /// Says how a feed or a connection fares: `fault` is why it fails, if it does. `kind` is a word such as `feed`.
    pub(crate) fn report_channel(&self, kind: &'static str, name: &str, fault: Option<&str>) {
        let (mut channels, key) = (locked(&self.channels), (kind, name.to_owned()));
        let unchanged = channels.get(&key).filter(|known| known.fault.is_some() == fault.is_some());
        let since = unchanged.map_or_else(Timestamp::now, |known| known.since);
        channels.insert(key, Standing { fault: fault.map(str::to_owned), since });
    }

    /// Adds the answer on an incident, in place of any earlier one.
    pub fn add_source(&self, report: SourceReport) {
        self.scene.add_source(report.into());
    }

    /// What it remembers of one device.
    pub(crate) fn track(&self, device: &str) -> Vec<Fix> {
        let key = DeviceKey::of(device);
        let mut fixes: Vec<Fix> =
            locked(&self.recent).iter().filter(|it| it.0 == key).map(|it| it.1).collect();
        fixes.extend(self.scene.devices().last(device));
        fixes
    }

    /// What it remembers of a period, oldest first. A device's last fix may be there twice.
    pub(crate) fn fixes(&self, period: &Range<Timestamp>) -> Vec<(Name, Fix)> {
        let recent: Vec<_> =
            locked(&self.recent).iter().filter(|it| period.contains(&it.1.time)).copied().collect();
        let devices = self.scene.devices();
        let mut fixes: Vec<_> = (recent.iter().filter_map(|(key, fix)| Some((devices.name(*key)?, fix))))
            .chain(devices.last_fixes().filter(|(_, fix)| period.contains(&fix.time)))
            .map(|(name, fix)| (name.clone(), *fix))
            .collect();
        drop(devices);
        fixes.sort_by_key(|(_, fix)| fix.time);
        fixes
    }

    /// As [`Scene::view`], with the throughput and the channels.
    pub(crate) fn view(&self, cursor: Option<&str>, is_brief: bool) -> View {
        let mut view = self.scene.view(cursor, is_brief);
        view.fields["seconds"] = locked(&self.flow).json();
        view.fields["channels"] = (locked(&self.channels).iter())
            .map(|((kind, name), it)| json!({"kind": kind, "name": name, "fault": it.fault, "since": it.since}))
            .collect();
        view
    }
}

#[cfg(test)]
mod tests {
    use geocert_schemas::{Reading, Verdict};

    use super::cells::MAX_CELLS;
    use super::*;

    fn outcome(device: &str, lat: f64, verdict: Verdict, noise_db: f64) -> Outcome {
        let readings = [("noise_db", Reading::Number(noise_db))].into_iter().collect();
        Outcome {
            device: device.into(),
            lat,
            lon: 8.0,
            readings,
            verdict,
            certified: verdict == Verdict::Certified,
            reliable: true,
            ..Outcome::default()
        }
    }

    #[test]
    fn a_cell_averages_certified_decibels_as_energy_and_a_liar_is_listed() {
        let live = Live::new(&Settings::default());
        for (device, verdict, noise_db) in [
            ("a", Verdict::Certified, 50.0),
            ("b", Verdict::Certified, 70.0),
            ("liar", Verdict::Refuted, 120.0),
        ] {
            live.add_outcome(outcome(device, 42.0, verdict, noise_db), Timestamp::default());
        }
        let view = live.view(None, false).fields;
        assert_eq!((&view["cells"][0]["value"], &view["cells"][0]["refuted"]), (&json!(67.0), &json!(1.0)));
        assert_eq!(
            view["suspects"].as_array().unwrap().iter().map(|suspect| &suspect["device"]).collect::<Vec<_>>(),
            ["liar"]
        );
    }

    #[test]
    fn invented_places_fill_it_only_to_its_limits_and_then_fade() {
        let live = Live::new(&Settings::default());
        for number in 0..70_000 {
            let invented = outcome("roamer", f64::from(number) / 1000.0, Verdict::Unverified, 0.0);
            live.add_outcome(invented, Timestamp::default());
        }
        let cells = || live.view(None, false).fields["cells"].as_array().unwrap().len();
        assert_eq!((cells(), locked(&live.recent).len()), (MAX_CELLS, MAX_RECENT));
        live.scene.forget(Timestamp::from_seconds(3600));
        assert_eq!(cells(), 0);
    }
}
