//! Who gets which role.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_chacha::ChaCha8Rng;

use super::attack::{Attack, Tactic};
use super::lamps::Lamps;
use super::movement::Movement;
use super::plan::{Plan, PlanError};
use super::plane::Point;
use super::roles::{Absence, Clique, Role, SHIFT_IN_TOLERANCES, Slide, Walk};

/// Those who begin honest turn in this part of the time that they are given.
const TURN_WITHIN: Range<f64> = 0.4..1.0;
const GANG_SIZE: usize = 5;
/// It takes many long links to make them look normal.
const STRETCH_GANG_SIZE: usize = 40;
/// Members stand this share of the range from their clique's middle, so all are in range of one another.
const PLACE_IN_RANGES: Range<f64> = 0.1..0.4;
/// A clique that moves off is first vouched for this long.
const SPONSORED_INTERVALS: f64 = 5.0;

/// One role for each real device, then one for each invented device.
pub(super) fn cast(
    plan: &Plan,
    duration_s: f64,
    lamps: &Lamps,
    movement: &mut Movement,
    rng: &mut ChaCha8Rng,
) -> Result<(Vec<Role>, Vec<Clique>), PlanError> {
    let (moving, tactic) = (lamps.posts.len()..movement.routes(), plan.chosen_tactic());
    let count = |share: f64| (share * moving.len() as f64).round() as usize;
    let mut order: Vec<usize> = moving.clone().collect();
    order.shuffle(rng);
    let (trusted, others) = order.split_at_mut(count(plan.trusted_share));
    let mut roles: Vec<Role> = (0..moving.start).map(|lamp| lamps.role(lamp)).collect();
    roles.resize_with(moving.end, || Role::Honest);
    trusted.iter().for_each(|&device| roles[device] = Role::Trusted);
    let mole = trusted.first().copied();
    if tactic == Tactic::Mole && mole.is_none() {
        return Err(PlanError(
            "a mole is a trusted participant, and there is none; raise the trusted share".into(),
        ));
    }

    let wanted = if tactic == Tactic::Random { moving.len() } else { count(plan.attacker_share) };
    let attackers = others.split_at_mut(wanted.min(others.len())).0;
    let gang_size = if tactic == Tactic::Stretch { STRETCH_GANG_SIZE } else { GANG_SIZE };
    if matches!(tactic, Tactic::Walkaway | Tactic::Stretch) {
        sort_into_neighborhoods(attackers, gang_size, movement);
    }
    let turn_within_s = plan.turn_within_s.unwrap_or(duration_s / 2.0);
    let mut casting = Casting { plan, turn_within_s, mole, movement, rng, roles, cliques: Vec::new() };
    for gang in attackers.chunks(gang_size) {
        let chosen = Attack::ALL[1..Attack::ALL.len() - 1].choose(casting.rng);
        casting
            .enlist(gang, chosen.filter(|_| tactic == Tactic::Mixed).map_or(tactic, |&chosen| chosen.into()));
    }
    Ok((casting.roles, casting.cliques))
}

/// Orders devices to and fro along strips of the city, so that each gang starts close together.
fn sort_into_neighborhoods(devices: &mut [usize], gang_size: usize, movement: &mut Movement) {
    let strip_m = movement.extent_m()[1] / (devices.len() as f64 / gang_size as f64).sqrt().ceil();
    devices.sort_by_cached_key(|&device| {
        let [east_m, north_m] = movement.position(device, 0.0).unwrap_or_default();
        let strip = (north_m / strip_m) as u64;
        (strip, if strip.is_multiple_of(2) { east_m } else { -east_m } as i64)
    });
}

struct Casting<'a> {
    plan: &'a Plan,
    turn_within_s: f64,
    mole: Option<usize>,
    movement: &'a mut Movement,
    rng: &'a mut ChaCha8Rng,
    roles: Vec<Role>,
    cliques: Vec<Clique>,
}

