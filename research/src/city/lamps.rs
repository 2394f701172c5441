//! A mesh of street lamps. Some are monitors, and attackers have taken over others and flood it from there.

use std::ops::Range;

use geocert_operators::locate::flood;
use geocert_schemas::graph::{Graph, GraphBuilder};
use geocert_schemas::{Name, Sighting, Timestamp};
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::links::Links;
use super::plan::{Plan, PlanError};
use super::plane::{Point, distance_m};
use super::roles::Role;

/// The mesh has at most this many lamps each way, about this share of the radio's range apart.
const MAX_SIDE: f64 = 15.0;
const SPACING_IN_RANGES: f64 = 0.7;
/// Where a lamp stands in its square.
const PLACE_IN_SQUARE: Range<f64> = 0.3..0.7;
const LAMPS_A_MONITOR: usize = 4;
/// Two lamps pass floods on if one hears the other in half of so many tries.
const LINK_TRIES: usize = 8;
const HOP_DELAY_S: f64 = 0.04;
const JITTER_S: f64 = 0.01;
/// By then the lamps have been certified, and have told whom they hear.
const FIRST_FLOOD_INTERVALS: f64 = 12.0;

/// A flood with the truth about it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Flood {
    /// Its name in the sightings.
    pub incident: String,
    /// The attacker at which it began.
    pub source: String,
    /// What the monitors saw of it.
    pub sightings: Vec<Sighting>,
}

/// The lamps are the city's first devices.
#[derive(Debug)]
pub(super) struct Lamps {
    pub(super) posts: Vec<Point>,
    flooders: Vec<usize>,
    mesh: Option<Graph>,
    rng: ChaCha8Rng,
    first_s: f64,
    every_s: f64,
    floods: Range<u32>,
}

pub(super) fn name(lamp: usize) -> Name {
    format!("lamp-{lamp}").into()
}

fn is_monitor(lamp: usize) -> bool {
    lamp.is_multiple_of(LAMPS_A_MONITOR)
}

impl Lamps {
    /// In the middle of the city. There are none unless the plan has floods.
    pub(super) fn new(plan: &Plan, extent_m: Point, duration_s: f64) -> Result<Self, PlanError> {
        let first_s = FIRST_FLOOD_INTERVALS * plan.settings.devices.report_interval_s;
        if plan.floods > 0 && duration_s <= first_s {
            return Err(PlanError(format!(
                "the first flood comes after {first_s} s, so the city must run for longer"
            )));
        }
        let mut rng = ChaCha8Rng::seed_from_u64(!plan.seed);
        let spacing_m = SPACING_IN_RANGES * plan.settings.radio.range_m;
        let sides = extent_m.map(|side_m| (side_m / spacing_m).floor().clamp(2.0, MAX_SIDE));
        let [columns, rows] = sides.map(|side| if plan.floods > 0 { side as usize } else { 0 });
        let mut post = |lamp: usize| {
            [(0, lamp % columns), (1, lamp / columns)].map(|(axis, step)| {
                let from_middle = step as f64 + rng.random_range(PLACE_IN_SQUARE) - sides[axis] / 2.0;
                extent_m[axis] / 2.0 + from_middle * spacing_m.min(extent_m[axis] / sides[axis])
            })
        };
        let posts: Vec<_> = (0..columns * rows).map(&mut post).collect();
        let mut flooders: Vec<_> = (0..posts.len()).filter(|&lamp| !is_monitor(lamp)).collect();
        flooders.shuffle(&mut rng);
        flooders.truncate(((plan.attacker_share * posts.len() as f64).round() as usize).max(1));
        let every_s = (duration_s - first_s) / f64::from(plan.floods.max(1));
        Ok(Self { posts, flooders, mesh: None, rng, first_s, every_s, floods: 0..plan.floods })
    }

    pub(super) fn role(&self, lamp: usize) -> Role {
        match lamp {
            _ if is_monitor(lamp) => Role::Trusted,
            _ if self.flooders.contains(&lamp) => Role::Flooder,
            _ => Role::Honest,
        }
    }

    /// Finds the links that floods take, under the city's own radio.
    pub(super) fn connect(&mut self, links: &Links, reach_m: f64) {
        let (mut builder, lamps) = (GraphBuilder::default(), || self.posts.iter().copied().enumerate());
        for listener in lamps() {
            let _within_the_limit = builder.node(&name(listener.0));
            for sender in
                lamps().filter(|&(other, at)| other != listener.0 && distance_m(at, listener.1) <= reach_m)
            {
                let heard = (0..LINK_TRIES).filter_map(|_| links.hear(listener, sender, &mut self.rng));
                if 2 * heard.count() >= LINK_TRIES {
                    let _within_the_limit = builder.link(&name(listener.0), &name(sender.0));
                }
            }
        }
        self.mesh = builder.build().ok();
    }

    /// The next flood, if it begins before `now`.
    pub(super) fn next_flood(&mut self, start: Timestamp, now: Timestamp) -> Option<Flood> {
        let (mesh, rng) = (self.mesh.as_ref()?, &mut self.rng);
        let began = Some(start.plus_s(self.first_s + self.every_s * f64::from(self.floods.start)))
            .filter(|&it| it < now)?;
        let incident = format!("flood-{}", self.floods.next()? + 1);
        let source = name(*self.flooders.choose(rng)?);
        let arrivals_s = flood(mesh, mesh.node(&source)?, || {
            HOP_DELAY_S + JITTER_S * rng.sample::<f64, _>(StandardNormal)
        });
        let sighting = |monitor: Name| {
            let after_s =
                Some(arrivals_s[mesh.node(&monitor)? as usize]).filter(|after_s| after_s.is_finite())?;
            Some(Sighting {
                incident: incident.clone(),
                monitor: monitor.into(),
                time: began.plus_s(after_s),
            })
        };
        let sightings =
            (0..self.posts.len()).filter(|&lamp| is_monitor(lamp)).map(name).filter_map(sighting).collect();
        Some(Flood { incident, source: source.into(), sightings })
    }
}
