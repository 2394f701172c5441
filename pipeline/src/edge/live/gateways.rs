//! The gateways: those of the settings, and those that trusted messages describe.

use std::collections::BTreeMap;

use geocert_schemas::{Name, Position, Settings, names};
use serde_json::{Value, json};

/// Beyond this many, no more are learned from messages.
const MAX_GATEWAYS: usize = 5_000;

/// Each one's place, and its range if the settings list it.
pub(super) struct Gateways(BTreeMap<Name, (Position, Option<f64>)>);

impl Gateways {
    pub(super) fn new(settings: &Settings) -> Self {
        let listed = settings.gateways.iter().map(|gateway| {
            let range_m = gateway.range_m.unwrap_or(settings.radio.range_m);
            (names::plain(&gateway.id).into(), (gateway.position(), Some(range_m)))
        });
        Self(listed.collect())
    }

    /// The settings' word on a gateway outranks a message's.
    pub(super) fn learn(&mut self, id: &str, at: Position) {
        let (id, has_room) = (names::plain(&id[..id.floor_char_boundary(64)]), self.0.len() < MAX_GATEWAYS);
        match self.0.get_mut(&*id) {
            Some((place, None)) => *place = at,
            None if has_room => drop(self.0.insert(id.into(), (at, None))),
            _ => {}
        }
    }

    pub(super) fn json(&self) -> Value {
        (self.0.iter())
            .map(|(id, (at, range_m))| json!({"id": id, "lat": at.lat, "lon": at.lon, "range_m": range_m}))
            .collect()
    }
}
