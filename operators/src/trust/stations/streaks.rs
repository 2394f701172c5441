//! What only several readings in a row can show: a shift, and a sensor that is stuck.

use serde::{Deserialize, Serialize};

/// Each error counts for this share of the lean, and for no more than so many limits.
const LEAN_SHARE: f64 = 0.25;
const MAX_LIMITS: f64 = 1.2;
/// A lean of this many limits is far, and a jump must land as far out.
const FAR: f64 = 0.4;
/// An error of this many limits keeps a lean going.
const OUT: f64 = 0.25;
/// A jump is a step of this many of the station's own limits,
const JUMP: f64 = 0.7;
/// after so many readings, before which its bias is still being found.
const SETTLED_READINGS: u32 = 8;
/// A stuck station has sent one value this often.
const STUCK_READINGS: u32 = 4;

/// Errors that keep to one side. Those that came with a jump are a fault; those that crept up are learned as bias.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub(super) struct Lean {
    /// Their fading mean, in limits.
    mean: f64,
    last_error: f64,
    has_jumped: bool,
}

impl Lean {
    pub(super) fn has_jumped(&self) -> bool {
        self.has_jumped
    }

    /// Takes an error, which is so many `limits`. Says whether it is part of a shift.
    pub(super) fn follow(&mut self, error: f64, own_limit: f64, limits: f64, readings: u32) -> bool {
        let step = (error - std::mem::replace(&mut self.last_error, error)) * error.signum();
        self.mean += LEAN_SHARE * (limits.clamp(-MAX_LIMITS, MAX_LIMITS) - self.mean);
        let (is_out, is_far) = (limits * self.mean.signum() > OUT, self.mean.abs() > FAR);
        let jumps = step > JUMP * own_limit && limits.abs() > FAR && readings > SETTLED_READINGS;
        self.has_jumped = jumps || (self.has_jumped && (is_out || is_far));
        is_far && (limits.abs() > 1.0 || (self.has_jumped && is_out))
    }
}

/// One value that has been sent again and again.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub(super) struct Run {
    readings: u32,
    /// The least and the most that the neighbours read meanwhile.
    levels: [f64; 2],
}

impl Run {
    pub(super) fn is_long(&self) -> bool {
        self.readings >= STUCK_READINGS
    }

    /// Takes the neighbours' level at one more reading. Says whether the station should have moved by now.
    pub(super) fn follow(&mut self, level: f64, own_limit: f64) -> bool {
        let [low, high] = if self.readings == 0 { [level; 2] } else { self.levels };
        *self = Self { readings: self.readings.saturating_add(1), levels: [low.min(level), high.max(level)] };
        self.is_long() && self.levels[1] - self.levels[0] > own_limit
    }
}
