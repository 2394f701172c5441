//! What the stages tell the operator of what they have learned.

use std::collections::BTreeMap;
use std::fmt;

use geocert_schemas::{DeviceKey, Name, Notification, Position, names};

/// At most this many gateways are known by name, and as many counted as outvoted.
const MAX_GATEWAYS: usize = 10_000;

/// Sums over claims, so that those of regions and of workers add up.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Lessons {
    /// Records that were kept under a new id, since another of their device had theirs.
    pub reused_ids: u64,
    /// Claims with a neighbour list that were weighed.
    pub listed_claims: u64,
    /// Those of them whose region's radio carries too far for any sighting to bear them out.
    pub claims_beyond_tolerance: u64,
    /// Those of them whose region had learned its radio.
    learned_claims: u64,
    half_ranges_mm: u64,
    outvoted: BTreeMap<DeviceKey, Losses>,
    gateway_names: BTreeMap<DeviceKey, Name>,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
struct Losses {
    microdegrees: [i32; 2],
    messages: u64,
}

/// A gateway that cannot stand where it is said to, by the word of the others.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct OutvotedGateway {
    /// Its id, unless another worker read its messages.
    pub id: Option<Name>,
    /// Where it is said to stand.
    pub position: Position,
    /// The messages in which it was outvoted.
    pub messages: u64,
}

impl fmt::Display for OutvotedGateway {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { id, position: Position { lat, lon }, messages } = self;
        match id {
            Some(id) => write!(f, "gateway `{}`", id.escape_debug())?,
            None => f.write_str("a gateway")?,
        }
        let plural = if *messages == 1 { "" } else { "s" };
        write!(f, " was outvoted in {messages} message{plural}: it is probably not at {lat}, {lon}")
    }
}

impl Lessons {
    /// What [`Lessons::claims_beyond_tolerance`] means for the operator.
    pub const BEYOND_TOLERANCE: &str = "the radio carries too far for a witness to place a device within \
        verify.tolerance_m; raise that, or lower radio.range_m if it is too high";

    /// Notes the ids of a notification's gateways, which its claim knows only by their keys.
    #[inline]
    pub fn name_gateways(&mut self, notification: &Notification) {
        notification.gateways.iter().for_each(|it| self.name_gateway(names::key(&it.id), &it.id));
    }

    fn name_gateway(&mut self, gateway: DeviceKey, id: &Name) {
        if self.gateway_names.len() < MAX_GATEWAYS && id.len() <= geocert_schemas::limits::MAX_NAME_BYTES {
            self.gateway_names.entry(gateway).or_insert_with(|| id.clone());
        }
    }

    pub(crate) fn note_radio(&mut self, half_range_m: Option<f32>, is_beyond_tolerance: bool) {
        self.listed_claims += 1;
        self.claims_beyond_tolerance += u64::from(is_beyond_tolerance);
        self.learned_claims += u64::from(half_range_m.is_some());
        self.half_ranges_mm = self.half_ranges_mm.saturating_add((half_range_m.unwrap_or(0.0) * 1e3) as u64);
    }

    pub(crate) fn note_outvoted(&mut self, gateway: DeviceKey, Position { lat, lon }: Position) {
        let microdegrees = [lat, lon].map(|degrees| (degrees * 1e6).round() as i32);
        self.add_losses(gateway, Losses { microdegrees, messages: 1 });
    }

    fn add_losses(&mut self, gateway: DeviceKey, losses: Losses) {
        if self.outvoted.len() < MAX_GATEWAYS || self.outvoted.contains_key(&gateway) {
            let known = self.outvoted.entry(gateway).or_insert(Losses { messages: 0, ..losses });
            known.microdegrees = known.microdegrees.min(losses.microdegrees);
            known.messages += losses.messages;
        }
    }

    /// Adds another's sums.
    pub fn add(&mut self, other: &Self) {
        self.reused_ids += other.reused_ids;
        self.listed_claims += other.listed_claims;
        self.claims_beyond_tolerance += other.claims_beyond_tolerance;
        self.learned_claims += other.learned_claims;
        self.half_ranges_mm = self.half_ranges_mm.saturating_add(other.half_ranges_mm);
        other.outvoted.iter().for_each(|(&gateway, &losses)| self.add_losses(gateway, losses));
        other.gateway_names.iter().for_each(|(&gateway, id)| self.name_gateway(gateway, id));
    }

    /// The distance at which half of the beacons are heard, as the mean over claims. It is zero where
    /// fewer are heard at any distance, and `None` until a region has learned its radio.
    pub fn half_range_m(&self) -> Option<f64> {
        (self.learned_claims > 0).then(|| self.half_ranges_mm as f64 / 1e3 / self.learned_claims as f64)
    }

    /// The outvoted gateways, the most often first.
    pub fn outvoted(&self) -> Vec<OutvotedGateway> {
        let gateway = |(key, &Losses { microdegrees, messages }): (&DeviceKey, &Losses)| {
            let [lat, lon] = microdegrees.map(|millionths| f64::from(millionths) / 1e6);
            OutvotedGateway {
                id: self.gateway_names.get(key).cloned(),
                position: Position { lat, lon },
                messages,
            }
        };
        let mut gateways: Vec<_> = self.outvoted.iter().map(gateway).collect();
        gateways.sort_by_key(|gateway| std::cmp::Reverse(gateway.messages));
        gateways
    }
}
