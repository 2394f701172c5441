//! From a notification to the stage's input: a fix, and its range to each node around it.

use geocert_schemas::limits::{MAX_NAME_BYTES, MAX_NEIGHBORS};
use geocert_schemas::settings::{NodeList, RadioSettings};
use geocert_schemas::{DeviceKey, Name, Notification, Position, Settings, Timestamp, names};
use serde::{Deserialize, Serialize};

use crate::containers::pack::pack_fields;
use crate::{Claim, Event, Map, versioned};

/// The nodes of one fix that are used, nearest first.
const MAX_RANGED: usize = 32;
/// Whatever a signal strength says, a range is taken to lie within these.
const RANGES_M: (f64, f64) = (0.1, 1e6);

/// A node in range.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub(super) struct Ranged {
    pub(super) name: Name,
    pub(super) range_m: f64,
    /// How far it hears.
    pub(super) reach_m: f64,
    /// Where the settings or the message say that it stands.
    pub(super) place: Option<Position>,
}

/// What a notification says of the nodes around it, kept while the notification is validated.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub struct Ranges {
    /// Nearest first, each once.
    pub(super) nodes: Vec<Ranged>,
    /// Whether every node that was heard is in `nodes`, so that the others were really silent.
    pub(super) is_complete: bool,
    pub(super) are_gateways: bool,
}

impl Ranges {
    /// The stage's input, once the same notification has become this claim.
    pub fn at(self, claim: &Claim) -> Input {
        let Claim { time, device, id, sender, position, .. } = claim;
        Input {
            time: *time,
            device: device.clone(),
            id: id.clone(),
            sender: *sender,
            position: *position,
            ranges: self,
        }
    }
}

/// One fix of a device, with its ranges.
#[derive(Clone, Debug, PartialEq)]
pub struct Input {
    pub(super) time: Timestamp,
    pub(super) device: Name,
    pub(super) id: Name,
    sender: DeviceKey,
    pub(super) position: Position,
    pub(super) ranges: Ranges,
}

#[derive(Deserialize, Serialize)]
#[serde(remote = "Input", rename = "Input")]
struct InputLayout {
    time: Timestamp,
    device: Name,
    id: Name,
    sender: DeviceKey,
    position: Position,
    ranges: Ranges,
}

versioned!(Input as InputLayout = 1);

pack_fields!(Input { time, device, id, sender, position, ranges });
pack_fields!(Ranges { nodes, is_complete, are_gateways });
pack_fields!(Ranged { name, range_m, reach_m, place });

impl Event for Input {
    fn key(&self) -> u64 {
        self.sender.0
    }

    fn time(&self) -> Timestamp {
        self.time
    }

    fn names(&self) -> (&str, &str) {
        (&self.device, &self.id)
    }

    fn heap_bytes(&self) -> usize {
        self.ranges.nodes.iter().map(|node| size_of::<Ranged>() + node.name.len()).sum()
    }
}

/// Turns signal strengths into ranges.
#[derive(Debug)]
pub(super) struct Listener {
    list: NodeList,
    radio: RadioSettings,
    /// Place and reach.
    gateways: Map<Name, (Position, f64)>,
    sensors: Map<Name, Position>,
}

impl Listener {
    pub(super) fn new(settings: &Settings) -> Self {
        let radio = settings.radio.clone();
        let gateways = (settings.gateways.iter())
            .map(|it| (names::plain(&it.id).into(), (it.position(), it.range_m.unwrap_or(radio.range_m))))
            .collect();
        let sensors =
            settings.sensors.iter().map(|it| (names::plain(&it.device).into(), it.position())).collect();
        Self { list: settings.exposure.nodes, radio, gateways, sensors }
    }

    pub(super) fn ranges(&self, notification: &Notification) -> Ranges {
        let Notification { device, gateways, neighbors, .. } = notification;
        let are_gateways = match self.list {
            NodeList::Auto => !gateways.is_empty(),
            list => list == NodeList::Gateways,
        };
        // The lists have not been validated yet, so their length is bounded here.
        let heard: Vec<Option<Ranged>> = if are_gateways {
            (gateways.iter().take(MAX_NEIGHBORS))
                .map(|it| {
                    self.ranged(&it.id, it.rssi, it.lat.zip(it.lon).map(|(lat, lon)| Position { lat, lon }))
                })
                .collect()
        } else {
            (neighbors.iter().flatten().take(MAX_NEIGHBORS).filter(|it| it.device != *device))
                .map(|it| self.ranged(&it.device, it.rssi, None))
                .collect()
        };
        let all_ranged = heard.iter().all(Option::is_some);
        let mut nodes: Vec<Ranged> = heard.into_iter().flatten().collect();
        nodes.sort_by(|a, b| a.name.cmp(&b.name).then(a.range_m.total_cmp(&b.range_m)));
        nodes.dedup_by(|later, earlier| later.name == earlier.name);
        nodes.sort_by(|a, b| a.range_m.total_cmp(&b.range_m));
        let is_complete = all_ranged && nodes.len() <= MAX_RANGED;
        nodes.truncate(MAX_RANGED);
        nodes.shrink_to_fit();
        Ranges { nodes, is_complete, are_gateways }
    }

    /// The settings' word on a node outranks the message's.
    fn ranged(&self, name: &Name, rssi: Option<f32>, said: Option<Position>) -> Option<Ranged> {
        let rssi = f64::from(rssi.filter(|rssi| rssi.is_finite() && name.len() <= MAX_NAME_BYTES)?);
        let range_m = libm::exp10((self.radio.rssi_at_1m - rssi) / (10.0 * self.radio.path_loss_exponent));
        let said = said.filter(|place| place.is_on_earth() && *place != Position::default());
        let plain = names::plain(name);
        let (place, reach_m) = match self.gateways.get(&*plain) {
            Some(&(place, reach_m)) => (Some(place), reach_m),
            None => (self.sensors.get(&*plain).copied().or(said), self.radio.range_m),
        };
        Some(Ranged { name: name.clone(), range_m: range_m.clamp(RANGES_M.0, RANGES_M.1), reach_m, place })
    }
}
