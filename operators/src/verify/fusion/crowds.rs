//! Places where many devices appear from nowhere, as they do under a GPS spoofer.
//!
//! A region cannot tell a jump from a device that is switched on, so it only notes the company that a claim
//! keeps. The device half knows which it was.

use std::cmp::Reverse;
use std::collections::VecDeque;

use geocert_schemas::Timestamp;
use serde::{Deserialize, Serialize};

use super::device::Device;
use super::model::Model;
use super::parameters::{
    CIRCLING_DEVICES, CROWD_CONTRAST, CROWD_DEVICES, CROWD_INTERVALS, CROWD_RADIUS, IN_STEP_M, IN_STEP_MPS,
    IN_STEP_S, LAP, MOVING_MPS,
};
use super::report::{Point, ShortKey, Waypoint, distance_m};
use crate::verify::checked::Company;

/// A region compares an arrival with at most this many before it.
const MAX_ARRIVALS: usize = 64;
/// It follows at most this many crowds, and a new one replaces the smallest.
const MAX_CROWDS: usize = 8;
const MAX_MEMBERS: usize = 4096;
/// A member's count goes no further either way, so that it soon shows a change.
const MOST_IN_STEP: i8 = 3;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(super) struct Crowds {
    /// Oldest first, and one for each device.
    arrivals: VecDeque<(ShortKey, Timestamp, Point)>,
    crowds: Vec<Crowd>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
struct Crowd {
    centre: Point,
    /// In the order of their keys.
    members: Vec<Member>,
    lead: Lead,
    /// When two members last moved in step, and when one that had gone a lap last did.
    moved: Timestamp,
    lapped: Timestamp,
    /// How many have appeared in step with a moving member, since they last stood or strayed.
    joined_on_the_move: u16,
}

/// The fix that the next is compared with, and how well its sender had kept in step.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
struct Lead {
    key: ShortKey,
    time: Timestamp,
    at: Point,
    is_moving: bool,
    in_step: i8,
}

/// A device that appeared in a crowd.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
struct Member {
    key: ShortKey,
    /// Its first and its latest fix there.
    from: Timestamp,
    to: Timestamp,
    has_left: bool,
    /// Whether it was one of many. Any that appears nearby later is a member, in case it keeps step.
    came_with_others: bool,
    /// Where it was at those times.
    entry: Point,
    at: Point,
    /// How far it has gone there, and the furthest that took it from its entry.
    way_m: f32,
    span_m: f32,
    /// Its moves that ended on another member's fix of the same moment, less its fixes that did not.
    in_step: i8,
}

impl Crowds {
    /// Notes a device's next fix.
    #[inline]
    pub(super) fn note(&mut self, key: ShortKey, device: &Device, place: &Waypoint, model: &Model) {
        let is_arrival = device.is_arriving(place, model);
        if is_arrival {
            self.arrive(key, place, model);
        }
        for crowd in &mut self.crowds {
            if crowd.holds(place.at, model) {
                crowd.note(key, place, is_arrival, model);
            } else if crowd.holds(device.seen_at, model)
                && let Ok(seat) = crowd.seat(key)
            {
                crowd.members[seat].has_left = true;
            }
        }
    }

    /// Begins or adds to a crowd, if far more have lately appeared at this place than around it.
    fn arrive(&mut self, key: ShortKey, place: &Waypoint, model: &Model) {
        let since = place.time.minus_s((CROWD_INTERVALS * model.interval_s).into());
        self.arrivals.retain(|&(other, time, _)| other != key && time >= since);
        self.arrivals.drain(..(self.arrivals.len() + 1).saturating_sub(MAX_ARRIVALS));
        self.arrivals.push_back((key, place.time, place.at));
        let near_m = CROWD_RADIUS * model.tolerance_m / 2.0;
        let within = |metres| self.arrivals.iter().filter(move |it| distance_m(it.2, place.at) <= metres);
        let near = within(near_m).count();
        if near < CROWD_DEVICES
            || near < CROWD_DEVICES + CROWD_CONTRAST * (within(3.0 * near_m).count() - near)
        {
            return;
        }
        let crowds = &mut self.crowds;
        let found = crowds.iter().position(|crowd| distance_m(crowd.centre, place.at) <= near_m);
        let index = found.unwrap_or_else(|| {
            crowds.sort_by_key(|crowd| Reverse(crowd.members.len()));
            crowds.truncate(MAX_CROWDS - 1);
            crowds.push(Crowd::new(key, place));
            crowds.len() - 1
        });
        for &(key, time, at) in within(near_m) {
            crowds[index].admit(key, time, at).into_iter().for_each(|member| member.came_with_others = true);
        }
    }

    #[inline]
    pub(super) fn company(&self, key: ShortKey, time: Timestamp, at: Point, model: &Model) -> Company {
        let crowds = self.crowds.iter().filter(|crowd| crowd.holds(at, model));
        crowds.filter_map(|crowd| crowd.company(key, time, model)).max().unwrap_or_default()
    }

    pub(super) fn erase(&mut self, key: ShortKey) {
        self.arrivals.retain(|&(other, ..)| other != key);
        for crowd in &mut self.crowds {
            crowd.members.retain(|member| member.key != key);
            if crowd.lead.key == key {
                crowd.lead = Lead {
                    key: ShortKey::NOBODY,
                    time: Timestamp::default(),
                    at: crowd.centre,
                    ..crowd.lead
                };
            }
        }
    }

    pub(super) fn expire(&mut self, now: Timestamp, model: &Model) {
        let oldest = now.minus_s(model.hold_s + f64::from(CROWD_INTERVALS * model.interval_s));
        self.arrivals.retain(|&(_, time, _)| time >= oldest);
        self.crowds.retain_mut(|crowd| {
            crowd.members.retain(|member| member.to >= oldest);
            !crowd.members.is_empty()
        });
    }
}

impl Member {
    fn new(key: ShortKey, time: Timestamp, at: Point) -> Self {
        Self {
            key,
            from: time,
            to: time,
            has_left: false,
            came_with_others: false,
            entry: at,
            at,
            way_m: 0.0,
            span_m: 0.0,
            in_step: 0,
        }
    }

    /// Returns whether it is on the move.
    fn go_to(&mut self, place: &Waypoint) -> bool {
        let step_m = distance_m(self.at, place.at);
        let is_moving = step_m > MOVING_MPS * place.seconds_to(self.to);
        self.way_m += if is_moving { step_m } else { 0.0 };
        self.span_m = self.span_m.max(distance_m(self.entry, place.at));
        (self.to, self.at) = (place.time, place.at);
        is_moving
    }

    fn has_lapped(&self) -> bool {
        self.way_m > LAP * self.span_m && self.span_m > 2.0 * IN_STEP_M
    }
}

impl Crowd {
    fn new(key: ShortKey, place: &Waypoint) -> Self {
        Self {
            centre: place.at,
            members: Vec::new(),
            lead: Lead { key, time: place.time, at: place.at, is_moving: false, in_step: 0 },
            moved: Timestamp::MIN,
            lapped: Timestamp::MIN,
            joined_on_the_move: 0,
        }
    }

    /// The member that appeared so, unless there is no room.
    fn admit(&mut self, key: ShortKey, time: Timestamp, at: Point) -> Option<&mut Member> {
        let seat = match self.seat(key) {
            Ok(seat) => seat,
            Err(_) if self.members.len() == MAX_MEMBERS => return None,
            Err(seat) => {
                self.members.insert(seat, Member::new(key, time, at));
                seat
            }
        };
        let member = &mut self.members[seat];
        // One that has jumped again is a new arrival, and one that merely reports seldom is not.
        if time > member.to
            && (member.has_left || distance_m(member.entry, at) > 2.0 * member.span_m + IN_STEP_M)
        {
            *member = Member::new(key, time, at);
        }
        Some(member)
    }

    #[inline]
    fn holds(&self, at: Point, model: &Model) -> bool {
        distance_m(self.centre, at) <= CROWD_RADIUS * model.tolerance_m
    }

    fn seat(&self, key: ShortKey) -> Result<usize, usize> {
        self.members.binary_search_by_key(&key, |member| member.key)
    }

    fn note(&mut self, key: ShortKey, place: &Waypoint, is_arrival: bool, model: &Model) {
        if is_arrival {
            self.admit(key, place.time, place.at);
        }
        let Some(seat) = self.seat(key).ok().filter(|&seat| !self.members[seat].has_left) else { return };
        let member = &mut self.members[seat];
        let (is_moving, standing, lead) = (member.go_to(place), member.in_step, self.lead);
        let apart_s = place.seconds_to(lead.time);
        // Honest devices nearby are members too, and must not take the lead from those in step.
        if standing >= lead.in_step.min(1) || apart_s > IN_STEP_S {
            self.lead = Lead { key, time: place.time, at: place.at, is_moving, in_step: standing };
        }
        if lead.key == key || apart_s > IN_STEP_S {
            return;
        }
        if distance_m(lead.at, place.at) > IN_STEP_M + IN_STEP_MPS * apart_s {
            member.in_step = (standing - i8::from(lead.in_step >= standing.min(1))).max(-MOST_IN_STEP);
        } else if lead.is_moving && (is_moving || is_arrival) {
            member.in_step = (standing + 1).min(MOST_IN_STEP);
            if place.time.seconds_since(self.moved) > model.hold_s {
                self.joined_on_the_move = 0;
            }
            self.moved = place.time;
            self.joined_on_the_move = self.joined_on_the_move.saturating_add(is_arrival.into());
            if member.in_step > 1 && member.has_lapped() {
                self.lapped = place.time;
            }
        }
    }

    fn company(&self, key: ShortKey, time: Timestamp, model: &Model) -> Option<Company> {
        let member = self.members[self.seat(key).ok()?];
        let is_circling =
            self.joined_on_the_move >= CIRCLING_DEVICES && time.seconds_since(self.lapped) <= model.hold_s;
        let company = match () {
            () if is_circling && member.in_step > 0 => Company::Circling,
            () if member.came_with_others => Company::Crowd,
            () => Company::None,
        };
        (member.from..=member.to).contains(&time).then_some(company)
    }
}