impl Casting<'_> {
    fn enlist(&mut self, gang: &[usize], tactic: Tactic) {
        // Every gang draws a time, used or not: each seed's city depends on the order of the draws.
        let from_s = if matches!(tactic, Tactic::Sybil | Tactic::Mole) { 0.0 } else { self.turn_s() };
        let shared: Arc<[usize]> = gang.into();
        let tolerance_m = self.plan.settings.verify.tolerance_m;
        let role: &dyn Fn(&mut Self, usize, Point) -> Role = match tactic {
            Tactic::Sybil | Tactic::Sleeper | Tactic::Accomplice | Tactic::Mole | Tactic::Walkaway => {
                return self.form_clique(gang, tactic, from_s);
            }
            Tactic::None | Tactic::Mixed => &|_, _, _| Role::Honest,
            Tactic::Random => &|_, _, _| Role::RandomLiar,
            Tactic::Offset => &|_, _, shift_m| Role::Offset { shift_m },
            Tactic::Drift => &|casting, _, shift_m| Role::Drifter(casting.slide(shift_m)),
            Tactic::Forged => &|_, _, shift_m| Role::Forger { shift_m },
            Tactic::Slander => &|_, _, _| Role::Slanderer,
            Tactic::Replay => &|_, _, _| Role::Replayer(Box::default()),
            Tactic::Parked | Tactic::Leaver => &|casting, _, _| {
                let last_list = (tactic == Tactic::Leaver).then(Vec::new);
                Role::Absentee(Box::new(Absence { from_s: casting.turn_s(), last_place: None, last_list }))
            },
            Tactic::Shun => &|_, _, _| Role::Shunner,
            Tactic::Stretch => &|casting, _, shift_m| Role::Stretcher {
                slide: casting.slide(shift_m),
                gang: Arc::clone(&shared),
            },
            Tactic::Muffle => &|casting, rank, shift_m| {
                if rank.is_multiple_of(2) { Role::Muffler } else { Role::Deserter(casting.slide(shift_m)) }
            },
        };
        for (rank, &device) in gang.iter().enumerate() {
            let shift_m = self.direction().map(|share| share * (SHIFT_IN_TOLERANCES * tolerance_m));
            self.roles[device] = role(self, rank, shift_m);
        }
    }

    /// Of the gang itself, or of as many invented devices.
    fn form_clique(&mut self, gang: &[usize], tactic: Tactic, from_s: f64) {
        let (clique, settings) = (self.cliques.len(), &self.plan.settings);
        let mut members = gang.to_vec();
        if !matches!(tactic, Tactic::Sleeper | Tactic::Walkaway) {
            members = (self.roles.len()..self.roles.len() + gang.len()).collect();
            self.roles.extend(gang.iter().map(|_| Role::Honest));
        }
        let (sponsor, sets_out_s) = match tactic {
            Tactic::Mole => (self.mole, None),
            Tactic::Accomplice => {
                let vouched_s = from_s + SPONSORED_INTERVALS * settings.devices.report_interval_s;
                (Some(gang[0]), (clique % 2 == 1).then_some(vouched_s))
            }
            Tactic::Walkaway => (None, Some(from_s)),
            _ => (None, None),
        };
        for &device in &members {
            let direction = self.direction();
            let away_m = self.rng.random_range(PLACE_IN_RANGES) * settings.radio.range_m;
            let place_m = direction.map(|share| share * away_m);
            let walk = sets_out_s.map(|sets_out_s| Box::new(Walk { sets_out_s, last: None }));
            self.roles[device] = Role::CliqueMember { clique, place_m, from_s, walk };
        }
        if let Some(sponsor) = sponsor {
            let is_trusted = tactic == Tactic::Mole;
            let first = if is_trusted { 0 } else { clique };
            self.roles[sponsor] = Role::Sponsor { cliques: first..clique + 1, is_trusted };
        }
        let route = sponsor.filter(|_| sets_out_s.is_none()).unwrap_or_else(|| {
            let near = if tactic == Tactic::Walkaway { self.movement.position(gang[0], 0.0) } else { None };
            self.movement.invent_route(near, self.rng)
        });
        self.cliques.push(Clique { route, members, sponsor });
    }

    fn slide(&mut self, shift_m: Point) -> Slide {
        Slide { shift_m, from_s: self.turn_s() }
    }

    fn turn_s(&mut self) -> f64 {
        self.rng.random_range(TURN_WITHIN) * self.turn_within_s
    }

    /// East and north, one metre long.
    fn direction(&mut self) -> Point {
        let (north, east) = self.rng.random_range(0.0..TAU).sin_cos();
        [east, north]
    }
}
