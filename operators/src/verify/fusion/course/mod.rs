//! The device half of fusion: what a device's own fixes say of one another. It can refute, and never certifies.
//!
//! It runs in the classify stage, which sees all of a device's claims, wherever they fall. A device has the
//! `route` that it is on and the one that it last left; `turn` says what a fix does to them, and this file
//! which of the two is the false one. `docs/tracks.md` explains the model.

mod fix;
mod parameters;
mod route;
mod turn;
mod v1;

use geocert_schemas::{Reason, Settings, Timestamp, Verdict};
use serde::{Deserialize, Serialize};

use self::fix::{Fix, Place};
use self::parameters::{
    BLAME, CATCH_UP_M, JOURNEY_MPS, LONGEST_ABSENCE_S, LONGEST_BLAME_S, REFUTED_CONFIDENCE, RHYTHM_RECENCY,
    SILENT_BEATS, STALLED, SUSPECT_CONFIDENCE, UNSURE_INTERVALS, UNSURE_JOURNEYS, WAIT_INTERVALS,
};
use self::route::{Route, Scales};
use self::turn::Turn;
use super::model::Model;
use super::parameters::JUMP_INTERVALS;
use super::report::length_m;
use crate::verify::Finding;
use crate::verify::checked::{Checked, Company};
use crate::versioned;

/// What is remembered of one device's movement.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(remote = "Self")]
pub(crate) struct Course {
    /// The route that it is on.
    current: Option<Route>,
    /// The one that it left, which it may come back to until `other_to`.
    other: Option<Box<Route>>,
    other_to: Timestamp,
    /// The usual gap between its fixes.
    rhythm_s: Option<f32>,
    /// Where its last jump ended.
    landing: Place,
    /// Up to this time, that jump alone refutes the false route.
    refuted_to: Timestamp,
    /// Up to this time, that route gets no certificate but from `home`.
    withheld_to: Timestamp,
    /// The region that last certified it, or saw it jump. Any other knows nothing of the jump.
    home: u64,
}

versioned!(Course = 2, v1::Trail = 1);

const _: () = assert!(size_of::<Course>() + size_of::<Route>() <= 200, "docs/tracks.md states this limit");

/// What a device's own track has against a claim.
#[derive(Clone, Copy)]
enum Charge {
    Refutes(Reason),
    /// There was a jump that proves nothing, or no longer does. It takes a certificate away, and no more.
    Withholds,
}

#[derive(Debug)]
pub(crate) struct CourseCheck(Model);

impl CourseCheck {
    pub(crate) fn new(settings: &Settings) -> Self {
        Self(Model::new(settings))
    }

    /// How long a surprising fix waits for the next one.
    pub(crate) fn hold_s(&self) -> f64 {
        WAIT_INTERVALS * f64::from(self.0.interval_s)
    }

    /// How long a silent device's course is worth keeping.
    pub(crate) fn memory_s(&self) -> f64 {
        self.0.track_s.into()
    }

    fn scales(&self, course: &Course) -> Scales {
        let Model { speed_limit_mps, tolerance_m, interval_s, .. } = self.0;
        let rhythm_s = course.rhythm_s.unwrap_or(interval_s);
        Scales { limit_mps: speed_limit_mps, tolerance_m, interval_s, rhythm_s }
    }

    /// Whether the claim is a surprise that the device's next fix, if it keeps its rhythm, will explain.
    pub(crate) fn needs_next(&self, course: &Course, checked: &Checked) -> bool {
        let (scales, Some(fix), Some(current)) = (self.scales(course), fix_of(checked), &course.current)
        else {
            return false;
        };
        f64::from(scales.rhythm_s) <= self.hold_s() && !current.leads_to(&fix, &scales)
    }

    /// Holds a claim against its device's course, and adds it to that.
    pub(crate) fn review(&self, course: &mut Course, checked: &mut Checked, next: Option<&Checked>) {
        let Some(fix) = fix_of(checked) else { return };
        let scales = self.scales(course);
        let next = next.and_then(fix_of).filter(|next| !next.is_same(&fix));
        let charge = course.follow(fix, next.as_ref(), checked, &scales);
        charge.into_iter().for_each(|charge| charge.amend(&mut checked.finding));
    }
}

