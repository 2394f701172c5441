//! The measurements: known places, and what each gateway heard from them.

use foldhash::HashMap;
use geocert_operators::ranging::PLAUSIBLE_RSSI;
use geocert_schemas::limits::{MAX_GATEWAYS, MAX_NAME_BYTES};
use geocert_schemas::settings::Gateway;
use geocert_schemas::{
    Fault, FaultKind, GatewayReception, Notification, Position, Settings, Timestamp, names,
};

/// A reception from further than this is a wrong position, not a measurement.
const MAX_DISTANCE_M: f64 = 200_000.0;

/// One transmission from a known place.
#[derive(Clone, Debug)]
pub(super) struct Point {
    pub(super) time: Timestamp,
    pub(super) position: Position,
    /// Indices of gateways, and what each heard in dBm.
    pub(super) heard: Vec<(usize, f32)>,
}

/// Notifications whose positions are taken for true.
#[derive(Debug)]
pub struct Survey {
    pub(super) settings: Settings,
    pub(super) points: Vec<Point>,
    index_of: HashMap<String, usize>,
}

impl Survey {
    /// An empty survey of the gateways in these settings.
    pub fn new(settings: Settings) -> Self {
        let index_of =
            settings.gateways.iter().map(|gateway| names::plain(&gateway.id).into()).zip(0..).collect();
        Self { settings, points: Vec::new(), index_of }
    }

    /// Adds a notification, or says why it is of no use. A gateway that the settings lack is
    /// added to them if the reception says where it stands.
    pub fn add(&mut self, notification: &Notification) -> Result<(), Fault> {
        let position = (notification.position())
            .ok_or_else(|| Fault::new(FaultKind::MissingField, "a survey point needs `lat` and `lon`"))?;
        check_place(position)?;
        if notification.gateways.len() > MAX_GATEWAYS {
            return Err(Fault::new(
                FaultKind::ListTooLong,
                format!("`gateways` has over {MAX_GATEWAYS} entries"),
            ));
        }
        let mut heard: Vec<_> =
            notification.gateways.iter().filter_map(|reception| self.reading(reception, position)).collect();
        heard.sort_by_key(|&(gateway, _)| gateway);
        heard.dedup_by_key(|&mut (gateway, _)| gateway);
        if heard.is_empty() {
            let detail = "it has no `rssi` in dBm from a gateway within 200 km whose position is known";
            return Err(Fault::new(FaultKind::MissingField, detail));
        }
        self.points.push(Point { time: notification.time, position, heard });
        Ok(())
    }

    fn reading(&mut self, reception: &GatewayReception, from: Position) -> Option<(usize, f32)> {
        let rssi = reception.rssi.filter(|rssi| PLAUSIBLE_RSSI.contains(rssi))?;
        let gateways = &mut self.settings.gateways;
        if let Some(&index) = self.index_of.get(&*names::plain(&reception.id)) {
            return (gateways[index].position().distance_m(from) <= MAX_DISTANCE_M).then_some((index, rssi));
        }
        let position = Position { lat: reception.lat?, lon: reception.lon? };
        check_place(position).ok()?;
        if reception.id.len() > MAX_NAME_BYTES || position.distance_m(from) > MAX_DISTANCE_M {
            return None;
        }
        let id = reception.id.to_string();
        self.index_of.insert(names::plain(&id).into(), gateways.len());
        gateways.push(Gateway { id, lat: position.lat, lon: position.lon, ..Gateway::default() });
        Some((gateways.len() - 1, rssi))
    }
}

fn check_place(position: Position) -> Result<(), Fault> {
    if position == Position::default() {
        Err(Fault::new(FaultKind::ZeroPosition, "a survey point at 0, 0 has no GPS fix"))
    } else if position.is_on_earth() {
        Ok(())
    } else {
        Err(Fault::new(FaultKind::ImpossiblePosition, "a survey point must be within ±90, ±180"))
    }
}

/// One gateway's reading of one point.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    /// Metres east and north of the gateway.
    pub(super) offset: [f64; 2],
    pub(super) distance_m: f64,
    pub(super) rssi: f64,
}

/// Each gateway's samples.
pub(super) fn samples<'a>(gateways: &[Gateway], points: impl Iterator<Item = &'a Point>) -> Vec<Vec<Sample>> {
    let mut samples = vec![Vec::new(); gateways.len()];
    for point in points {
        for &(gateway, rssi) in &point.heard {
            let offset = gateways[gateway].position().offset_m(point.position);
            let distance_m = offset[0].hypot(offset[1]).max(1.0);
            samples[gateway].push(Sample { offset, distance_m, rssi: rssi.into() });
        }
    }
    samples
}

/// At most `most` of the items, evenly spread.
pub(super) fn thinned<T>(items: &[T], most: usize) -> impl Iterator<Item = &T> + Clone {
    items.iter().step_by(items.len().div_ceil(most).max(1))
}
