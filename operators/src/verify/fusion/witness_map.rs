//! Recent reports by place, so that a claim finds who was near it.

use geocert_schemas::Timestamp;
use serde::{Deserialize, Serialize};

use super::log::Spot;
use super::model::Model;
use super::report::{Point, ShortKey};
use crate::containers::dense::Seat;
use crate::containers::prefetch::prefetch;
use crate::grid::floor;
use crate::{Cell, Map};

/// A square's side, in radio ranges.
const SQUARE_RANGES: f32 = 2.0;
/// A square takes this many ordinary witnesses an interval, and as many anchors. This bounds the cost of a crowd.
pub(super) const MAX_WITNESSES_A_SQUARE: u16 = 64;
/// A search goes at most this many squares each way, however fast the device claims to be.
const MAX_SQUARES_AWAY: i32 = 2;
const MAX_SQUARES: usize = (2 * MAX_SQUARES_AWAY as usize + 1).pow(2);

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(super) struct WitnessMap {
    squares: Map<u64, Square>,
    /// When any square last turned a witness away.
    overflowed: Option<Timestamp>,
}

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
    pub(super) device: ShortKey,
    pub(super) seat: Seat,
    pub(super) report: Spot,
}

#[inline(always)]
fn square(at: Point, model: &Model) -> [i32; 2] {
    at.map(|metres| floor((metres / (SQUARE_RANGES * model.range_m)).into()))
}

#[inline(always)]
fn key([x, y]: [i32; 2]) -> u64 {
    Cell { x, y }.key()
}

impl WitnessMap {
    pub(super) fn add(&mut self, pin: Pin, is_anchor: bool, model: &Model) {
        let square = self.squares.entry(key(square(pin.at, model))).or_default();
        if pin.time.seconds_since(square.interval) >= model.interval_s.into() {
            (square.interval, square.taken) = (pin.time.floor_s(model.interval_s.into()), [0; 2]);
        }
        let taken = &mut square.taken[usize::from(is_anchor)];
        if *taken < MAX_WITNESSES_A_SQUARE {
            *taken += 1;
            // Before the square grows, it gives up the pins that no search can reach any more.
            if square.pins.len() == square.pins.capacity() {
                let oldest = pin.time.minus_s(2.0 * model.hold_s);
                square.pins.drain(..square.pins.partition_point(|pin| pin.time < oldest));
                square.pins.reserve_exact(square.pins.len() / 4 + 2);
            }
            square.pins.push(pin);
        } else {
            (square.overflowed, self.overflowed) = (Some(pin.time), Some(pin.time));
        }
    }

    /// The squares that a box touches, near `centre`.
    pub(super) fn search(
        &self,
        bounds: [Point; 2],
        centre: Point,
        after: Timestamp,
        model: &Model,
    ) -> Search<'_> {
        let ([first, last], middle) = (bounds.map(|corner| square(corner, model)), square(centre, model));
        let first = [0, 1].map(|axis| first[axis].max(middle[axis].saturating_sub(MAX_SQUARES_AWAY)));
        let last = [0, 1].map(|axis| last[axis].min(middle[axis].saturating_add(MAX_SQUARES_AWAY)));
        Search { map: self, first, last, bounds, after }
    }

    /// Prefetches where a pin at this place would go.
    pub(super) fn warm_end(&self, at: Point, model: &Model) {
        self.squares
            .get(&key(square(at, model)))
            .and_then(|square| square.pins.last())
            .into_iter()
            .for_each(prefetch);
    }

    pub(super) fn erase(&mut self, device: ShortKey) {
        self.squares.values_mut().for_each(|square| square.pins.retain(|pin| pin.device != device));
    }

    pub(super) fn expire(&mut self, oldest: Timestamp) {
        self.squares.retain(|_, square| {
            square.pins.retain(|pin| pin.time >= oldest);
            !square.pins.is_empty()
        });
        self.squares.shrink_to(2 * self.squares.len());
    }
}

pub(super) struct Search<'a> {
    map: &'a WitnessMap,
    first: [i32; 2],
    last: [i32; 2],
    bounds: [Point; 2],
    after: Timestamp,
}

impl<'a> Search<'a> {
    fn squares(&self) -> impl Iterator<Item = &'a Square> {
        let Self { map, first, last, .. } = *self;
        let places = (first[0]..last[0].saturating_add(1))
            .flat_map(move |column| (first[1]..last[1].saturating_add(1)).map(move |row| [column, row]));
        places.filter_map(|place| map.squares.get(&key(place)))
    }

    /// Whether any witness may have been turned away.
    pub(super) fn is_crowded(&self) -> bool {
        let is_recent = |overflowed: Option<Timestamp>| overflowed.is_some_and(|time| time > self.after);
        is_recent(self.map.overflowed) && self.squares().any(|square| is_recent(square.overflowed))
    }

    /// Shows `each` the pins in the box that are recent enough, newest first in each square.
    #[inline(always)]
    pub(super) fn each_pin(&self, mut each: impl FnMut(&'a Pin)) {
        let ([low, high], after) = (self.bounds, self.after);
        let (mut squares, mut count) = ([&[][..]; MAX_SQUARES], 0);
        self.squares().for_each(|square| {
            square.pins.iter().rev().step_by(2).take(3).for_each(prefetch);
            squares[count] = &square.pins;
            count += 1;
        });
        for pins in squares[..count].iter().rev() {
            for pin in pins.iter().rev().take_while(|pin| pin.time > after) {
                let [east, north] = pin.at;
                // One branch that cannot be predicted costs less than four.
                if (east >= low[0]) & (east <= high[0]) & (north >= low[1]) & (north <= high[1]) {
                    each(pin);
                }
            }
        }
    }
}
