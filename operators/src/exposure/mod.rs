//! Location exposure (LEA): how exactly the network can place a device.
//!
//! The device's fixes and ranges locate the nodes around it; the network's localiser is emulated
//! on each layout that fits; and the exposure is the distance from its answer to the device.

mod circles;
mod discovery;
mod geometry;
mod input;
mod localiser;
mod scenarios;
mod silence;
mod track;

#[cfg(test)]
mod tests;

use geocert_schemas::{ExposureReport, Notification, Position, Readings, Reason, Settings, Timestamp};
use serde::{Deserialize, Serialize};

use self::circles::{Circle, RangeNoise};
use self::discovery::{Colour, NodeMap};
use self::input::Listener;
pub use self::input::{Input, Ranges};
use self::localiser::Localiser;
use self::scenarios::Column;
use self::silence::Silence;
use self::track::{SpeedCircle, Track};
use crate::containers::earlier_ids::{EarlierIds, Timing};
use crate::containers::print::{Content, Likeness, Print};
use crate::containers::recent_ids::RecentIds;
use crate::{Emitted, Operator, versioned};

const REMEMBERED_IDS: usize = 256;

/// What is remembered of one device.
#[derive(Clone, Debug, Default)]
pub struct Journey {
    /// `None` until its first fix, and again once it has expired.
    last_time: Option<Timestamp>,
    /// Each with its time.
    recent_ids: RecentIds<Timestamp>,
    earlier_ids: EarlierIds,
    map: NodeMap,
    track: Track,
}

#[derive(Deserialize, Serialize)]
#[serde(remote = "Journey", rename = "Journey")]
struct JourneyLayout {
    last_time: Option<Timestamp>,
    recent_ids: RecentIds<Timestamp>,
    earlier_ids: EarlierIds,
    map: NodeMap,
    track: Track,
}

versioned!(Journey as JourneyLayout = 2, JourneyV1 = 1);

#[derive(Deserialize)]
struct JourneyV1 {
    last_time: Option<Timestamp>,
    recent_ids: Vec<(u64, Timestamp)>,
    map: NodeMap,
    track: Track,
}

impl From<JourneyV1> for Journey {
    fn from(JourneyV1 { last_time, recent_ids, map, track }: JourneyV1) -> Self {
        let recent_ids = RecentIds::of_stored_ids(recent_ids);
        Self { last_time, recent_ids, earlier_ids: EarlierIds::default(), map, track }
    }
}

impl Journey {
    /// Notes the fix, and gives it an id of its own if another has used its id. Returns false for a repeat.
    fn admit(&mut self, input: &mut Input, timing: Timing, out: &mut Emitted<ExposureReport>) -> bool {
        let (time, readings) = (input.time, &Readings::default());
        let print =
            Print::of(&input.id, Content { time, claimed: Some(input.position), readings, attributes: None });
        let is_latest = self.last_time.is_some_and(|last| time > last);
        let likeness =
            self.earlier_ids.admit(&mut self.recent_ids, (print, time), REMEMBERED_IDS, timing, is_latest);
        if likeness == Likeness::Repeat {
            out.repeats += 1;
            return false;
        }
        if likeness == Likeness::UsedId {
            input.id = print.set_apart(&input.id);
        }
        self.last_time = self.last_time.max(Some(time));
        true
    }
}

/// The exposure stage. Its key is the device.
#[derive(Debug)]
pub struct Exposure {
    listener: Listener,
    silence: Silence,
    localiser: Box<dyn Localiser>,
    noise: RangeNoise,
    max_scenarios: usize,
    max_speed_mps: f64,
    node_memory_s: f64,
    report_interval_s: f64,
    repeat_window_s: f64,
}

impl Exposure {
    /// The stage for these settings.
    pub fn new(settings: &Settings) -> Self {
        Self {
            listener: Listener::new(settings),
            silence: Silence::new(settings),
            localiser: localiser::chosen(settings),
            noise: RangeNoise::new(settings),
            max_scenarios: settings.exposure.max_scenarios.max(1),
            max_speed_mps: settings.devices.max_speed_mps,
            node_memory_s: settings.exposure.node_memory_s,
            report_interval_s: settings.devices.report_interval_s,
            repeat_window_s: settings.stream.repeat_window_s,
        }
    }

    /// Takes the ranges from a notification, before enrichment consumes it; [`Ranges::at`] then
    /// makes the input. `None` if it has no position of its own to measure the exposure from.
    pub fn listen(&self, notification: &Notification) -> Option<Ranges> {
        notification.position().map(|_| self.listener.ranges(notification))
    }