/// Only a weighed verdict has a confidence; the settings' word on a device is not reviewed, nor a place that
/// the gateways gave it.
fn fix_of(checked: &Checked) -> Option<Fix> {
    let Finding { confidence, reasons, .. } = &checked.finding;
    (checked.is_by_fusion() && confidence.is_some() && !reasons.contains(&Reason::NoPositionClaimed))
        .then(|| Fix::new(checked.time, checked.position, checked.accuracy_m))
}

impl Course {
    fn follow(&mut self, fix: Fix, next: Option<&Fix>, checked: &Checked, scales: &Scales) -> Option<Charge> {
        self.other.take_if(|_| fix.time > self.other_to);
        self.current.take_if(|current| fix.seconds_since(current.last.time) > LONGEST_ABSENCE_S);
        let verdict = checked.finding.verdict;
        if checked.finding.reasons.contains(&Reason::ImpossibleJump) {
            self.home = checked.region;
        }
        let was_certified = self.current.iter().chain(self.other.as_deref()).any(|route| route.is_certified);
        // Witnesses outweigh a track that had none, and a region that knows of a jump has weighed it.
        let is_cleared = verdict == Verdict::Certified && (checked.region == self.home || !was_certified);

        // A table with a row for each reading gives one fix several times.
        if let Some(current) = self.current.filter(|current| current.last.is_same(&fix)) {
            return self.charge(&current, checked.company, scales).filter(|_| !is_cleared);
        }

        let (mut route, mut is_disputed) = (Route::new(fix), false);
        if let Some(current) = self.current {
            match Turn::of(&current, self.other.as_deref(), &fix, next, scales) {
                Turn::Stray(reason) if !is_cleared => return Some(Charge::Refutes(reason)),
                Turn::Step => route = self.step(current, fix, true, scales),
                Turn::Stride => route = self.step(current, fix, false, scales),
                Turn::Back => route = self.go_back(current, fix, scales),
                Turn::Jump | Turn::Stray(_) => {
                    route.is_false = self.jump(current, &fix, scales);
                    is_disputed = !(route.is_false || current.is_suspect) && verdict != Verdict::Certified;
                }
            }
            self.learn_rhythm(fix.seconds_since(current.last.time));
        }

        let charge = self.charge(&route, checked.company, scales).filter(|_| !is_cleared);
        route.is_false &= charge.is_some();
        route.is_suspect = checked.finding.confidence < Some(SUSPECT_CONFIDENCE)
            || checked.company != Company::None && !route.is_certified;
        if verdict == Verdict::Certified && charge.is_none() {
            route.certify(!checked.finding.reasons.contains(&Reason::CarriedByTrack));
            self.home = checked.region;
        }
        self.current = Some(route);
        charge.or(is_disputed.then_some(Charge::Withholds))
    }

    fn leave(&mut self, route: Route, for_s: f32) {
        (self.other, self.other_to) = (Some(Box::new(route)), route.last.time.plus_s(for_s.into()));
    }

    /// Whether leaving this route would lose a better one.
    fn has_better_than(&self, route: &Route, scales: &Scales) -> bool {
        !route.can_accuse(scales) && self.other.as_ref().is_some_and(|other| other.can_accuse(scales))
    }

    /// Goes on from a route. If that breaks its pace, it can come back.
    fn step(&mut self, from: Route, fix: Fix, is_usual: bool, scales: &Scales) -> Route {
        let mut route = from;
        route.extend(fix, is_usual, scales);
        if from.is_false || is_usual && from.keeps_pace(&fix, scales) {
            return route;
        }
        route.unsettle();
        let unsure_s = fix.seconds_since(from.last.time) + UNSURE_INTERVALS * scales.interval_s;
        let for_s = if is_usual { 0.0 } else { UNSURE_JOURNEYS * from.journey_s(&fix, scales) };
        let for_s = for_s.min(LONGEST_ABSENCE_S).max(unsure_s);
        if !self.has_better_than(&from, scales)
            && (self.other.is_none() || from.last.time.plus_s(for_s.into()) > self.other_to)
        {
            self.leave(from, for_s);
        }
        route
    }

