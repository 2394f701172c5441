//! The nodes near a fix that did not hear it. The edge of their reach shapes Ghost's cells.

use geocert_schemas::{METRES_PER_DEGREE, Name, Position, Settings};

use super::circles::Circle;
use super::discovery::NodeMap;
use super::geometry::distance;
use super::input::Input;
use super::localiser::Silent;

/// The silent nodes of each colour that are used, nearest first.
const MAX_SILENT: usize = 8;

#[derive(Debug)]
pub(super) struct Silence {
    /// The settings' gateways with their reach, south to north.
    gateways: Vec<(Name, Position, f64)>,
    longest_reach_m: f64,
}

impl Silence {
    pub(super) fn new(settings: &Settings) -> Self {
        let mut gateways: Vec<_> = (settings.gateways.iter())
            .map(|it| (Name::new(&it.id), it.position(), it.range_m.unwrap_or(settings.radio.range_m)))
            .collect();
        gateways.sort_by(|a, b| a.1.lat.total_cmp(&b.1.lat));
        Self { longest_reach_m: gateways.iter().map(|gateway| gateway.2).fold(0.0, f64::max), gateways }
    }

    /// The reach of the silent nodes, discovered or in the settings, as seen from the fix.
    pub(super) fn around(&self, input: &Input, map: &NodeMap) -> Silent {
        let (heard, mut silent) = (&input.ranges.nodes, Silent::default());
        let Some(nearest) = heard.first().filter(|_| input.ranges.is_complete) else { return silent };
        // Every candidate lies about on the nearest node's circle, so within its diameter of the fix.
        let span_m = 2.0 * nearest.range_m;
        let listed = if input.ranges.are_gateways { self.band(input.position, span_m) } else { &[] };
        let listed =
            listed.iter().map(|(name, place, reach_m)| (name, std::slice::from_ref(place), *reach_m));
        let discovered = map.nodes().iter().map(|node| (&node.name, node.colour.places(), node.reach_m));
        for (name, places, radius_m) in listed.chain(discovered) {
            let circles = if places.len() == 1 { &mut silent.black } else { &mut silent.grey };
            for centre in places.iter().map(|&place| input.position.offset_m(place)) {
                if distance(centre, [0.0; 2]) < radius_m + span_m
                    && heard.iter().all(|node| node.name != *name)
                {
                    circles.push(Circle { centre, radius_m });
                }
            }
        }
        for (circles, sides) in [(&mut silent.black, 1), (&mut silent.grey, 2)] {
            circles.sort_by(|a, b| distance(a.centre, [0.0; 2]).total_cmp(&distance(b.centre, [0.0; 2])));
            circles.dedup_by_key(|circle| circle.centre);
            circles.truncate(MAX_SILENT * sides);
        }
        silent
    }

    /// The gateways whose latitude lets them reach within `span_m` of the position.
    fn band(&self, position: Position, span_m: f64) -> &[(Name, Position, f64)] {
        let degrees = (self.longest_reach_m + span_m) / METRES_PER_DEGREE;
        let south_of = |lat: f64| self.gateways.partition_point(|gateway| gateway.1.lat < lat);
        &self.gateways[south_of(position.lat - degrees)..south_of(position.lat + degrees)]
    }
}