    fn answer(&self, map: &mut NodeMap, track: &mut Track, input: &Input) -> ExposureReport {
        let (mut report, columns) = self.discover(map, input);
        let Some(nearest) = columns.first() else {
            // With no bearing known, what is left is that the network can place the device at its
            // nearest node, whichever way that lies.
            report.exposure_m = input.ranges.nodes.first().map(|node| centimetres(node.range_m));
            return report;
        };
        let silent = self.silence.around(input, map);
        let mut emulation = scenarios::emulate(&*self.localiser, &columns, &silent, self.max_scenarios);
        let slack_m = self.noise.deviation_m(nearest.likelier.radius_m);
        let circle = SpeedCircle { max_speed_mps: self.max_speed_mps, slack_m };
        track.follow(input.time, input.position, &mut emulation.candidates, circle);
        let estimate = geometry::mean(&emulation.candidates);
        ExposureReport {
            exposure_m: Some(centimetres(geometry::distance(estimate, [0.0; 2]))),
            estimate: Some(shown(input.position.moved_m(estimate))),
            coverage: columns.len(),
            scenarios: emulation.rows,
            capped: emulation.is_capped,
            candidates: emulation.candidates.len(),
            ..report
        }
    }

    /// Learns from the fix. Returns the report on its nodes, and the located ones as seen from it.
    fn discover(&self, map: &mut NodeMap, input: &Input) -> (ExposureReport, Vec<Column>) {
        let mut report = ExposureReport {
            id: input.id.to_string(),
            device: input.device.to_string(),
            time: input.time,
            lat: input.position.lat,
            lon: input.position.lon,
            ..ExposureReport::default()
        };
        let mut columns = Vec::new();
        for node in &input.ranges.nodes {
            let colour = map.learn(input.time, input.position, node, self.noise);
            *match colour {
                Colour::White => &mut report.white,
                Colour::Grey(_) => &mut report.grey,
                Colour::Black(_) => &mut report.black,
            } += 1;
            report.nodes.insert(node.name.to_string(), colour.places().iter().copied().map(shown).collect());
            let mut offsets = colour.places().iter().map(|&place| input.position.offset_m(place));
            if let Some(centre) = offsets.next() {
                columns.push(Column {
                    likelier: Circle { centre, radius_m: node.range_m },
                    mirror: offsets.next(),
                });
            }
        }
        (report, columns)
    }
}

impl Operator for Exposure {
    type Input = Input;
    type State = Journey;
    type Output = ExposureReport;

    fn hold_s(&self) -> f64 {
        0.0
    }

    fn observe(
        &self,
        journey: &mut Journey,
        mut input: Input,
        out: &mut Emitted<ExposureReport>,
    ) -> Option<Input> {
        let timing = Timing::of(input.time, journey.last_time, self.report_interval_s);
        journey.admit(&mut input, timing, out).then_some(input)
    }

    fn decide(&self, journey: &mut Journey, input: Input, out: &mut Emitted<ExposureReport>) {
        out.records.push(self.answer(&mut journey.map, &mut journey.track, &input));
    }

    /// Out of its turn, a fix is answered from a copy of the map, and with no track.
    fn pass(&self, journey: &mut Journey, mut input: Input, why: Reason, out: &mut Emitted<ExposureReport>) {
        if journey.admit(&mut input, Timing::Late, out) {
            let report = self.answer(&mut journey.map.clone(), &mut Track::default(), &input);
            out.records.push(ExposureReport { reason: Some(why), ..report });
        }
    }

    fn expiry_period_s(&self) -> f64 {
        (self.node_memory_s.min(self.repeat_window_s) / 4.0).max(60.0)
    }

    fn expire(&self, journey: &mut Journey, now: Timestamp) {
        let has_backlog = journey.earlier_ids.expire(now, self.repeat_window_s);
        if journey.last_time < Some(now.minus_s(self.node_memory_s.max(self.repeat_window_s))) {
            journey.track = Track::default();
            if !has_backlog {
                *journey = Journey::default();
            }
        }
        journey.recent_ids.retain(|&time| has_backlog || time >= now.minus_s(self.repeat_window_s));
        journey.map.forget_before(now.minus_s(self.node_memory_s));
    }

    fn devices(&self, journey: &Journey) -> usize {
        usize::from(journey.last_time.is_some())
    }

    fn knows(&self, journey: &Journey, _: &Input) -> bool {
        journey.last_time.is_some()
    }
}

fn centimetres(metres: f64) -> f64 {
    (metres * 100.0).round() / 100.0
}

/// A position to about a centimetre.
fn shown(Position { lat, lon }: Position) -> Position {
    Position { lat: (lat * 1e7).round() / 1e7, lon: (lon * 1e7).round() / 1e7 }
}
