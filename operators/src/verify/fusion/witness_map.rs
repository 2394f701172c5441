//! Recent reports by place, so that a claim finds who was near it.

use geocert_schemas::{DeviceKey, Timestamp};
use serde::{Deserialize, Serialize};

use super::model::Model;
use super::report::Point;
use crate::Map;

/// A square's side, in radio ranges.
const SQUARE_RANGES: f32 = 2.0;
/// A square takes this many ordinary witnesses an interval, and as many anchors. This bounds the cost of a crowd.
pub(super) const MAX_WITNESSES_A_SQUARE: u16 = 64;
/// A search covers at most this many squares each way, however fast the device claims to be.
const MAX_SQUARES_ACROSS: i32 = 4;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(super) struct WitnessMap(Map<[i32; 2], Square>);

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
struct Square {
    /// Oldest first.
    pins: Vec<Pin>,
    interval: Timestamp,
    /// Ordinary witnesses and anchors taken in that interval.
    taken: [u16; 2],
    /// When it last turned a witness away.
    overflowed: Option<Timestamp>,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(super) struct Pin {
    pub(super) time: Timestamp,
    pub(super) at: Point,
    pub(super) device: DeviceKey,
}

fn square(at: Point, model: &Model) -> [i32; 2] {
    at.map(|metres| (metres / (SQUARE_RANGES * model.range_m)).floor() as i32)
}

impl WitnessMap {
    pub(super) fn add(&mut self, pin: Pin, is_anchor: bool, model: &Model) {
        let square = self.0.entry(square(pin.at, model)).or_default();
        if pin.time.seconds_since(square.interval) >= model.interval_s.into() {
            (square.interval, square.taken) = (pin.time.floor_s(model.interval_s.into()), [0; 2]);
        }
        let taken = &mut square.taken[usize::from(is_anchor)];
        if *taken < MAX_WITNESSES_A_SQUARE {
            *taken += 1;
            square.pins.push(pin);
        } else {
            square.overflowed = Some(pin.time);
        }
    }

    /// Visits the pins dated after `after` in a box. Returns whether any may have been turned away.
    pub(super) fn visit(
        &self,
        [low, high]: [Point; 2],
        after: Timestamp,
        model: &Model,
        mut each: impl FnMut(&Pin),
    ) -> bool {
        let (first, last) = (square(low, model), square(high, model));
        let span =
            |axis: usize| first[axis]..=last[axis].min(first[axis].saturating_add(MAX_SQUARES_ACROSS - 1));
        let mut is_crowded = false;
        for column in span(0) {
            for square in span(1).filter_map(|row| self.0.get(&[column, row])) {
                is_crowded |= square.overflowed.is_some_and(|time| time > after);
                for pin in square.pins.iter().rev().take_while(|pin| pin.time > after) {
                    if (pin.at[0] >= low[0])
                        & (pin.at[0] <= high[0])
                        & (pin.at[1] >= low[1])
                        & (pin.at[1] <= high[1])
                    {
                        each(pin);
                    }
                }
            }
        }
        is_crowded
    }

    pub(super) fn expire(&mut self, oldest: Timestamp) {
        self.0.retain(|_, square| {
            square.pins.retain(|pin| pin.time >= oldest);
            !square.pins.is_empty()
        });
        self.0.shrink_to(2 * self.0.len());
    }
}