    /// Takes up the other route again.
    fn go_back(&mut self, current: Route, fix: Fix, scales: &Scales) -> Route {
        let mut route = self.other.as_deref().copied().unwrap_or(current);
        let is_close = route.goes_on_to(&fix, scales);
        route.extend(fix, false, scales);
        if !is_close {
            // After so long it could reach most places, so this may be another false one.
            route.unsettle();
        }
        if current.can_accuse(scales) {
            self.leave(current, LONGEST_ABSENCE_S);
        } else {
            let unsure_s = if is_close { 0.0 } else { UNSURE_INTERVALS * scales.interval_s };
            self.other_to = fix.time.plus_s(unsure_s.into());
        }
        route
    }

    /// Leaves for a place that neither route can reach. Returns whether the new route is the false one.
    fn jump(&mut self, current: Route, fix: &Fix, scales: &Scales) -> bool {
        let has_other = current.is_false && self.other.is_some() || self.has_better_than(&current, scales);
        let accuser = self.other.as_deref().copied().filter(|_| has_other).unwrap_or(current);
        self.leave(accuser, LONGEST_ABSENCE_S);
        if !accuser.can_accuse(scales) {
            return false;
        }
        let journey_s = accuser.journey_s(fix, scales);
        self.landing = fix.place;
        // A receiver or a feed that stalls for a minute catches up with a short jump, which is not carried on.
        let is_short = scales.limit_mps.is_none() && accuser.last.distance_m(fix) <= CATCH_UP_M;
        let blame_s = if is_short { 0.0 } else { BLAME * journey_s.min(accuser.age_s()) };
        self.refuted_to = fix.time.plus_s(blame_s.min(LONGEST_BLAME_S).into());
        let withheld_s = if accuser.is_certified { JUMP_INTERVALS * scales.interval_s } else { 0.0 };
        self.withheld_to = fix.time.plus_s(withheld_s.into());
        true
    }

    /// What speaks against the last fix of the route that it is now on.
    fn charge(&self, route: &Route, company: Company, scales: &Scales) -> Option<Charge> {
        let (time, left) = (route.last.time, self.other.as_deref().filter(|_| route.is_false));
        let has_stalled = |left: &Route| {
            let would_be_m = left.steady_mps() * route.last.seconds_since(left.last.time);
            let was_long = self.refuted_to > route.began();
            was_long
                && left.steady_mps() >= JOURNEY_MPS
                && length_m(self.landing.offset_m(route.last.place)) < STALLED * would_be_m
        };
        Some(match () {
            () if company == Company::Circling => Charge::Refutes(Reason::SpoofedArea),
            () if company == Company::Crowd && left.is_some() => Charge::Refutes(Reason::SpoofedArea),
            () if route.is_false && time <= self.refuted_to => Charge::Refutes(Reason::ImpossibleJump),
            () if left.is_some_and(has_stalled) => Charge::Refutes(Reason::ImpossibleJump),
            () if route.is_frozen() && left.is_some_and(|left| !left.is_frozen()) => {
                Charge::Refutes(Reason::FrozenPosition)
            }
            () if route.has_frozen_on_the_move(scales) => Charge::Refutes(Reason::FrozenPosition),
            () if route.is_false && time <= self.withheld_to => Charge::Withholds,
            () => return None,
        })
    }

    fn learn_rhythm(&mut self, gap_s: f32) {
        // One silence says little of the rhythm.
        let learned =
            |beat_s: f32| beat_s + RHYTHM_RECENCY * (gap_s.min(SILENT_BEATS * beat_s.max(1.0)) - beat_s);
        self.rhythm_s = Some(self.rhythm_s.map_or(gap_s, learned));
    }
}

impl Charge {
    fn amend(self, finding: &mut Finding) {
        let (reason, confidence) = match self {
            // Where witnesses speak for it, the two halves disagree, and nobody is called a liar.
            Self::Refutes(reason) if finding.verdict != Verdict::Certified => {
                finding.verdict = Verdict::Refuted;
                (reason, REFUTED_CONFIDENCE)
            }
            Self::Refutes(reason) => (reason, 0.5),
            Self::Withholds => (Reason::ImpossibleJump, 0.5),
        };
        if finding.verdict == Verdict::Certified {
            finding.verdict = Verdict::Unverified;
            finding.reasons.clear();
        }
        finding.confidence = finding.confidence.map(|belief| belief.min(confidence));
        finding.reasons.retain(|other| ![reason, Reason::NoEvidence, Reason::NoGateway].contains(other));
        finding.reasons.insert(0, reason);
    }
}
