//! What a fix does to a device's routes.

use geocert_schemas::Reason;

use super::fix::Fix;
use super::route::{Route, Scales};

pub(super) enum Turn {
    /// It is the next step of the current route.
    Step,
    /// It breaks that route's pace, as an honest device can.
    Stride,
    /// It takes up the route that was left.
    Back,
    /// No route can reach it.
    Jump,
    /// It is a fault of this one fix, and no part of any route.
    Stray(Reason),
}

impl Turn {
    pub(super) fn of(
        current: &Route,
        other: Option<&Route>,
        fix: &Fix,
        next: Option<&Fix>,
        scales: &Scales,
    ) -> Self {
        let is_nearer = |other: &Route| other.last.distance_m(fix) < current.last.distance_m(fix);
        let way_back = || other.filter(|other| !other.is_false && other.can_reach(fix, next, scales));
        if current.is_false && way_back().is_some_and(is_nearer) {
            return Self::Back;
        }
        let is_homing = |other: &Route| other.goes_on_to(fix, scales) && is_nearer(other);
        if current.leads_to(fix, scales) {
            let is_unsure = || !(current.can_accuse(scales) && current.keeps_pace(fix, scales));
            return if way_back().is_some_and(is_homing) && is_unsure() { Self::Back } else { Self::Step };
        }
        let can_reach = current.can_reach(fix, next, scales);
        match () {
            () if fix.place.has_zero() && !current.last.place.has_zero() => {
                Self::Stray(Reason::ZeroCoordinate)
            }
            () if way_back().is_some_and(is_homing) => Self::Back,
            () if next.is_some_and(|next| current.is_spike(fix, next, scales)) => {
                Self::Stray(Reason::GpsSpike)
            }
            () if way_back().is_some_and(|other| !can_reach || is_nearer(other)) => Self::Back,
            () if can_reach => Self::Stride,
            () => Self::Jump,
        }
    }
}
